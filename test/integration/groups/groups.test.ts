import express from 'express';
import fc from 'fast-check';
import { Computed, enumerate, Inverse, param, Property, Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

const oneOf = (...values) => fc.constantFrom(...values);
// Changes to and from daylight saving time, and ends of years. In São Paulo and Havana the clocks changed at midnight.
const EDGES = [
  '2026-03-29',
  '2026-10-25',
  '2026-03-08',
  '2026-11-01',
  '2018-11-04',
  '2018-02-18',
  '2026-04-05',
  '2027-01-01',
];
const ZONES = [
  'UTC',
  'Europe/Oslo',
  'America/New_York',
  'America/Sao_Paulo',
  'America/Havana',
  'Australia/Lord_Howe',
  'Asia/Kathmandu',
];
const QUARTER_HOUR = 900_000;
const date = fc
  .tuple(oneOf(...EDGES), fc.integer({ min: -120, max: 160 }))
  .map(([day, quarters]) => new Date(Date.parse(day) + quarters * QUARTER_HOUR));
// Values of the wrong type, and absent ones, are those of old rows.
const row = fc.record(
  {
    status: oneOf('paid', 'open', '$status', 7, '7', null),
    price: oneOf(1, 2.5, 10, '10', 'free', NaN, null),
    gift: oneOf(true, false, 'true', 0),
    at: fc.oneof(
      date,
      date,
      date.map(Number),
      date.map((each) => each.toISOString()),
    ),
    address: oneOf({ city: 'Oslo' }, {}),
    shop: oneOf(1, 2, '2', 10, 3, 4, 99, null),
    tenant: oneOf('ours', 'ours', 'ours', 'theirs'),
    isVoid: oneOf(false, false, false, true),
  },
  { requiredKeys: ['tenant'] },
);
const rows = fc.sample(row, { seed: 17, numRuns: 300 }).map((values, _id) => ({ ...values, _id }));

const formats = new Map(ZONES.map((timeZone) => [timeZone, new Intl.DateTimeFormat('sv', { timeZone })]));

/** The first instant whose local day is in the same period. */
function startOf(instant, period, zone) {
  const dayOf = (time) => formats.get(zone)!.format(time);
  const day = new Date(dayOf(Date.parse(instant)));
  if (period === 'week') day.setUTCDate(day.getUTCDate() - ((day.getUTCDay() + 6) % 7));
  if (period === 'month') day.setUTCDate(1);
  if (period === 'year') day.setUTCMonth(0, 1);
  let time = day.getTime() - 48 * QUARTER_HOUR;
  while (dayOf(time) < day.toISOString().slice(0, 10)) time += QUARTER_HOUR;
  return new Date(time).toISOString();
}

function groupInMemory(resources, keys, zone) {
  const groups = new Map();
  for (const { attributes, relationships } of resources) {
    const values = {
      ...attributes,
      'address.city': attributes.address?.city ?? null,
      shop: relationships.shop.data?.id ?? null,
    };
    const key = keys.map(([name, period]) => [
      name,
      period && values.at ? startOf(values.at, period, zone) : values[name],
    ]);
    groups.set(JSON.stringify(key), [...(groups.get(JSON.stringify(key)) ?? []), values]);
  }
  const rank = (name, value) => (name === 'shop' ? Number(value) : value);
  const compare = (name, a, b) => (a === b ? 0 : a === null || (b !== null && rank(name, a) < rank(name, b)) ? -1 : 1);
  return Array.from(groups, ([key, members]) => {
    const present = (name) => members.map((each) => each[name]).filter((value) => value !== null);
    const prices = present('price');
    const sum = prices.reduce((a, b) => a + b, 0);
    const [avg, min] = prices.length > 0 ? [sum / prices.length, Math.min(...prices)] : [null, null];
    const values = { price: { sum, avg, min }, at: { max: present('at').sort().at(-1) ?? null } };
    return { key: Object.fromEntries(JSON.parse(key)), count: members.length, values };
  }).sort((a, b) => keys.map(([name]) => compare(name, a.key[name], b.key[name])).find(Boolean) ?? 0);
}

onEachMongoose((base) =>
  describe('groups', () => {
    const connection = useDatabase({ base });
    const groupable = (...names) => Object.fromEntries(names.map((name) => [name, { groupable: true }]));
    const schema = new base.Schema({
      _id: Number,
      status: { type: String, default: 'open' },
      price: Number,
      gift: { type: Boolean, default: false },
      at: Date,
      address: new base.Schema({ city: { type: String, default: 'Bergen' } }, { _id: false }),
      shop: { type: Number, ref: 'Shop' },
      tenant: String,
      isVoid: Boolean,
      cost: Number,
      margin: Number,
      tags: [String],
      code: { type: String, get: () => '***' },
    });
    schema.pre('find', function (this: any) {
      this.where({ isVoid: { $ne: true } }).select('-margin');
    });
    const Order = connection.model('Order', schema);
    const Shop = connection.model('Shop', new base.Schema({ _id: Number, hidden: Boolean }));
    const Tag = connection.model('Tag', new base.Schema({ _id: String, slug: { type: String, unique: true } }));
    const Entry = connection.model(
      'Entry',
      new base.Schema(
        {
          name: String,
          amount: 'Decimal128',
          big: BigInt,
          uuid: 'UUID',
          tag: { type: String, ref: 'Tag' },
          deleted: Boolean,
        },
        { collation: { locale: 'en', strength: 2 } },
      ),
    );
    const registry = new Registry()
      .addResource(
        'Shop',
        Resource.fromModel(Shop, {
          scope: () => ({ hidden: false }),
          fields: { orders: new Inverse('Order', 'shop') },
        }),
      )
      .addResource('Tag', Resource.fromModel(Tag, { id: new Property('slug') }))
      .addResource(
        'Entry',
        Resource.fromModel(Entry, {
          softDelete: { path: 'deleted', scope: true },
          fields: groupable('name', 'amount', 'big', 'uuid', 'tag'),
        }),
      )
      .addResource(
        'Order',
        Resource.fromModel(Order, {
          scope: (req: any) => !req.headers['x-nobody'] && { tenant: 'ours' },
          fields: {
            ...groupable('status', 'price', 'gift', 'at', 'address', 'shop', 'margin'),
            cost: { groupable: true, readable: false },
          },
        }),
      );
    const served = router({ registry, limits: { maxPageSize: 300 } });
    const api = useServer(
      express()
        .get('/by/:status', enumerate(['Order', { status: param('status') }], { registry }))
        .use('/few', router({ registry, limits: { groups: 4 } }))
        .use(served),
    );
    const groupsAt = async (url, headers?) => {
      const { body, error } = await api.get(url, headers);
      expect(error ?? body.data).toEqual([]);
      return body.meta.groups;
    };
    const UUID = '0f8fad5b-d9cb-469f-a165-70867728950e';

    beforeAll(async () => {
      const { Decimal128, Long, UUID: Uuid } = base.mongo;
      await Order.collection.insertMany(rows as any);
      await Shop.create([1, 2, 10, 3, 4].map((_id) => ({ _id, hidden: _id === 3 || _id === 4 })));
      await Tag.create([
        { _id: 'a', slug: 'zinc' },
        { _id: 'A', slug: 'iron' },
      ]);
      await Entry.collection.insertMany([
        {
          name: 'b',
          amount: Decimal128.fromString('0.1'),
          big: Long.fromString('9007199254740993'),
          uuid: new Uuid(UUID),
          tag: 'a',
        },
        { name: 'B', amount: 0.2, big: 2, uuid: UUID, tag: 'A' },
        { name: 'a', amount: '1', tag: 'a' },
        { name: 'C', deleted: true },
      ]);
    });

    const TOTALS = 'groupValues[price]=sum,avg,min&groupValues[at]=max';

    test('random groupings agree with the rows that a read shows', async () => {
      const keys = fc.shuffledSubarray(['status', 'price', 'gift', 'at', 'address.city', 'shop'], { maxLength: 3 });
      const filter = oneOf('', 'price>2', 'shop==2,gift==true');
      await fc.assert(
        fc.asyncProperty(keys, filter, async (names, filter) => {
          const { data } = (await api.get(`/orders?page[size]=300&filter=${filter}`)).body;
          expect(await groupsAt(`/orders?filter=${filter}&groupBy=${names}&${TOTALS}`)).toEqual(
            groupInMemory(
              data,
              names.map((name) => [name]),
              'UTC',
            ),
          );
        }),
        { seed: 17, numRuns: 30 },
      );
    }, 30_000);

    test.each(ZONES)('periods begin at midnight in %s, across daylight saving', async (zone) => {
      const { data } = (await api.get('/orders?page[size]=300')).body;
      for (const period of ['day', 'week', 'month', 'year']) {
        const groups = await groupsAt(`/orders?groupBy=at:${period}&groupZone=${zone}&${TOTALS}`);
        expect(groups).toEqual(groupInMemory(data, [['at', period]], zone));
      }
    });

    test('an empty groupBy gives one group, also of no rows', async () => {
      const none = [{ key: {}, count: 0, values: { price: { sum: 0, avg: null, min: null }, at: { max: null } } }];
      expect(await groupsAt(`/orders?groupBy=&${TOTALS}&filter=price>99`)).toEqual(none);
      expect(await groupsAt(`/orders?groupBy=&${TOTALS}`, { 'X-Nobody': '1' })).toEqual(none);
      expect(await groupsAt('/orders?groupBy=status', { 'X-Nobody': '1' })).toEqual([]);
    });

    test('a chain, a related URL and the client group their own rows', async () => {
      expect(await groupsAt('/by/paid?groupBy=gift')).toEqual(
        await groupsAt('/orders?groupBy=gift&filter=status==paid'),
      );
      expect(await groupsAt('/shops/2/orders?groupBy=gift')).toEqual(
        await groupsAt('/orders?groupBy=gift&filter=shop==2'),
      );
      const query = { groupBy: ['at:month'], groupZone: 'Europe/Oslo', groupValues: { price: ['sum', 'avg'] } };
      expect(await (served.as({ headers: {} }) as any).orders.groups(query)).toEqual(
        await groupsAt('/orders?groupBy=at:month&groupZone=Europe/Oslo&groupValues[price]=sum,avg'),
      );
    });

    test('hidden and missing targets are one group, and count once toward the limit', async () => {
      const groups = await groupsAt('/few/orders?groupBy=shop');
      expect(groups.map(({ key }) => key.shop)).toEqual([null, '1', '2', '10']);
      expect(groups).toEqual(await groupsAt('/orders?groupBy=shop'));
      const { error } = await api.get('/few/orders?groupBy=shop,gift');
      expect(error).toMatchObject({ status: '400', meta: { limit_name: 'groups', limit: 4 } });
    });

    test('text follows the collation, ids are exact, and wide numbers stay exact', async () => {
      const counts = async (query) =>
        (await groupsAt(`/entries?${query}`)).map(({ key, count }) => [...Object.values(key), count]);
      expect(await counts('groupBy=name&filter[trash]=with')).toEqual([
        ['a', 1],
        [expect.stringMatching(/^b$/i), 2],
        ['C', 1],
      ]);
      expect(await counts('groupBy=name&filter[trash]=only')).toEqual([['C', 1]]);
      expect(await counts('groupBy=tag')).toEqual([
        ['iron', 1],
        ['zinc', 2],
      ]);
      expect(await counts('groupBy=uuid')).toEqual([
        [null, 1],
        [UUID, 2],
      ]);
      const [{ values }] = await groupsAt('/entries?groupBy=&groupValues[amount]=sum,max&groupValues[big]=sum,min');
      expect(values).toEqual({ amount: { sum: '1.3', max: '1' }, big: { sum: '9007199254740995', min: '2' } });
    });

    test('a type with no groupable field leaves the parameters to the application', async () => {
      expect((await api.get('/shops?groupBy=hidden&groupZone=Mars')).body.data).toHaveLength(3);
    });

    test.each([
      ['groupBy=at:day&groupZone=Mars/Olympus', 'value_type_mismatch', /"Mars\/Olympus" is no known time zone/],
      ['groupBy=at:day&groupZone=', 'value_type_mismatch', /no known time zone/],
      ['groupBy=&groupValues[status]=sum', 'operator_not_allowed', /"status" is of type string, so it has no "sum"/],
      ['groupBy=&groupValues[price]=median', 'operator_not_allowed', /sum, avg, min, max/],
      ['groupBy=&groupValues[shop]=min', 'operator_not_allowed', /relationship/],
      ['groupBy=&groupValues=sum', 'invalid_query_string', /groupValues\[price\]/],
      ['groupBy=at:second', 'operator_not_allowed', /minute, hour, day, week, month, year/],
      ['groupBy=price:day', 'operator_not_allowed', /not a date/],
      ['groupBy=at:day,at:year', 'invalid_query_string', /twice/],
      ['groupBy=tenant', 'field_not_allowed', /not groupable/],
      ['groupBy=cost', 'unknown_field', /cost/],
      ['groupBy=&groupValues[margin]=sum', 'field_not_allowed', /not shown/],
      ['groupValues[price]=sum', 'invalid_query_string', /needs groupBy/],
      ['groupBy=status&sort=price', 'invalid_query_string', /"sort" does not apply to groups/],
      ['groupBy=status&page[after]=', 'invalid_query_string', /does not apply to groups/],
    ])('%s is refused', async (query, code, detail) => {
      const { error } = await api.get(`/orders?${query}`);
      expect(error).toMatchObject({ status: '400', code, detail: expect.stringMatching(detail) });
    });

    test.each([
      ['code', {}, /getter/],
      ['twice', { value: new Computed(['price'], () => 2) }, /no typed value/],
      ['others', { value: new Inverse('Order', 'shop') }, /only a Ref/],
    ])('%s cannot be groupable', (name, field, message) => {
      expect(() => Resource.fromModel(Order, { fields: { [name]: { ...field, groupable: true } } } as any)).toThrow(
        message,
      );
    });

    test('an adapter gets neither groups nor the operators of a model', async () => {
      const adapter: any = { key: 'id', paths: { id: { type: 'string' }, n: { type: 'int' }, spot: { type: 'json' } } };
      for (const name of ['find', 'count', 'create', 'update', 'remove'])
        adapter[name] = () => Promise.reject(new Error(name));
      const declare = (n) =>
        new Resource(adapter, {
          type: 'things',
          attributes: { n: { value: new Property('n'), ...n }, spot: new Property('spot') },
        });
      expect(() => declare({ groupable: true })).toThrow(/an adapter cannot make groups/);
      expect(() => declare({ filterable: ['=near='] })).toThrow(/an adapter takes none/);
      const things = router({ registry: new Registry().addResource('Thing', declare({})) });
      for (const filter of ['spot=some="a==1"', 'spot=near=(0,0)', 'spot=within=(0,0,1)']) {
        const { errors }: any = await (
          await things.fetch(new Request(`http://localhost/things?filter=${filter}`))
        ).json();
        expect(errors[0]).toMatchObject({ status: '400', detail: expect.stringContaining('in a Mongoose model') });
      }
    });
  }),
);
