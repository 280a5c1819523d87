import mongoose from 'mongoose';
import { router } from 'jsonapify-ts';
import { clear, commandsDuring, dump } from '../../support/database';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { bookWith, declareShop, REQUESTS, stock } from '../../support/shop';
import { CLIENT, expectUnavailable, useOwnServer } from './own-server';

const QUERY_TIME_MS = 1500;
const DATA_COMMANDS = ['find', 'count', 'aggregate', 'insert', 'update', 'delete'];
const [TIME_LIMIT, WRITE_CONFLICT, NO_SUCH_TRANSACTION, NOT_PRIMARY, HOST_UNREACHABLE] = [50, 112, 251, 10107, 6];

const server = useOwnServer();
const connection = mongoose.createConnection();
const hooks: string[] = [];
const reported: any[] = [];
const note = (name) => () => void hooks.push(name);
const bookOptions = { beforeSave: note('before'), afterSave: note('after'), afterRemove: note('removed') };
const shop = declareShop(connection, { bookOptions });
const options = { registry: shop.registry, onError: (error) => reported.push(error) };
const api = useServer(router(options));
const hasty = useServer(router({ ...options, limits: { queryTimeMs: QUERY_TIME_MS } }));
let ids, before;

beforeAll(async () => {
  await connection.openUri(server.uri(), { ...CLIENT, monitorCommands: true, minHeartbeatFrequencyMS: 10 } as any);
  await Promise.all(Object.values(connection.models).map((model) => model.init()));
});
beforeEach(async () => {
  await clear(connection);
  ids = await stock(shop);
  before = await dump(connection);
  hooks.length = reported.length = 0;
});
afterEach(() => server.heal());
afterAll(async () => {
  await connection.close(true);
  await server.stop();
});

async function expectUnchanged() {
  await server.heal();
  expect(await dump(connection)).toEqual(before);
  expect(hooks.filter((name) => name !== 'before')).toEqual([]);
}

const countOf = (commands, wanted) => commands.filter(({ name }) => name === wanted).length;

describe('a command that fails', () => {
  test('once is tried again, when it is a read', async () => {
    const failOnce = { failCommands: ['find'], errorCode: HOST_UNREACHABLE };
    await connection.db.admin().command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data: failOnce });
    const commands = await commandsDuring(connection, async () =>
      expect((await REQUESTS.read(api, ids)).status).toBe(200),
    );
    expect(countOf(commands, 'find')).toBe(2);
  });

  test('leaves its session to no later read, when its connection drops', async () => {
    const data = { failCommands: ['find'], closeConnection: true };
    await connection.db.admin().command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data });
    const commands = await commandsDuring(connection, async () => {
      for (let read = 0; read < 2; read++) expect((await REQUESTS.read(api, ids)).status).toBe(200);
    });
    const [failed, ...later] = commands.filter(({ name }) => name === 'find').map(({ lsid }) => String(lsid.id));
    expect(later).toHaveLength(2);
    expect(later).not.toContain(failed);
  });

  describe.each([
    ['the member is no longer primary', { errorCode: NOT_PRIMARY }],
    ['the connection drops', { closeConnection: true }],
  ])('because %s', (_, how) => {
    test.each([
      ['read', 'find'],
      ['list', 'aggregate'],
      ['join', 'aggregate'],
      ['create', 'insert'],
      ['update', 'update'],
      ['remove', 'delete'],
      ['batch', 'insert'],
      ['cascade', 'delete'],
    ])('makes a %s a 503 at its %s, and the next one succeeds', async (kind, command) => {
      await server.fail([command], how);
      expectUnavailable(await REQUESTS[kind](hasty, ids));
      expect(reported).toHaveLength(1);
      await expectUnchanged();
      expect((await REQUESTS[kind](api, ids)).error).toBeUndefined();
    });
  });

  test('is hidden where it is a total, and asking again mends it', async () => {
    await server.fail(['count'], { closeConnection: true }, 1);
    const commands = await commandsDuring(connection, async () =>
      expect((await api.get('/books?filter=title!=None&page[size]=1')).body.meta.total).toBe(2),
    );
    expect([countOf(commands, 'count'), countOf(commands, 'aggregate')]).toEqual([1, 1]);
  });

  test('is a bare 500 where the cause is no outage', async () => {
    await server.fail(['find'], { errorCode: 13 });
    const response = await api.get('/books');
    expect([response.status, response.error.code]).toEqual([500, 'internal_error']);
    expect(response.text).not.toMatch(/failCommand|Unauthorized/);
    expect(reported).toMatchObject([{ code: 13 }]);
  });

  test('is hidden by the driver where one retry mends it', async () => {
    await server.fail(['insert'], { closeConnection: true }, 1);
    expect((await REQUESTS.create(api)).status).toBe(201);
    expect(await shop.Book.countDocuments({ title: 'New' })).toBe(1);
  });

  test.each(['create', 'update', 'remove'])('does not acknowledge a %s that misses its write concern', async (kind) => {
    const writeConcernError = { code: 64, errmsg: 'waiting for replication timed out', errInfo: { wtimeout: true } };
    await server.fail(['insert', 'update', 'delete'], { writeConcernError });
    const response = await REQUESTS[kind](api, ids);
    expectUnavailable(response);
    expect(response.error.detail).toContain('may or may not have been applied');
  });
});

describe('a slow database', () => {
  test.each(Object.keys(REQUESTS))('gets queryTimeMs as maxTimeMS on every command of a %s', async (kind) => {
    const commands = await commandsDuring(connection, () => REQUESTS[kind](api, ids));
    expect(commands).not.toEqual([]);
    const unbounded = commands.filter(({ name, maxTimeMS }) => name !== 'hello' && maxTimeMS !== 10_000);
    expect(unbounded).toEqual([]);
  });

  test.each(Object.keys(REQUESTS))('names queryTimeMs when it stops a %s', async (kind) => {
    await server.configure('maxTimeAlwaysTimeOut', 'alwaysOn');
    const response = await REQUESTS[kind](api, ids).finally(() => server.configure('maxTimeAlwaysTimeOut', 'off'));
    expectUnavailable(response, 'query_timeout');
    await expectUnchanged();
    expect(response.error.meta).toEqual({ limit: 10_000, limit_name: 'queryTimeMs' });
  });

  test('is not waited for when it ignores the limit', async () => {
    const answers: string[] = [];
    const listener = ({ commandName }) => answers.push(commandName);
    connection.getClient().on('commandFailed', listener);
    await server.fail(DATA_COMMANDS, { blockConnection: true, blockTimeMS: 6000, errorCode: TIME_LIMIT });
    const kinds = ['read', 'create'];
    const responses = await Promise.all(kinds.map((kind) => REQUESTS[kind](hasty, ids)));
    expect(answers).toEqual([]);
    for (const response of responses) expectUnavailable(response);
    // Their late failures must go nowhere: Jest fails a test on an unhandled rejection.
    await eventually('the server answers', () => answers.length === kinds.length);
    connection.getClient().off('commandFailed', listener);
    expect(reported).toHaveLength(kinds.length);
  });
});

describe('a transaction', () => {
  const expectOneBatch = async () => {
    expect(await shop.Book.countDocuments({ title: 'New' })).toBe(1);
    expect(await shop.Tag.countDocuments({ name: 'new' })).toBe(1);
    expect(hooks.filter((name) => name === 'after')).toHaveLength(1);
    expect(reported).toEqual([]);
  };

  test.each([
    ['a write conflict', 'insert', { errorCode: WRITE_CONFLICT }],
    ['an election', 'insert', { errorCode: NOT_PRIMARY }],
    ['a dropped connection', 'insert', { closeConnection: true }],
    ['a commit that the server has aborted', 'commitTransaction', { errorCode: NO_SUCH_TRANSACTION }],
  ])('starts again after %s, and applies once', async (_, command, how) => {
    await server.fail([command], how, 2);
    // A commit that only pretends to fail leaves its transaction open, but a batch of inserts does not wait for that.
    const commands = await commandsDuring(connection, async () => expect((await REQUESTS.batch(api)).status).toBe(200));
    expect(commands.filter(({ startTransaction }) => startTransaction)).toHaveLength(3);
    await expectOneBatch();
  });

  test.each([
    ['never reached the server', { closeConnection: true }],
    ['failed on the way', { errorCode: HOST_UNREACHABLE, errorLabels: ['RetryableWriteError'] }],
    ['was applied but not confirmed', { writeConcernError: { code: 64, errmsg: 'waiting for replication' } }],
  ])('repeats only the commit when that %s', async (_, how) => {
    await server.fail(['commitTransaction'], how, 3);
    const commands = await commandsDuring(connection, async () => expect((await REQUESTS.batch(api)).status).toBe(200));
    expect([countOf(commands, 'insert'), countOf(commands, 'commitTransaction')]).toEqual([2, 4]);
    await expectOneBatch();
  });

  test('is a 503, and is not run again, when the result of its commit stays unknown', async () => {
    await server.fail(['commitTransaction'], { writeConcernError: { code: 64, errmsg: 'waiting for replication' } });
    const commands = await commandsDuring(connection, async () => expectUnavailable(await REQUESTS.batch(hasty)));
    expect(countOf(commands, 'insert')).toBe(2);
    expect(hooks).toEqual(['before']);
  });

  test('is a 409 with nothing applied when conflicts outlast queryTimeMs', async () => {
    await server.fail(['delete'], { errorCode: WRITE_CONFLICT });
    const { status, error } = await REQUESTS.cascade(hasty, ids);
    expect([status, error.code]).toEqual([409, 'write_conflict']);
    await expectUnchanged();
  });

  test('runs the after hooks of a repeated cascade once for each row', async () => {
    const how = { failCommands: ['delete'], errorCode: WRITE_CONFLICT, namespace: 'shop.books' };
    await server.configure('failCommand', { times: 2 }, how);
    const commands = await commandsDuring(connection, () => REQUESTS.cascade(api, ids));
    expect(commands.filter(({ startTransaction }) => startTransaction)).toHaveLength(3);
    expect(hooks).toEqual(['removed', 'removed']);
    expect(await shop.Book.countDocuments()).toBe(0);
  });

  test('leaves no lock behind when it fails half way', async () => {
    await server.fail(['insert'], { errorCode: TIME_LIMIT });
    const update = { op: 'update', ...bookWith({ title: 'Lost' }, ids.book) };
    expectUnavailable(await api.batch([update, { op: 'add', ...bookWith({}) }]), 'query_timeout');
    await expectUnchanged();
    expect((await REQUESTS.update(api, ids)).status).toBe(200);
  });
});
