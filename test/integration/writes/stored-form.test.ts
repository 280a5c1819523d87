// A write compares with the stored row, and leaves what it does not change as it is stored.
import { router } from 'jsonapify-ts';
import { idsOf } from '../../support/http';
import { attributesOf, faultsOf, onEachMongoose, useModels } from '../../support/one-model';

onEachMongoose((base) => {
  const { serve, client, connection } = useModels(base);
  const { Decimal128, Double, Long, BSON } = base.mongo;

  describe('a default that is sent inside a changed object', () => {
    const point = () => ({ type: { type: String, default: 'Point' }, coordinates: [Number] });

    it.each([
      ['a nested path', { spot: point() }, { name: 'a' }],
      ['a subdocument', { spot: new base.Schema(point(), { _id: false }) }, { spot: {} }],
    ])('is stored in %s', async (_, paths, row) => {
      const things = serve(paths);
      const id = await things.insert(row);
      const spot = { type: 'Point', coordinates: [1, 2] };
      expect([attributesOf(await things.patch(id, { spot })), (await things.stored(id)).spot]).toEqual([
        { spot },
        spot,
      ]);
    });

    it('passes a 2dsphere index, which an echo of the empty point would not', async () => {
      const things = serve({ name: String, spot: point() }, { collection: 'places' });
      await things.Model.collection.createIndex({ spot: '2dsphere' });
      const id = await things.insert({});
      expect((await things.patch(id, { ...(await things.read(id)), name: 'a' })).status).toBe(200);
      expect((await things.patch(id, { spot: { type: 'Point', coordinates: [1, 2] } })).status).toBe(200);
    });
  });

  describe('a plugin that caches every find', () => {
    function serveCached() {
      const things = serve({ name: { type: String } });
      const { prototype } = things.Model.Query;
      const { exec } = prototype;
      const cache = new Map();
      prototype.exec = async function () {
        const key = JSON.stringify([this.getFilter(), this.getOptions()]);
        if (!cache.has(key)) cache.set(key, await exec.call(this));
        return cache.get(key);
      };
      return { things, cache };
    }

    it('is not what a write compares with', async () => {
      const { things } = serveCached();
      const id = await things.insert({ name: 'A' });
      for (const name of ['B', 'A']) {
        expect(attributesOf(await things.patch(id, { name }))).toEqual({ name });
        expect(await things.stored(id)).toEqual({ name });
      }
    });

    it('gets nothing to keep from a query that only gives its conditions', async () => {
      const { things, cache } = serveCached();
      await router({ registry: things.registry }).conditionFor({}, 'Thing');
      expect(cache.size).toBe(0);
    });
  });

  describe('the elements of an array that a write does not change', () => {
    const things = serve({
      lines: [{ label: { type: String, maxlength: 5 }, price: Number, unit: { type: String, default: 'kg' } }],
    });
    const old = [
      { label: 'a', price: Decimal128.fromString('1.50') },
      { price: new Double(2), label: 'b', legacy: Long.fromNumber(3) },
      { label: 'too long', price: '4' },
    ];
    const bytesOf = (line) => Buffer.from(BSON.serialize(line)).toString('hex');
    const storedLines = async (id) =>
      (await things.Model.collection.findOne({ _id: new base.Types.ObjectId(id) }, { promoteValues: false })).lines;

    it.each<[string, any, (number | undefined)[]]>([
      ['an edit', ([a, b, c]) => [{ ...a, label: 'z' }, b, c], [undefined, 1, 2]],
      ['an addition', (lines) => [...lines, { label: 'z' }], [0, 1, 2, undefined]],
      ['an insertion', (lines) => [{ label: 'z' }, ...lines], [undefined, 0, 1, 2]],
      ['a removal', ([, b, c]) => [b, c], [1, 2]],
      ['a reversal', (lines) => lines.toReversed(), [2, 1, 0]],
    ])('keep their bytes through %s, though one is not valid', async (_, change, origins) => {
      const id = await things.insert({ lines: old });
      expect(faultsOf(await things.patch(id, { lines: change((await things.read(id)).lines) }))).toEqual([]);
      const now = (await storedLines(id)).map((line) => old.map(bytesOf).indexOf(bytesOf(line)));
      expect(now).toEqual(origins.map((origin) => origin ?? -1));
    });

    it('do not excuse a new element that breaks the same rule', async () => {
      const id = await things.insert({ lines: old });
      const { lines } = await things.read(id);
      expect(faultsOf(await things.patch(id, { lines: [...lines, { label: 'too long', price: 1 }] }))).toEqual([
        '422 invalid_field_value lines/3/label',
      ]);
    });

    it('may be scalars that are no longer valid', async () => {
      const tagged = serve({ tags: [{ type: String, enum: ['a', 'b'] }] });
      const id = await tagged.insert({ tags: ['gone'] });
      expect(attributesOf(await tagged.patch(id, { tags: ['a', 'gone'] }))).toEqual({ tags: ['a', 'gone'] });
      expect((await tagged.patch(id, { tags: ['a', 'gone', 'gone'] })).status).toBe(422);
      expect((await tagged.patch(id, { tags: ['a', 'other'] })).status).toBe(422);
    });
  });

  describe.each<[string, any, number, any]>([
    ['numbers', Number, 40_000, (key) => key + 0.5],
    [
      'objects with such keys',
      base.Schema.Types.Mixed,
      1000,
      (key) =>
        new Map([
          ['2', key],
          ['1', 'x'],
        ]),
    ],
  ])('a large Map of %s, whose keys are digits', (_, of, length, valueAt) => {
    const things = serve({ name: String, byDay: { type: Map, of, select: false } });
    const byDay = new Map(Array.from({ length }, (_, index) => [String(length - index), valueAt(index)]));

    it('is guarded by a condition of about its own size', async () => {
      const id = await things.insert({ name: 'a', byDay });
      const { etag } = (await things.get(id, '')).headers;
      const sizes: number[] = [];
      const note = ({ command }) => command.update && sizes.push(BSON.calculateObjectSize(command));
      connection.getClient().on('commandStarted', note);
      const { status } = await things.patch(id, { name: 'b' }, { 'If-Match': etag });
      connection.getClient().off('commandStarted', note);
      expect([status, sizes.length]).toEqual([200, 1]);
      // The expression around the value has one size, however many keys there are.
      expect(sizes[0]).toBeLessThan(BSON.serialize({ byDay }).length + 4000);
    });
  });

  describe.each(['schema', 'isNew', 'errors', 'populated', 'once', 'validate', 'isModified', 'collection'])(
    'a path named %s',
    (name) => {
      const schema = () =>
        new base.Schema(
          {
            [name]: String,
            title: String,
            parts: [new base.Schema({ [name]: String }, { suppressReservedKeysWarning: true })],
          },
          { timestamps: true, suppressReservedKeysWarning: true },
        );

      it('works wherever it works in Mongoose', async () => {
        const things = serve(schema().post('find', () => undefined));
        const values = { [name]: 'a', parts: [{ [name]: 'b' }] };
        const inMongoose = async () => {
          const document = await things.Model.findById((await things.Model.create(values))._id);
          document.title = 'x';
          await document.save();
          return (await things.stored(document._id))[name] === 'a';
        };
        const works = await inMongoose().catch(() => false);
        if (name === 'schema') expect(works).toBe(true);
        if (!works) return;
        const { id } = (await things.post(values)).body.data;
        const changes = { [name]: 'c', parts: [...(await things.read(id)).parts, { [name]: 'd' }] };
        expect(attributesOf(await things.patch(id, changes))).toMatchObject(changes);
        expect((await client.delete(`${things.url}/${id}`)).status).toBe(204);
        expect(idsOf(await client.get(`${things.url}?filter=id==${id}`))).toEqual([]);
      });
    },
  );

  it.each<[string, any]>([
    ['a text', { org: 'a' }],
    ['nothing', {}],
    ['another type', { org: { 2: 'a', 1: 'b' } }],
  ])('writes a row whose hidden shard key holds %s', async (_, row) => {
    const things = serve(
      new base.Schema({ name: String, org: { type: String, select: false } }, { shardKey: { org: 1, _id: 1 } }),
    );
    const id = await things.insert(row);
    expect((await things.patch(id, { name: 'b' })).status).toBe(200);
    expect((await client.delete(`${things.url}/${id}`)).status).toBe(204);
  });
});
