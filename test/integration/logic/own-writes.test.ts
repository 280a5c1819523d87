// Actions that race, and hooks and actions that write their own row.
import { hooks, HttpError, Registry, Resource, router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

function gate() {
  let open!: () => void;
  return Object.assign(new Promise<void>((resolve) => (open = resolve)), { open: () => open() });
}

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const paths = {
    _id: String,
    tenant: { type: String, default: 'ours' },
    status: { type: String, enum: ['open', 'cancelled'] },
    number: { type: Number, unique: true, sparse: true },
    credits: Number,
    sold: Number,
    note: String,
  };
  const Order: any = connection.model(
    'Order',
    new base.Schema(paths, { timestamps: true, optimisticConcurrency: true }),
  );
  const Payment: any = connection.model('Payment', new base.Schema({ code: { type: Number, max: 9 } }));
  const failures: any[] = [];
  let run;
  let seen: any[];
  const action = (scope, more = {}) => ({ scope: () => scope, run: (order, context) => run(order, context), ...more });
  const serve = (options = {}, model = Order) => {
    const actions = {
      pay: action({ status: 'open' }),
      spend: action({ credits: { $gt: 0 } }, { transaction: false }),
      cancel: {
        scope: () => ({ status: 'open' }),
        run: (order, { session }) => Payment.deleteMany({}, { session }).then(() => void (order.status = 'cancelled')),
      },
      all: { on: 'collection', scope: true, run: (context) => run(null, context) },
    };
    const scope = { all: () => ({ tenant: 'ours' }), read: true, create: true, update: true, delete: true };
    const afterSave = (order, { changed }) => void seen.push([order.number, changed]);
    const resource = Resource.fromModel(model, {
      type: 'orders',
      scope,
      clientIds: true,
      actions,
      afterSave,
      ...options,
    } as any);
    return useServer(
      router({ registry: new Registry().addResource('Order', resource), onError: (error) => failures.push(error) }),
    );
  };
  const api = serve();
  const stored = (_id = 'a') => Order.collection.findOne({ _id });
  const order = (id, attributes = {}) => ({ data: { type: 'orders', id, attributes } });

  beforeEach(async () => {
    seen = [];
    await clear(connection);
    await Order.create([
      { _id: 'a', status: 'open', credits: 5, sold: 0 },
      { _id: 'b', number: 1 },
    ]);
  });
  afterEach(() => expect(failures.splice(0)).toEqual([]));

  describe('an action that leaves its row alone', () => {
    it.each([
      ['a version key', { __v: 0 }],
      ['no version key', {}],
    ])('conflicts with a change to its scope, on a row with %s', async (_, version) => {
      await Order.collection.replaceOne({ _id: 'a' }, { tenant: 'ours', status: 'open', ...version });
      const [hasStarted, mayGoOn] = [gate(), gate()];
      run = async (_order, { session }) => {
        hasStarted.open();
        await mayGoOn;
        await Payment.create([{}], { session });
      };
      const paying = api.post('/orders/a/actions/pay');
      await hasStarted;
      expect((await api.post('/orders/a/actions/cancel')).status).toBe(200);
      mayGoOn.open();
      expect([(await paying).status, await Payment.countDocuments()]).toEqual([403, 0]);
    });

    describe('but saves an equal value', () => {
      const Plain = connection.model('Plain', new base.Schema(paths), 'orders');
      const plain = serve({}, Plain);

      it('conflicts too', async () => {
        const [hasSaved, mayGoOn] = [gate(), gate()];
        run = async (row, { session }) => {
          row.markModified('credits');
          await row.save();
          hasSaved.open();
          await mayGoOn;
          await Payment.create([{}], { session });
        };
        const paying = plain.post('/orders/a/actions/pay');
        await hasSaved;
        expect((await plain.post('/orders/a/actions/cancel')).status).toBe(200);
        mayGoOn.open();
        expect([(await paying).status, await Payment.countDocuments()]).toEqual([403, 0]);
      });
    });

    it.each([{ __v: 3, note: 'x' }, { note: 'x' }])('keeps the bytes of %j', async (values) => {
      await Order.collection.replaceOne({ _id: 'a' }, { tenant: 'ours', status: 'open', ...values });
      const bytes = async () =>
        Buffer.from(await Order.collection.findOne({ _id: 'a' }, { raw: true })).toString('hex');
      const before = await bytes();
      run = () => undefined;
      expect([(await api.post('/orders/a/actions/pay')).status, await bytes()]).toEqual([200, before]);
    });

    describe('on a view', () => {
      const View = connection.model('View', new base.Schema(paths, { autoCreate: false, autoIndex: false }), 'view');
      const viewed = serve({}, View);
      delete (connection.models as any).View;

      it('still runs', async () => {
        await connection.db.createCollection('view', { viewOn: 'orders', pipeline: [] });
        run = (_order, { session }) => Payment.create([{}], { session });
        expect([(await viewed.post('/orders/a/actions/pay')).status, await Payment.countDocuments()]).toEqual([200, 1]);
      });
    });
  });

  describe('an action with no transaction', () => {
    const spend = { $inc: { credits: -1 } };
    it.each<[string, any]>([
      ['the model', () => Order.updateOne({ _id: 'a' }, spend)],
      ['the driver', () => connection.db.collection('orders').updateOne({ _id: 'a' as any }, spend)],
      ['the model, and raises the version', () => Order.updateOne({ _id: 'a' }, { $inc: { credits: -1, __v: 1 } })],
      ['the model, and in its document too', (row) => Order.updateOne({ _id: 'a' }, spend).then(() => row.credits--)],
      [
        'the model, and then saves',
        (row) => Order.updateOne({ _id: 'a' }, spend).then(() => row.set({ sold: 1 }).save()),
      ],
    ])('runs once when it changes its scope through %s', async (_, write) => {
      run = jest.fn(async (row) => {
        await write(row);
        row.note = 'spent';
      });
      const { status, body } = await api.post('/orders/a/actions/spend');
      expect([status, run.mock.calls.length, body.data.attributes]).toMatchObject([
        200,
        1,
        { credits: 4, note: 'spent' },
      ]);
      expect(await stored()).toMatchObject({ credits: 4, note: 'spent' });
    });

    it('runs once with If-Match, and may spend the last credit', async () => {
      await Order.updateOne({ _id: 'a' }, { credits: 1 });
      run = jest.fn((row) => Order.updateOne({ _id: 'a' }, spend).then(() => void (row.note = 'spent')));
      const headers = { 'If-Match': (await api.get('/orders/a')).headers.etag };
      expect([(await api.post('/orders/a/actions/spend', undefined, headers)).status, run.mock.calls.length]).toEqual([
        200, 1,
      ]);
    });

    it.each<[string, any]>([
      ['leaves the save to the library', (row) => void row.sold++],
      ['saves', (row) => row.set({ sold: row.sold + 1 }).save()],
    ])('loses no change among five at once, when it %s', async (_, sell) => {
      await Order.collection.updateOne({ _id: 'a' }, { $unset: { __v: 1 } });
      run = sell;
      const answers = await Promise.all([1, 2, 3, 4, 5].map(() => api.post('/orders/a/actions/spend')));
      expect([answers.map(({ status }) => status), (await stored()).sold]).toEqual([Array(5).fill(200), 5]);
    });

    it.each<[string, any]>([
      ['deletes other rows', () => Order.deleteMany({ note: 'expired' })],
      ['changes the same path of another row', () => Order.updateOne({ number: 1 }, { $inc: { sold: 1 } })],
    ])('loses no change among five at once, when it also %s', async (_, other) => {
      run = (row) => other().then(() => void row.sold++);
      const answers = await Promise.all([1, 2, 3, 4, 5].map(() => api.post('/orders/a/actions/spend')));
      expect([answers.map(({ status }) => status), (await stored()).sold]).toEqual([Array(5).fill(200), 5]);
    });

    describe('on a resource with beforeCommit', () => {
      let refuses = false;
      const beforeCommit = async (_row, { session }) => {
        await Payment.create([{}], { session });
        if (refuses) throw new HttpError(409);
      };
      const committing = serve({ beforeCommit });

      it.each([
        [false, 200, 'spent', 1],
        [true, 409, undefined, 0],
      ])('runs once, and only the save is in a transaction (refused: %s)', async (isRefused, ...expected) => {
        refuses = isRefused;
        run = jest.fn((row) => Order.updateOne({ _id: 'a' }, spend).then(() => void (row.note = 'spent')));
        const { status } = await committing.post('/orders/a/actions/spend');
        const { note, credits } = await stored();
        expect([status, note, await Payment.countDocuments()]).toEqual(expected);
        expect([credits, run.mock.calls.length]).toEqual([4, 1]);
      });

      it('loses no change among five at once', async () => {
        refuses = false;
        run = (row) => void row.sold++;
        await Promise.all([1, 2, 3, 4, 5].map(() => committing.post('/orders/a/actions/spend')));
        expect([(await stored()).sold, await Payment.countDocuments()]).toEqual([5, 5]);
      });
    });

    it('is not repeated after a conflict, once it has written its row', async () => {
      run = jest.fn(async (row) => {
        await Order.updateOne({ _id: 'a' }, spend);
        await connection.db.collection('orders').updateOne({ _id: 'a' as any }, { $inc: { sold: 1 } });
        row.sold++;
      });
      const { error } = await api.post('/orders/a/actions/spend');
      expect([error.code, run.mock.calls.length, (await stored()).credits]).toEqual(['write_conflict', 1, 4]);
    });
  });

  describe.each(['pay', 'spend'])('the action %s', (name) => {
    const url = `/orders/a/actions/${name}`;

    it.each<[string, any]>([
      ['its document', (row) => row.deleteOne()],
      ['a query', (_row, { session }) => Order.deleteOne({ _id: 'a' }, { session })],
    ])('answers 204 and saves nothing when it deletes its row through %s', async (_, code) => {
      run = code;
      expect([(await api.post(url)).status, await stored(), seen]).toEqual([204, null, []]);
    });

    it.each<[any, number, RegExp]>([
      [(row) => row.set({ number: 1 }).save(), 409, /"number"/],
      [(row) => row.set({ status: 'nonsense' }).save(), 422, /"status"/],
      [(_row, { session }) => Payment.create([{ code: 10 }], { session }), 422, /^The resource would not be valid/],
    ])('explains what Mongoose refuses in its own save (%#)', async (code, status, detail) => {
      run = code;
      const { error } = await api.post(url);
      expect([Number(error.status), error.detail]).toEqual([status, expect.stringMatching(detail)]);
    });

    it("can catch Mongoose's own error", async () => {
      run = (row) =>
        row
          .set({ status: 'nonsense' })
          .save()
          .catch((error) => ({ name: error.name, undone: !!row.set({ status: 'open' }) }));
      expect((await api.post(url)).body.meta).toEqual({ name: 'ValidationError', undone: true });
    });

    describe('with a beforeSave', () => {
      const beforeSave = (row) => void (row.isModified('note') && (row.note = `(${row.note})`));
      const hooked = serve({ beforeSave });

      it('has it see what its own save changes, once', async () => {
        run = (row) => row.set({ note: 'x' }).save();
        expect((await hooked.post(url)).body.data.attributes.note).toBe('(x)');
        expect(seen).toEqual([[undefined, ['note']]]);
      });
    });
  });

  it('explains a refused value in an action on the collection', async () => {
    run = (_, { session }) => Order.create([{ _id: 'c', number: 1 }], { session });
    expect((await api.post('/orders/actions/all')).error.code).toBe('duplicate_key');
  });

  const setting = (values) => (row, context?) =>
    Order.updateOne({ _id: row.id }, values, { session: context?.session });
  const withMiddleware = (name, values) =>
    connection.model(
      name,
      new base.Schema(paths).post('save', (row) => setting(values)(row, { session: row.$session() })),
      'orders',
    );
  describe.each<[string, any, any?]>([
    ['beforeCommit', { beforeCommit: setting({ number: 7 }) }],
    ['beforeCommit, through the document', { beforeCommit: (row) => row.set({ number: 7 }).save() }],
    ['afterSave', { afterSave: setting({ number: 7 }) }],
    ["post('save')", {}, withMiddleware('Numbered', { number: 7 })],
    ["post('save') in a transaction", { transaction: true }, withMiddleware('NumberedAtOnce', { number: 7 })],
  ])('a row that %s writes again', (_, options, model) => {
    const numbering = serve(options, model);

    it.each([
      ['POST', '/orders', order('c')],
      ['PATCH', '/orders/a', order('a', { note: 'x' })],
    ])('is answered as it is stored, to a %s', async (method, url, body) => {
      const written = await numbering.send(method, url, body);
      const read = await numbering.get(`/orders/${body.data.id}`);
      expect(read.body.data.attributes.number).toBe(7);
      expect([written.body.data, written.headers.etag]).toEqual([read.body.data, read.headers.etag]);
    });
  });

  describe('the hooks after one that writes the row', () => {
    const note = (row, { changed }) => void seen.push([row.number, changed]);
    const numbering = serve({ beforeCommit: hooks(setting({ number: 7 }), note) });

    it('see it as it is stored', async () => {
      await numbering.patch('/orders/a', order('a', { note: 'x' }));
      expect(seen).toEqual(Array(2).fill([7, ['note', 'number']]));
    });
  });

  describe.each<[string, any, any?]>([
    ['beforeSave', { transaction: true, beforeSave: setting({ tenant: 'theirs' }) }],
    ['beforeCommit', { beforeCommit: setting({ tenant: 'theirs' }) }],
    ["post('save')", { transaction: true }, withMiddleware('Moved', { tenant: 'theirs' })],
  ])('a row that %s moves out of the scope', (_, options, model) => {
    const moving = serve(options, model);

    it('is refused', async () => {
      const before = await stored();
      const { status } = await moving.patch('/orders/a', order('a', { note: 'x' }));
      expect([status, await stored(), seen]).toEqual([403, before, []]);
    });
  });
});
