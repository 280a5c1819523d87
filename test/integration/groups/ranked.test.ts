// Groups on arrays, by the hour, and ranked. Each is compared with a count of the rows that a list shows.
import { Ref, Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const { Schema } = connection.base;
const Shop: any = connection.model('Shop', new Schema({ _id: String, isOpen: Boolean }));
const paths = {
  team: String,
  shop: String,
  price: Number,
  cost: Number,
  at: Date,
  tags: [String],
  sizes: [Number],
  days: [Date],
  keys: [Schema.Types.UUID],
};
const Sale: any = connection.model('Sale', new Schema(paths));
const groupable = Object.fromEntries(Object.keys(paths).map((name) => [name, { groupable: true }]));
const fields = {
  ...groupable,
  shop: { value: new Ref('Shop', 'shop'), groupable: true },
  cost: { groupable: true, readableWhere: () => ({ price: 1 }) },
};
const registry = new Registry()
  .addResource('Shop', Resource.fromModel(Shop, { scope: () => ({ isOpen: true }) }))
  .addResource('Sale', Resource.fromModel(Sale, { scope: () => ({ team: 'ours' }), fields }));
const served = router({ registry });
const api = useServer(served);
const tight = useServer(router({ registry, limits: { groups: 2, joinRows: 10 } }));
const groupsOf = async (query, server = api) => (await server.get(`/sales?${query}`)).body.meta.groups;
const MINUTE = 60_000;
const UUID = '0b7e1c1e-0d5c-4a5e-9b1f-3f1f5a7c9e11';
let rows: any[];

beforeAll(async () => {
  await Shop.create([0, 1, 2, 3, 4].map((index) => ({ _id: `s${index}`, isOpen: index < 4 })));
  const pick = (index, ...values) => values[index % values.length];
  await Sale.collection.insertMany(
    Array.from({ length: 60 }, (_, index) => ({
      team: index % 11 === 10 ? 'theirs' : 'ours',
      shop: `s${(index * index + (index >> 3)) % 5}`,
      price: index % 7,
      // Oslo's clocks go back at 01:00 UTC on this day.
      at: new Date(Date.parse('2026-10-24T23:10:30Z') + index * 4 * MINUTE),
      ...pick(
        index,
        { tags: ['a', 'b', 'a'] },
        { tags: ['b', null] },
        { tags: [] },
        {},
        { tags: 'c' },
        { tags: null },
        { tags: [null] },
      ),
      sizes: pick(index, [1, '1', 2], ['3'], ['many'], [4, 'many'], [5, '']),
      days: pick(index, [new Date('2026-01-01T01:00Z'), new Date('2026-01-01T02:00Z')], []),
      keys: pick(index, [UUID, new connection.base.mongo.UUID(UUID)], []),
    })),
  );
  rows = (await api.get('/sales?page[size]=100')).body.data.map(({ attributes, relationships }) => ({
    ...attributes,
    shop: relationships.shop.data?.id ?? null,
  }));
});

/** The count for each key, where `keysOf` gives the keys of one row. */
function counted(keysOf) {
  const counts = new Map();
  for (const row of rows) {
    const keys = new Set([keysOf(row)].flat().filter((key) => key !== null));
    for (const key of keys.size > 0 ? keys : [null]) counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts;
}
const countsIn = (groups) => new Map(groups.map(({ key, count }) => [Object.values(key)[0], count]));
const floored =
  (minutes, offset = 0) =>
  ({ at }) =>
    new Date(
      Math.floor((Date.parse(at) + offset * MINUTE) / (minutes * MINUTE)) * minutes * MINUTE - offset * MINUTE,
    ).toISOString();

it.each<[string, any]>([
  ['tags', ({ tags }) => tags],
  ['sizes', ({ sizes }) => sizes],
  ['keys', ({ keys }) => keys],
  ['days:day', ({ days }) => days.map((day) => `${day.slice(0, 10)}T00:00:00.000Z`)],
  ['at:minute', floored(1)],
  ['at:hour', floored(60)],
  ['at:hour&groupZone=Europe/Oslo', floored(60)],
  ['at:hour&groupZone=Asia/Kathmandu', floored(60, 345)],
  // In the year 2000 this zone was half an hour from where it is in October.
  ['at:hour&groupZone=Pacific/Norfolk', floored(60)],
])('groupBy=%s agrees with the list', async (query, keysOf) => {
  expect(countsIn(await groupsOf(`groupBy=${query}`))).toEqual(counted(keysOf));
});

it('counts a row once for each pair of two arrays', async () => {
  const groups = await groupsOf('groupBy=tags,sizes');
  const pair = groups.find(({ key }) => key.tags === 'a' && key.sizes === 1);
  expect(pair.count).toBe(rows.filter(({ tags, sizes }) => tags?.includes('a') && sizes?.includes(1)).length);
});

it.each<[any]>([[[{ size: Number }]], [[[Number]]]])('refuses to make %j groupable', (list) => {
  const model = connection.model(`Odd${connection.modelNames().length}`, new Schema({ list }));
  expect(() => Resource.fromModel(model, { fields: { list: { groupable: true } } })).toThrow(/many values/);
});

describe('a ranking', () => {
  const byKey = ([first], [second]) => (first ?? '').localeCompare(second ?? '');
  const sumOf = (shop) => rows.reduce((sum, row) => sum + (row.shop === shop ? row.price : 0), 0);
  const shops = (groups) => groups.map(({ key }) => key.shop);

  it.each<[string, any]>([
    ['-count', ([, count]) => -count],
    ['count', ([, count]) => count],
    ['-price:sum', ([shop]) => -sumOf(shop)],
    ['-shop', ([shop]) => -Number(shop?.slice(1) ?? -1)],
  ])('by %s agrees with the list, with ties by key', async (sort, rank) => {
    const expected = [...counted(({ shop }) => shop)]
      .sort(byKey as any)
      .sort((a, b) => rank(a) - rank(b))
      .map(([shop]) => shop);
    expect(shops(await groupsOf(`groupBy=shop&groupBy[sort]=${sort}`))).toEqual(expected);
    expect(shops(await groupsOf(`groupBy=shop&groupBy[sort]=${sort}&groupBy[limit]=2`, tight))).toEqual(
      expected.slice(0, 2),
    );
  });

  it('shows only the totals that were asked for', async () => {
    const query = { groupBy: ['tags'], groupValues: { price: ['max'] }, groupSort: ['-price:sum'], groupLimit: 1 };
    expect(await served.as({} as any).sales.groups(query)).toEqual([
      expect.objectContaining({ values: { price: { max: 6 } } }),
    ]);
  });

  it.each([
    ['groupBy=price&groupBy[limit]=3', 'groups'],
    ['groupBy=price&groupBy[sort]=count', 'groups'],
    ['groupBy=at:minute&groupBy[limit]=1', 'joinRows'],
  ])('%s is past the limit %s', async (query, name) => {
    expect((await tight.get(`/sales?${query}`)).error.meta.limit_name).toBe(name);
  });

  it.each([
    ['groupBy[limit]=1', 'invalid_query_string'],
    ['groupBy=shop&groupBy[limit]=0', 'value_type_mismatch'],
    ['groupBy=shop&groupBy[sort]=price', 'sort_not_allowed'],
    ['groupBy=shop&groupBy[sort]=team:sum', 'operator_not_allowed'],
    ['groupBy=shop&groupBy[sort]=cost:sum', 'field_not_allowed'],
    ['groupBy=shop&groupValues[sizes]=sum', 'operator_not_allowed'],
    ['groupBy=at:hour&groupZone=Mars/Olympus', 'value_type_mismatch'],
  ])('%s is refused with %s', async (query, code) => {
    expect((await api.get(`/sales?${query}`)).error).toMatchObject({ status: '400', code });
  });
});
