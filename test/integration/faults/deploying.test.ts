import { EventEmitter, once } from 'node:events';
import express from 'express';
import mongoose from 'mongoose';
import { errorHandler, Registry, Resource, router } from 'jsonapify-ts';
import { freshDatabaseName } from '../../../scripts/mongod/database-name';
import { clear, commandsDuring, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { ACCEPT_EVENTS } from '../../support/events';
import { eventually } from '../../support/eventually';
import { ATOMIC, clientOf, useServer } from '../../support/http';
import { declareShop, REQUESTS, stock } from '../../support/shop';

describe("the connection's settings", () => {
  const connection = useDatabase({ readPreference: 'secondaryPreferred', w: 'majority' });
  const shop = declareShop(connection);
  const api = useServer(router({ registry: shop.registry }));

  async function commandsOf(kind, names) {
    await clear(connection);
    const ids = await stock(shop);
    const commands = await commandsDuring(connection, () => REQUESTS[kind](api, ids));
    return commands.filter(({ name }) => names.includes(name));
  }

  test.each([
    ...['list', 'read', 'join', 'related'].map((kind) => [kind, 'secondaryPreferred']),
    ...['update', 'unlink', 'remove', 'cascade'].map((kind) => [kind, 'primary']),
  ])('a %s reads from %s', async (kind, mode) => {
    const reads = await commandsOf(kind, ['find', 'aggregate', 'count']);
    expect([...new Set(reads.map(({ $readPreference }) => $readPreference?.mode ?? 'primary'))]).toEqual([mode]);
  });

  test('a filtered total is read as its page is', async () => {
    await stock(shop);
    const commands = await commandsDuring(connection, () => api.get('/books?filter=title!=None&page[size]=1'));
    const sent = { $readPreference: { mode: 'secondaryPreferred' }, maxTimeMS: 10_000 };
    expect(commands).toMatchObject([
      { name: 'find', ...sent },
      { name: 'count', ...sent },
    ]);
  });

  test.each([
    ['create', 'insert'],
    ['update', 'update'],
    ['remove', 'delete'],
    ['batch', 'commitTransaction'],
    ['cascade', 'commitTransaction'],
  ])('a %s has the write concern on its %s', async (kind, name) => {
    expect(await commandsOf(kind, [name])).toMatchObject([{ writeConcern: { w: 'majority' } }]);
  });
});

test('the docs connect, serve behind a proxy, and finish a request and end a live query when they shut down', async () => {
  const uri = process.env.TEST_MONGODB_URI!.replace(/(\/\/[^/?]+)[^?]*/, `$1/${freshDatabaseName('test')}`);
  const signals = new EventEmitter();
  const given = { uri, port: 0, host: '127.0.0.1', process: signals };
  const take = ['server', 'registry'];
  const { server, registry } = await runCode(codeBlocks('docs/guides/deploying.md').join('\n'), { given, take });
  if (!server.listening) await once(server, 'listening');
  const api = clientOf(() => `http://127.0.0.1:${server.address().port}`);
  expect((await fetch(`${api.origin}/ready`)).status).toBe(204);

  expect(await api.get('/api/notes')).toMatchObject({ status: 200, body: { data: [] } });

  const Memo = mongoose.model('Memo', new mongoose.Schema({ text: String }));
  const beforeSave = () => void signals.emit('SIGTERM');
  const afterSave = () => mongoose.connection.dropDatabase();
  registry.addResource('Memo', Resource.fromModel(Memo, { scope: true, beforeSave, afterSave }));
  const Feed = mongoose.model('Feed', new mongoose.Schema({}));
  await Feed.init();
  registry.addResource('Feed', Resource.fromModel(Feed, { scope: { read: true }, live: true }));
  const feed = await fetch(`${api.origin}/api/feeds`, { headers: ACCEPT_EVENTS });
  const { status, headers, body } = await api.post('/api/memos', { data: { type: 'memos' } });
  expect([status, headers.location]).toEqual([201, `https://example.com/shop/api/memos/${body.data.id}`]);
  // At the deadline the connection would be broken, and this would reject.
  expect(await feed.text()).toContain('"data":[]');
  await eventually('the connection is closed', () => mongoose.connection.readyState === 0);
  expect(server.listening).toBe(false);
});

describe.each([
  ['primary', true],
  ['primaryPreferred', true],
  ['secondaryPreferred', false],
  ['nearest', false],
])('with the read preference %s', (readPreference, isBuilt) => {
  const connection = useDatabase({ readPreference });

  test(`a unique index is built: ${isBuilt}`, async () => {
    const User = connection.model('User', new mongoose.Schema({ email: { type: String, unique: true } }));
    await User.init();
    await User.create({ email: 'ada@example.test' });
    expect(await User.collection.indexExists('email_1')).toBe(isBuilt);
  });
});

describe("the docs' rate limit", () => {
  const Note = useDatabase().model('Note', new mongoose.Schema({}));
  const registry = new Registry().addResource('Note', Resource.fromModel(Note, { scope: true }));
  const app = express();
  const api = useServer(app);
  let points;
  beforeAll(async () => {
    const code = codeBlocks('docs/guides/deploying.md').find((block) => block.includes('limitRate'));
    const spend = async (_req, cost) => (points -= cost) >= 0;
    const { limitRate } = await runCode(code, { given: { express, spend }, take: ['limitRate'] });
    app.use('/api', limitRate, router({ registry }), errorHandler());
  });
  beforeEach(() => (points = 30));
  const batchOf = (length) =>
    JSON.stringify({ 'atomic:operations': Array(length).fill({ op: 'add', data: { type: 'notes' } }) });
  const send = (body) => api.post('/api/operations', body, { 'Content-Type': ATOMIC });

  test('counts each operation of a batch', async () => {
    expect([(await send(batchOf(20))).status, (await send(batchOf(20))).status]).toEqual([200, 429]);
    expect(await Note.countDocuments()).toBe(20);
  });

  test.each([
    ['a read', () => api.get('/api/notes'), 200, 1],
    ['a body that is not JSON', () => send('{'), 400, 1],
    ['a made-up length', () => send('{"atomic:operations":{"length":-9}}'), 400, 1],
    ['a batch after a byte order mark', () => send(`\ufeff${batchOf(2)}`), 200, 2],
  ])('counts %s', async (_name, request, status, cost) => {
    expect([(await request()).status, 30 - points]).toEqual([status, cost]);
  });
});
