import { MongooseInstrumentation } from '@opentelemetry/instrumentation-mongoose';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import express from 'express';
import { enumerate, Resource, router } from 'jsonapify-ts';
import { idsFrom } from '../../support/cursors';
import { commandsDuring, useDatabase } from '../../support/database';
import { idsOf, useServer } from '../../support/http';
import { MONGOOSES, registryOf } from '../relationships/support';

describe.each(MONGOOSES)('on %s', (version, base) => {
  const { Schema } = base;

  /** Three posts: by Ada, by Bo, who has left, and by someone who was deleted. */
  function useBlog(options = {}, routerOptions = {}) {
    const connection: any = useDatabase({ base, ...options });
    const Author = connection.model('Author', new Schema({ _id: Number, name: String, left: Boolean }));
    const paths = { _id: Number, text: String, extra: {}, author: { type: Number, ref: 'Author' } };
    const Post = connection.model('Post', new Schema(paths));
    const registry = registryOf({
      Author: Resource.fromModel(Author),
      Post: Resource.fromModel(Post, { fields: { author: { joinable: true } } }),
    });
    const app = express().use('/estimated', router({ registry, count: 'estimate' }));
    const api = useServer(app.use(router({ registry, ...routerOptions })));
    beforeAll(async () => {
      const authors = [
        { _id: 1, name: 'Ada' },
        { _id: 2, name: 'Bo', left: true },
      ];
      await Author.collection.insertMany(authors, { writeConcern: { w: 'majority' } });
      const posts = [1, 2, 3].map((_id) => ({ _id, author: _id }));
      await Post.collection.insertMany(posts, { writeConcern: { w: 'majority' } });
    });
    const linkage = async () => (await api.get('/posts')).body.data.map((post) => post.relationships.author.data?.id);
    return { connection, Author, Post, api, linkage };
  }

  const READS = [
    '/posts/1',
    '/posts?page[size]=2&include=author',
    '/posts?page[size]=1&filter=author.name!=Ada',
    '/posts?sort=-author.name',
    '/posts?filter=author==null',
    '/posts?page[after]=&page[size]=2',
    '/estimated/posts?page[size]=1',
  ];
  async function answersOf(api) {
    const answers: unknown[] = [];
    for (const url of READS) {
      const { status, text, headers } = await api.get(url);
      expect([url, status]).toEqual([url, 200]);
      answers.push([text, headers.etag]);
    }
    return answers;
  }

  describe('a model whose methods are replaced', () => {
    const { connection, Author, api, linkage } = useBlog();

    it.each(['find', 'exec'])('hides the rows that its query’s %s hides, also from linkage', async (method) => {
      expect(await linkage()).toEqual(['1', '2', '3']);
      const { prototype } = Author.Query;
      const original = prototype[method];
      prototype[method] = function (...args) {
        this.getFilter().left = { $ne: true };
        return original.apply(this, args);
      };
      try {
        expect((await Author.find()).map(({ id }) => id)).toEqual(['1']);
        expect((await api.get('/authors?page[size]=1')).body).toMatchObject({
          data: [{ id: '1' }],
          meta: { total: 1 },
        });
        expect((await api.get('/authors/2')).status).toBe(404);
        expect(await linkage()).toEqual(['1', undefined, undefined]);
        expect(idsOf(await api.get('/posts?sort=author.name'))).toEqual(['2', '3', '1']);
      } finally {
        delete prototype[method];
      }
    });

    it('hides the rows that its own static find hides, also from linkage', async () => {
      const { find } = Author;
      Author.find = function (...args) {
        return find.apply(this, args).where({ left: { $ne: true } });
      };
      try {
        expect(await linkage()).toEqual(['1', undefined, undefined]);
      } finally {
        delete Author.find;
      }
    });

    it('stays right behind a cache of every query', async () => {
      const cache = new Map();
      const { prototype } = Author.Query;
      const { exec } = prototype;
      prototype.exec = function () {
        const key = JSON.stringify([this.getFilter(), this.getOptions()]);
        if (!cache.has(key)) cache.set(key, exec.call(this.where({ left: { $ne: true } })));
        return cache.get(key);
      };
      try {
        for (let round = 0; round < 2; round++) {
          expect(await linkage()).toEqual(['1', undefined, undefined]);
          expect(idsOf(await api.get('/posts?sort=author.name'))).toEqual(['2', '3', '1']);
          expect(idsOf(await api.get('/authors'))).toEqual(['1']);
        }
      } finally {
        delete prototype.exec;
      }
    });

    it("gives the same answers under OpenTelemetry's instrumentation", async () => {
      const untraced = await answersOf(api);
      const exporter = new InMemorySpanExporter();
      const instrumentation = new MongooseInstrumentation({ enabled: false });
      instrumentation.setTracerProvider(
        new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
      );
      // Jest has a `require` of its own, which the instrumentation cannot hook.
      const [definition]: any = instrumentation.getModuleDefinitions();
      definition.patch(base, base.version);
      const traced = await answersOf(api).finally(() => definition.unpatch(base, base.version));
      expect(traced).toEqual(untraced);
      expect(exporter.getFinishedSpans().map(({ name }) => name)).toContain('find posts');
    });

    it("loads only the requested paths under OpenTelemetry's instrumentation", async () => {
      const [definition]: any = new MongooseInstrumentation({ enabled: false }).getModuleDefinitions();
      definition.patch(base, base.version);
      const commands = await commandsDuring(connection, () => api.get('/posts/1?fields[posts]=text')).finally(() =>
        definition.unpatch(base, base.version),
      );
      expect(commands.map(({ projection }) => projection)).toEqual([{ _id: 1, text: 1 }]);
    });
  });

  describe('the read concern', () => {
    const plain = useBlog();
    describe.each(['local', 'available', 'majority', 'linearizable', 'snapshot'])('%s', (readConcernLevel) => {
      const { api, connection } = useBlog({ readConcernLevel });
      it('is sent, and changes no answer', async () => {
        const expected = await answersOf(plain.api);
        const commands = await commandsDuring(connection, async () => expect(await answersOf(api)).toEqual(expected));
        const reads = commands.filter(({ name }) => name === 'find' || name === 'aggregate');
        expect([...new Set(reads.map(({ readConcern }) => readConcern?.level))]).toEqual([readConcernLevel]);
      });
    });
  });

  describe("the connection's BSON options", () => {
    const { api, Post } = useBlog({ useBigInt64: true });
    it('apply to a read, so that a write keeps a Long beside the value that it changes', async () => {
      await Post.collection.updateOne({ _id: 1 }, { $set: { extra: { count: 5n, note: 'a' } } });
      const { data } = (await api.get('/posts/1')).body;
      data.attributes.extra.note = 'b';
      expect((await api.patch('/posts/1', { data })).status).toBe(200);
      expect((await Post.collection.findOne({ _id: 1 })).extra).toEqual({ count: 5n, note: 'b' });
    });
  });

  describe.each([
    ['nearest', ['find', 'getMore']],
    ['primary', ['find', 'killCursors', 'find', 'getMore']],
  ])('a page over 16 MB, read from %s,', (readPreference, expected) => {
    const { api, connection, Post } = useBlog({ readPreference });
    it('leaves no cursor open', async () => {
      await Post.collection.updateMany({}, { $set: { text: 'x'.repeat(6e6) } });
      const commands = await commandsDuring(connection, async () =>
        expect(idsOf(await api.get('/posts'))).toHaveLength(3),
      );
      // Under `nearest`, a `killCursors` of our own could go to another member than the `find` did.
      expect(commands.map(({ name }) => name)).toEqual(expected);
      const idle = [
        { $currentOp: { idleCursors: true } },
        { $match: { type: 'idleCursor', ns: `${connection.name}.posts` } },
      ];
      expect(await connection.getClient().db('admin').aggregate(idle).toArray()).toEqual([]);
    });
  });

  // The driver of Mongoose 9 ignores `timeoutMS`.
  if (version === 'Mongoose 8')
    describe.each([
      [30_000, 2000],
      [2000, 30_000],
    ])('timeoutMS of %i and queryTimeMs of %i', (timeoutMS, queryTimeMs) => {
      const { api, connection } = useBlog({ timeoutMS }, { limits: { queryTimeMs } });
      it('give the server the smaller', async () => {
        for (const url of READS.slice(0, -1))
          for (const { maxTimeMS } of await commandsDuring(connection, () => api.get(url)))
            expect(maxTimeMS).toBeLessThanOrEqual(2000);
      });
    });

  describe.each([false, true])('a $near condition, with find middleware: %s,', (hasHook) => {
    const connection: any = useDatabase({ base });
    const paths = { _id: Number, name: String, shut: Boolean, spot: { type: { type: String }, coordinates: [Number] } };
    const schema = new Schema({ ...paths, flat: [Number], next: { type: Number, ref: 'Cafe' } });
    schema.index({ spot: '2dsphere' }).index({ flat: '2d' });
    if (hasHook)
      schema.pre('find', function (this: any) {
        this.where({ shut: { $ne: true } });
      });
    const Cafe = connection.model('Cafe', schema);
    const registry = registryOf({
      Cafe: Resource.fromModel(Cafe, { type: 'cafes', fields: { next: { joinable: true } } }),
    });
    const point = (x) => ({ type: 'Point', coordinates: [x, 0] });
    const CONDITIONS = {
      near: { spot: { $near: { $geometry: point(0), $maxDistance: 500_000 } } },
      sphere: { spot: { $nearSphere: { $geometry: point(0), $maxDistance: 500_000 } } },
      flat: { flat: { $near: [0, 0], $maxDistance: 4.5 } },
    };
    const app = express();
    for (const [name, condition] of Object.entries(CONDITIONS)) {
      const filters = [...enumerate.defaultOptions.filters, (transaction) => transaction.where(condition)];
      app.get(`/${name}`, enumerate('Cafe', { registry, filters }));
    }
    const api = useServer(app);
    beforeAll(() =>
      Cafe.create(
        [3, 1, 9, 2, 4].map((x, _id) => ({
          _id,
          name: `n${_id}`,
          spot: point(x),
          flat: [x, 0],
          shut: x === 4,
          next: _id,
        })),
      ),
    );

    it.each(Object.keys(CONDITIONS))('gives the nearest first and the right total: %s', async (name) => {
      const last = hasHook ? [] : ['4'];
      const { body } = await api.get(`/${name}?page[size]=2`);
      expect(body.meta.total).toBe(3 + last.length);
      expect(await idsFrom(api, `/${name}?page[size]=2`)).toEqual(['1', '3', '0', ...last]);
      expect((await api.get(`/${name}?page[size]=1&filter=name!=n1`)).body.meta.total).toBe(2 + last.length);
      for (const order of ['sort=name', 'sort=next.name', 'page[after]='])
        expect(await idsFrom(api, `/${name}?page[size]=2&${order}`)).toEqual(['0', '1', '3', ...last]);
    });
  });
});
