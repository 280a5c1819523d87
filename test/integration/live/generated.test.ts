// Whatever is written from outside the API, every narrow stream ends equal to a fresh GET.
import fc from 'fast-check';
import { Count, Inverse, Registry, Resource, router } from 'jsonapify-ts';
import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { draws } from '../../support/full-run';
import { MEDIA_TYPE, useServer } from '../../support/http';
import { useListeners } from './board';

const { Decimal128, Double, Long, ObjectId } = mongoose.mongo;
const SEED = Number(process.env.LIVE_SEED ?? 1);
const NO_CASE = { locale: 'en', strength: 2 };
const idsOf = (digits) => [...digits].map((digit) => new ObjectId(digit.repeat(24)));
const ITEMS = idsOf('1234');
const PROJECTS = idsOf('ab');
const [P, Q] = PROJECTS;

/** What each path may hold. The values of the schema's type come up most. */
const VALUES = {
  org: ['a', 'a', 'a', 'b', 'b', 'A', 'c', ['b', 'a'], null, 5],
  status: ['open', 'open', 'done', 'OPEN'],
  rank: [1, 2, new Double(1), Long.fromInt(1), Decimal128.fromString('1.0'), '1', [2, 1]],
  info: [{ owner: 'x' }, { owner: 'y' }, [{ owner: 'x' }], {}, null],
  tags: [[], ['t'], ['u', 't'], ['u'], 't'],
  project: [P, P, Q, Q, String(P), null],
};

/** The scope of items, and the URL. */
const QUERIES: [object, string][] = [
  [{ org: 'a' }, '/items'],
  [{ org: 'a' }, '/items'],
  [{ org: 'b' }, '/items?include=project&sort=-title&page[size]=2'],
  [{ org: 'a', status: 'open' }, '/items'],
  [{ status: 'open', org: { $in: ['b', 'c'] } }, '/items'],
  [{ org: 'a' }, '/items?filter=rank==1'],
  [{ rank: 1 }, '/items'],
  [{ 'info.owner': 'x' }, '/items'],
  [{ tags: 't' }, '/items'],
  [{ $or: [{ org: 'a', status: 'done' }, { org: 'c' }] }, '/items'],
  [{ $or: [{ org: 'b' }, { rank: 2 }] }, '/items'],
  [{ org: { $in: ['c', null] } }, '/items'],
  [{ org: 'a' }, `/items?filter=id==${ITEMS[0]}`],
  [{}, `/projects/${P}/items`],
  [{ org: 'a' }, '/projects?include=items'],
  [{ org: 'b' }, '/projects?sort=-itemCount'],
  [{ org: 'a' }, '/items?filter=project.name==one'],
  [{ org: 'b' }, '/items?sort=project.name'],
];

const oneOf = (values) => fc.constantFrom<any>(...values);
const title = fc.nat(1e9).map(String);
const row = fc.record({
  title,
  ...Object.fromEntries(Object.entries(VALUES).map(([path, all]) => [path, oneOf(all)])),
});
const path = oneOf(['org', 'org', 'status', 'status', ...Object.keys(VALUES)]);
const change = path.chain((name) => oneOf(VALUES[name]).map((value) => ({ [name]: value })));
const update = fc.oneof(
  { weight: 3, arbitrary: title.map((value) => ({ $set: { title: value } })) },
  { weight: 6, arbitrary: change.map(($set) => ({ $set })) },
  path.map((name) => ({ $unset: { [name]: 1 } })),
  oneOf([
    { $set: { 'info.owner': 'x' } },
    { $set: { 'info.0.owner': 'y' } },
    { $push: { tags: 't' } },
    { $pop: { tags: 1 } },
    { $inc: { rank: 1 } },
    { $rename: { status: 'org' } },
    [{ $set: { tags: { $slice: ['$tags', 1] } } }],
    [{ $set: { org: 'b', status: 'done' } }],
  ]),
);
/** Each is the name of a collection, a method of it, and its arguments. */
const writeTo = (_id) =>
  fc.oneof(
    { weight: 8, arbitrary: update.map((each) => ['items', 'updateOne', { _id }, each]) },
    { weight: 3, arbitrary: row.map((each) => ['items', 'insertOne', { _id, ...each }]) },
    row.map((each) => ['items', 'replaceOne', { _id }, each]),
    fc.constant(['items', 'deleteOne', { _id }]),
    fc.tuple(change, update).map(([filter, each]) => ['items', 'updateMany', filter, each]),
    fc
      .tuple(oneOf(PROJECTS), oneOf(['one', 'two', 'ONE']))
      .map(([project, name]) => ['projects', 'updateOne', { _id: project }, { $set: { name } }]),
  );
/** In a transaction, the look-up for each write already shows the last one. */
const burst = fc.record({
  writes: oneOf(ITEMS).chain((id) => fc.array(writeTo(id), { minLength: 1, maxLength: 3 })),
  inTransaction: fc.boolean(),
});

const set = ($set) => ['items', 'updateOne', { _id: ITEMS[0] }, { $set }];
const insert = (values) => ['items', 'insertOne', { _id: ITEMS[0], ...values }];
const remove = ['items', 'deleteOne', { _id: ITEMS[0] }];
const open = [remove, insert({ org: 'a', status: 'open', rank: 1, title: 'open' })];
/** A row leaves a query in a way that the look-up does not show. Chance seldom draws these. */
const HIDDEN_EXITS = [
  [['items', 'replaceOne', { _id: ITEMS[0] }, { org: 'b' }]],
  [set({ status: 'done' }), set({ org: 'b' })],
  [set({ org: 'c' }), set({ status: 'done' })],
  [set({ status: 'done' }), remove, insert({ org: 'b' })],
].flatMap((writes) => [open, writes].map((each) => ({ writes: each, inTransaction: true })));

const COLLECTIONS: [string, object, object][] = [
  ['a plain collection', {}, {}],
  ['pre-images', { changeStreamPreAndPostImages: { enabled: true } }, {}],
  ["the collection's collation", { collation: NO_CASE }, {}],
  ["the schema's collation", {}, { collation: NO_CASE }],
];

describe.each(COLLECTIONS.slice(0, draws(4)))('narrow streams, with %s', (name, collectionOptions, schemaOptions) => {
  const connection = useDatabase({ autoCreate: false, autoIndex: false });
  const project = { type: Schema.Types.ObjectId, ref: 'Project' };
  const paths = { org: String, status: String, rank: Number, info: { owner: String }, tags: [String], title: String };
  const Item = connection.model('Item', new Schema({ ...paths, project }, schemaOptions));
  const Project = connection.model('Project', new Schema({ name: String }));
  const live = { narrow: true };
  const scope = (req) => JSON.parse(req.headers['x-scope']);
  const fields = { items: { value: new Inverse('Item', 'project'), joinable: true }, itemCount: new Count('items') };
  const registry = new Registry()
    .addResource('Item', Resource.fromModel(Item, { live, scope, fields: { project: { joinable: true } } }))
    .addResource('Project', Resource.fromModel(Project, { live, scope: true, fields }));
  const server = useServer(router({ registry, limits: { liveIntervalMs: 1 } }));
  const { listen, request } = useListeners((url, init) => fetch(server.origin + url, init));

  async function apply({ writes, inTransaction }) {
    const session = inTransaction ? connection.getClient().startSession() : undefined;
    session?.startTransaction();
    try {
      for (const [collection, method, ...args] of writes)
        await connection.db!.collection(collection)[method](...args, { session });
      await session?.commitTransaction();
    } catch (error: any) {
      // A drawn write may not fit the row, such as an insert of an id that is taken.
      if (error.name !== 'MongoServerError') throw error;
    } finally {
      await session?.endSession();
    }
  }

  it('end equal to a fresh GET', async () => {
    const seed = SEED + name.length;
    const items = await connection.db!.createCollection('items', collectionOptions);
    await items.insertMany(fc.sample(row, { seed, numRuns: 3 }).map((each, index) => ({ ...each, _id: ITEMS[index] })));
    await Project.insertMany(PROJECTS.map((_id) => ({ _id, name: 'one' })));
    const queries = await Promise.all(
      QUERIES.map(async ([condition, url]) => {
        const headers = { 'X-Scope': JSON.stringify(condition) };
        return { url, headers, stream: await listen(url, headers) };
      }),
    );
    const bursts = [...HIDDEN_EXITS, ...fc.sample(burst, { seed, numRuns: draws(100), unbiased: true })];
    for (const each of bursts) {
      await apply(each);
      await Promise.all(
        queries.map(async ({ url, headers, stream }) => {
          const fresh = await request(url, { ...headers, Accept: MEDIA_TYPE });
          const text = await fresh.text();
          expect(fresh.status).toBe(200);
          const what = `${url} under ${headers['X-Scope']} shows ${JSON.stringify(each)}`;
          await eventually(what, () => stream.events.at(-1)?.text === text);
        }),
      );
    }
    // Or the writes would have proved nothing.
    const events = queries.reduce((sum, { stream }) => sum + stream.events.length - 1, 0);
    expect(events).toBeGreaterThan(bursts.length);
  }, 240_000);
});
