import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { router } from 'jsonapify-ts';
import mongoose from 'mongoose';
import { Change } from '../../../examples/history/history';
import { Outbox } from '../../../examples/history/outbox';
import { Product, registry } from '../../../examples/history/registry';
import { runWorker } from '../../../examples/history/worker';
import { clear } from '../../support/database';
import { codeBlocks } from '../../support/doc-code';
import { eventually } from '../../support/eventually';
import { useServer, valuesOf } from '../../support/http';
import { ROOT } from '../../support/markdown';
import { createReceiver, SECRET } from '../../support/receiver';
import { as, expectExchange, useApp, useDefaultConnection } from './guide';

const [HISTORY, OUTBOX] = ['docs/guides/history.md', 'docs/guides/outbox.md'];
const ID = 'b00000000000000000000001';
const URL = `/api/products/${ID}`;
const [ADA, BO, MANAGER] = [{ id: 'ada' }, { id: 'bo' }, { id: 'max', role: 'manager' }].map(as);

useDefaultConnection();
const { app, server: api } = useApp();
app.use('/api', router({ registry }));

beforeEach(async () => {
  await Promise.all([Product, Change, Outbox].map((model) => model.init()));
  await clear(mongoose.connection);
  await Product.create({ _id: ID, seller: 'ada', name: 'Bowl', price: 20, cost: 7001 });
});

const product = (attributes, id?) => ({ type: 'products', id, attributes });
const update = (attributes, headers: object = ADA) => api.patch(URL, { data: product(attributes, ID) }, headers);
const create = (name) => api.post('/api/products', { data: product({ seller: 'ada', name }) }, ADA);

it.each([HISTORY, OUTBOX].flatMap((page) => codeBlocks(page).map((code) => /^\/\/ (\S+)\n([^]*)/.exec(code).slice(1))))(
  'shows examples/history/%s as it is',
  (name, code) => expect(code).toBe(readFileSync(join(ROOT, 'examples/history', name), 'utf8')),
);

it('stores nothing for a write that is refused, rolled back, or changes nothing', async () => {
  const batch = [
    { op: 'update', data: product({ price: 1 }, ID) },
    { op: 'add', data: product({ seller: 'ada' }) },
  ];
  const responses = [
    await update({ name: null }),
    await update({ seller: 'bo', price: 1 }),
    await api.batch(batch, ADA, '/api/operations'),
    await update({ price: 20 }),
  ];
  expect(responses.map(({ status }) => status)).toEqual([422, 403, 422, 200]);
  expect([await Change.countDocuments(), await Outbox.countDocuments()]).toEqual([0, 0]);
});

describe('history', () => {
  it('shows who changed what, and records an undo', async () => {
    await update({ price: 25 });
    await expectExchange(api, HISTORY, 0, ADA);
    const { etag } = (await api.get(URL, ADA)).headers;
    await expectExchange(api, HISTORY, 1, { ...ADA, 'if-match': etag });
    expect(valuesOf(await api.get(`${URL}/history`, ADA), 'to')).toEqual([20, 25]);
    expect((await update({ price: 5 }, { ...ADA, 'If-Match': etag })).status).toBe(412);
  });

  it('records a create, and a value that is cleared', async () => {
    const { id } = (await create('Cup')).body.data;
    const { data } = (await api.get(`/api/products/${id}/history`, ADA)).body;
    expect(data).toMatchObject([{ attributes: { action: 'create', path: 'name', from: null, to: 'Cup' } }]);
    await update({ price: null });
    expect((await api.get(`${URL}/history`, ADA)).body.data).toMatchObject([{ attributes: { from: 20, to: null } }]);
  });

  it('shows a seller no sign that a hidden field changed, on any way in', async () => {
    const urls = ['/api/changes', '/api/changes?filter=path==cost', `${URL}/history`, `${URL}?include=history`];
    const read = () => Promise.all(urls.map(async (url) => (await api.get(url, ADA)).body));
    await update({ price: 25 });
    const before = await read();
    expect(before.map(({ errors }) => errors)).toEqual(urls.map(() => undefined));
    await update({ cost: 7002 }, MANAGER);
    expect(await read()).toEqual(before);
    const [entry] = (await api.get(`${URL}/history`, MANAGER)).body.data;
    expect(entry.attributes).toMatchObject({ path: 'cost', from: 7001, to: 7002, by: 'max' });
    expect((await api.get(`/api/changes/${entry.id}`, ADA)).status).toBe(404);
  });

  it('follows the product to its new seller, and is hidden once the product is deleted', async () => {
    const totals = () =>
      Promise.all([ADA, BO, {}].map(async (caller) => (await api.get('/api/changes', caller)).body.meta.total));
    await update({ price: 25 });
    expect(await totals()).toEqual([1, 0, 0]);
    await update({ seller: 'bo' }, MANAGER);
    expect(await totals()).toEqual([0, 1, 0]);
    await api.delete(URL, undefined, BO);
    expect(await totals()).toEqual([0, 0, 0]);
    expect(await Change.distinct('path', { action: 'delete', by: 'bo' })).toEqual(['cost', 'name', 'price']);
  });

  it('cannot be written, even by a manager', async () => {
    await update({ price: 25 });
    const { id } = await Change.findOne();
    const data = { type: 'changes', id, attributes: { by: 'bo' } };
    expect((await api.patch(`/api/changes/${id}`, { data }, MANAGER)).status).toBe(403);
    expect((await api.delete(`/api/changes/${id}`, undefined, MANAGER)).status).toBe(403);
  });
});

describe('the outbox', () => {
  const receiver = createReceiver();
  const hook = useServer(receiver.handle);
  const prices = () => receiver.received.flatMap(({ data }) => (data.id === ID ? data.values.price : []));
  const drained = () => eventually('the outbox is empty', async () => (await Outbox.countDocuments()) === 0);
  const skipTheWait = () => Outbox.updateMany({}, { dueAt: new Date(0) });
  let stop, workers, logged;
  const startWorker = (secret = SECRET) => workers.push(runWorker(hook.origin, secret, stop.signal));
  beforeEach(() => {
    Object.assign(receiver, { received: [], statusFor: () => 204 });
    [stop, workers] = [new AbortController(), []];
    logged = jest.spyOn(console, 'error').mockImplementation(() => undefined);
  });
  afterEach(async () => {
    stop.abort();
    await Promise.all(workers);
    logged.mockRestore();
  });

  it('delivers signed events that have only the listed paths', async () => {
    const { id } = (await create('Cup')).body.data;
    await api.patch(`/api/products/${id}`, { data: product({ price: 3, cost: 7002 }, id) }, MANAGER);
    await api.delete(`/api/products/${id}`, undefined, ADA);
    startWorker();
    await drained();
    expect(receiver.received.map(({ type, data }) => [type, data])).toEqual([
      ['products.created', { id, cause: 'request', values: { name: 'Cup' } }],
      ['products.updated', { id, cause: 'request', values: { name: 'Cup', price: 3 } }],
      ['products.deleted', { id, cause: 'request', values: { name: 'Cup', price: 3 } }],
    ]);
  });

  it('keeps the order of racing writes, with three workers', async () => {
    for (let count = 0; count < 3; count++) startWorker();
    const responses = await Promise.all(Array.from({ length: 12 }, (_, price) => update({ price })));
    expect(responses.map(({ status }) => status)).toEqual(Array(12).fill(200));
    await drained();
    // The history says which price each write replaced.
    const next = new Map((await Change.find()).map(({ from, to }) => [from, to]));
    const committed = [next.get(20)];
    while (committed.length < 12) committed.push(next.get(committed.at(-1)));
    expect(prices()).toEqual(committed);
  });

  it("repeats a failed event under its id, and holds back only its own row's events", async () => {
    receiver.statusFor = ({ data }) => (data.id === ID ? 500 : 204);
    for (const price of [1, 2]) await update({ price });
    startWorker();
    await eventually('the failure is logged', () => logged.mock.calls.length > 0);
    await create('Cup');
    await eventually('the other row is delivered', async () => (await Outbox.countDocuments()) === 2);
    expect(prices()).toEqual([1]);
    receiver.statusFor = () => 204;
    await skipTheWait();
    await drained();
    expect(prices()).toEqual([1, 1, 2]);
    expect(new Set(receiver.received.map(({ id }) => id)).size).toBe(3);
  });

  it('keeps an event that the receiver refuses for its signature', async () => {
    await update({ price: 1 });
    startWorker(Buffer.from('another secret').toString('base64'));
    await eventually('the failure is logged', () => logged.mock.calls.length > 0);
    expect(String(logged.mock.calls[0][0])).toContain('answered 401');
    expect([receiver.received, await Outbox.distinct('attempts')]).toEqual([[], [1]]);
  });
});
