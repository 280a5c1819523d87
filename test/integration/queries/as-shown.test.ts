// Filters, groups and walks agree with what a read shows.
import { runInThisContext } from 'node:vm';
import { Property } from 'jsonapify-ts';
import { cursorOf, idsFrom, pagesFrom } from '../../support/cursors';
import { idsOf } from '../../support/http';
import { onEachMongoose, useModels } from '../../support/one-model';

onEachMongoose((base) => {
  const { serve, client } = useModels(base);
  let collections = 0;

  /** Serves these rows, with their places as ids. */
  async function serveRows(paths, rows, declaration = {}) {
    const things = serve({ _id: Number, ...paths }, { collection: `rows${++collections}`, ...declaration });
    await things.Model.collection.insertMany(rows.map((row, _id) => ({ _id, ...row })));
    const list = (query) => client.get(`${things.url}?${query}`);
    return { ...things, list, matching: async (filter) => idsOf(await list(`filter=${filter}`)).map(Number) };
  }
  const groupable = (path) => ({ attributes: { [path]: { value: new Property(path), groupable: true } } });

  describe('an absent array that shows as []', () => {
    it.each([[[String]], [{ type: [String], default: [] }]])('is filtered as an empty one: %j', async (words) => {
      const { matching } = await serveRows({ words }, [{ words: [] }, {}, { words: null }, { words: ['a'] }]);
      expect(await matching('words=isnull=false')).toEqual([0, 1, 3]);
      expect(await matching('words==null')).toEqual([2]);
    });

    it('is null where the schema turns that default off', async () => {
      const { matching } = await serveRows({ words: { type: [String], default: undefined } }, [{ words: [] }, {}]);
      expect(await matching('words==null')).toEqual([1]);
    });

    it('has no element whose member is null', async () => {
      const paths = { lines: [{ size: Number, tags: [String], parts: [{ name: String }] }] };
      const lines = [[], undefined, [{ tags: [], parts: [] }], [{}], [{ size: 1, tags: null, parts: [{}] }]];
      const { matching } = await serveRows(
        paths,
        lines.map((each) => (each ? { lines: each } : {})),
      );
      for (const [path, ids] of Object.entries({ size: [2, 3], tags: [4], 'parts.name': [4] })) {
        expect([path, await matching(`lines.${path}==null`)]).toEqual([path, ids]);
        expect([path, await matching(`lines=some="${path}==null"`)]).toEqual([path, ids]);
      }
    });
  });

  describe.each(['rank', '-rank'])('a walk with sort=%s', (sort) => {
    it.each([false, true])('gives every row once, with undefined and [] among them (index: %s)', async (isIndexed) => {
      const ranks = [null, 'unset', 5, [], 'x', null, 'unset', NaN];
      const { Model, url, list } = await serveRows({ rank: Number }, [...ranks.map((rank) => ({ rank })), {}]);
      // The driver cannot write BSON's undefined.
      const made = { $function: { body: 'function () { return { rank: undefined }; }', args: [], lang: 'js' } };
      await Model.collection.updateMany({ rank: 'unset' }, [{ $replaceWith: { $mergeObjects: ['$$ROOT', made] } }]);
      expect(await Model.collection.countDocuments({ rank: { $type: 'undefined' } })).toBe(2);
      if (isIndexed) await Model.collection.createIndex({ rank: 1, _id: 1 });

      const order = idsOf(await list(`sort=${sort}`));
      const walk = `${url}?sort=${sort}&page[size]=1`;
      const forwards = (await pagesFrom(client, `${walk}&page[after]=`)).flat();
      expect(forwards.map(({ id }) => id)).toEqual(order);
      expect(await idsFrom(client, `${walk}&page[before]=${cursorOf(forwards.at(-1))}`, 'prev')).toEqual(
        order.slice(0, -1),
      );
    });
  });

  describe.each(['America/New_York', 'Asia/Tokyo', 'UTC'])('dates stored as text, in %s', (zone) => {
    // Jest gives tests a copy of `process`, which does not set the time zone.
    const { env } = runInThisContext('process');
    const { TZ } = env;
    beforeAll(() => void (env.TZ = zone));
    afterAll(() => void (TZ === undefined ? delete env.TZ : (env.TZ = TZ)));

    it('are filtered and grouped on the day that they show', async () => {
      const times = ['2024-03-05T22:00:00', '2024-07-05 02:00', '2024-04-05T22:00:00Z', '2024-05-05T01:00:00+02:00'];
      const texts = [...times, '2024-01-05', 'February 5, 2024', '1700000000000'];
      const { list, matching } = await serveRows(
        { at: Date },
        texts.map((at) => ({ at })),
        groupable('at'),
      );
      const days = (await list('')).body.data.map(({ attributes }) => attributes.at.slice(0, 10));
      expect(days[0]).toBe(zone === 'America/New_York' ? '2024-03-06' : '2024-03-05');
      for (const [id, day] of days.entries()) expect([day, await matching(`at==${day}`)]).toEqual([day, [id]]);
      const { groups } = (await list('groupBy=at:day')).body.meta;
      expect(groups.map(({ key }) => key.at.slice(0, 10))).toEqual(days.toSorted());
    });
  });

  it.each([1n, -1n])('sums 64-bit integers exactly, beyond 64 bits (sign %s)', async (sign) => {
    const values = [2n ** 63n - 1n, 2n ** 63n - 2n, 12n].map((value) => value * sign);
    const rows = [...values.map((size) => ({ size: base.mongo.Long.fromString(String(size)) })), {}];
    const { list } = await serveRows({ size: BigInt }, rows, groupable('size'));
    const { groups } = (await list('groupBy=&groupValues[size]=sum')).body.meta;
    expect(groups[0].values.size.sum).toBe(String(values.reduce((sum, value) => sum + value)));
  });
});
