// How a transaction starts, and how it ends when it cannot finish.
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry, Resource, router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

const item = (attributes = {}) => ({ data: { type: 'items', attributes } });

onEachMongoose((base) => {
  describe('two queries at once, before any other of the transaction', () => {
    const connection = useDatabase({ base });
    const Other = connection.model('Other', new base.Schema({}));
    const count = async (session) => (await Other.countDocuments().session(session)) === 0;
    const checked = {
      type: String,
      validate(this: any) {
        return count(this.$session());
      },
    };
    const Item = connection.model('Item', new base.Schema({ a: checked, b: checked }));
    const actions: any = {
      both: { on: 'collection', scope: true, run: ({ session }) => Promise.all([count(session), count(session)]) },
    };
    const served = router({
      registry: new Registry().addResource('Item', Resource.fromModel(Item, { transaction: true, actions })),
    });
    const api = useServer(served);
    const values = { a: 'a', b: 'b' };

    it.each<[string, any, number]>([
      ['a create', () => api.post('/items', item(values)), 201],
      ['a batch', () => api.batch([{ op: 'add', ...item(values) }]), 200],
      ['an action on the collection', () => api.post('/items/actions/both'), 204],
    ])('work in %s', async (_, send, status) => {
      for (let round = 0; round < 5; round++) expect((await send()).status).toBe(status);
    });

    it("work in the application's own transaction", async () => {
      const created = await connection.transaction((session) =>
        (served.as({}, { session }) as any).items.create(values),
      );
      expect(created).toMatchObject(values);
    });
  });
});

describe('a transaction that cannot finish', () => {
  const connection = useDatabase();
  const { Schema } = connection.base;
  const schema = new Schema({ name: String, saves: Number });
  schema.post('save', (row) => Item.updateOne({ _id: row._id }, { $inc: { saves: 1 } }));
  const Item: any = connection.model('Item', schema);
  const Plain: any = connection.model('Plain', new Schema({ name: String }));
  const failures: any[] = [];
  let run;
  const actions: any = { slow: { scope: true, run: (row, context) => run(row, context) } };
  const api = useServer(
    router({
      registry: new Registry()
        .addResource('Item', Resource.fromModel(Item))
        .addResource('Plain', Resource.fromModel(Plain, { actions })),
      idempotency: { collection: connection.collection('keys'), caller: () => 'ada' },
      limits: { queryTimeMs: 1000 },
      onError: (error) => failures.push(error),
    }),
  );
  beforeEach(() => clear(connection));

  it('is not run again after the time is up, and says that nothing was applied', async () => {
    const { id } = await Plain.create({ name: 'a' });
    run = jest.fn(async (row, { session }) => {
      await sleep(1100);
      // The server does the same to a transaction that outlives its limit.
      await connection.db.admin().command({ killSessions: [session.id] });
      row.name = 'b';
    });
    const { status, error } = await api.post(`/plains/${id}/actions/slow`);
    expect([status, error.detail, run.mock.calls.length]).toEqual([
      503,
      expect.stringContaining('Nothing was applied'),
      1,
    ]);
    expect([(await Plain.findById(id)).name, failures.splice(0).length]).toEqual(['a', 1]);
  });

  it('may be slow, if it waits for no write of its own', async () => {
    const { id } = await Plain.create({ name: 'a' });
    run = (row) => sleep(1900).then(() => void (row.name = 'b'));
    expect((await api.post(`/plains/${id}/actions/slow`)).status).toBe(200);
  });

  it('ends when its middleware writes its row with no session, and names that cause', async () => {
    const { insertedId: id } = await Item.collection.insertOne({ name: 'a', saves: 0 });
    const data = { type: 'items', id: String(id), attributes: { name: 'b' } };
    expect((await api.patch(`/items/${id}`, { data }, { 'Idempotency-Key': 'k' })).error.code).toBe('query_timeout');
    expect(failures.splice(0).map(({ message }) => message)).toEqual([expect.stringContaining('with no session')]);
    const row = await eventually("the middleware's write is through", () => Item.findOne({ saves: { $gt: 0 } }));
    expect([row.name, row.saves]).toEqual(['a', 1]);
  });
});

describe.each<[string, any, any?]>([
  ['a TTL index of another name', {}, [{ expiresAt: 1 }, { name: 'mine', expireAfterSeconds: 0 }]],
  ['another index of our name', {}, [{ other: 1 }, { name: 'expiresAt_1' }]],
  ['promoteValues: false', { promoteValues: false }],
  ['useBigInt64', { useBigInt64: true }],
  ['ignoreUndefined', { ignoreUndefined: true }],
])('the records of Idempotency-Key, with %s', (_, options, index) => {
  const connection = useDatabase(options);
  const Item = connection.model('Item', new connection.base.Schema({}));
  const keys = connection.collection('keys');
  const registry = new Registry().addResource('Item', Resource.fromModel(Item));
  const api = useServer(router({ registry, idempotency: { collection: keys, caller: () => 'ada' } }));

  it('are kept, read again and expire', async () => {
    if (index) await keys.createIndex(index[0], index[1]);
    const send = () => api.post('/items', item(), { 'Idempotency-Key': 'k' });
    const [first, second] = [await send(), await send()];
    expect([first.status, second.status, second.text]).toEqual([201, 201, first.text]);
    expect((await keys.indexes()).filter((each) => 'expireAfterSeconds' in each)).toHaveLength(1);
  });
});
