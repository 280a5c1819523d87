import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { router } from 'jsonapify-ts';
import { MongoMemoryServer } from 'mongodb-memory-server-core';
import mongoose from 'mongoose';
import { startReplicaSet } from '../../../scripts/mongod';
import { findBinary } from '../../../scripts/mongod/binary';
import { commandsDuring, useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { mongooses } from '../../support/mongooses';
import { useTwoMembers } from '../settings/two-members';
import { changeStreamsOn, declareBoard, titlesOf, useListeners } from './board';

let api;
const server = useServer((req, res) => api(req, res));
const { listen, request } = useListeners((path, init) => fetch(server.origin + path, init));

function serve(connection, limits = {}) {
  const board = declareBoard(connection, { scope: true });
  api = router({ registry: board.registry, limits: { liveIntervalMs: 10, ...limits }, onError: () => {} });
  return board;
}

async function expectUnavailable(reason) {
  const response = await request('/cards');
  const { errors } = (await response.json()) as any;
  expect(errors).toMatchObject([{ status: '400', code: 'live_unavailable', detail: expect.stringContaining(reason) }]);
}

async function kill(member) {
  const { mongodProcess } = member.instanceInfo.instance;
  mongodProcess.kill('SIGKILL');
  await once(mongodProcess, 'exit');
}

describe('three members', () => {
  const connection = mongoose.createConnection();
  let database;
  beforeAll(async () => {
    database = await startReplicaSet({
      count: 3,
      configSettings: { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 250 },
      args: ['--setParameter', 'enableTestCommands=1'],
    });
    await connection.openUri(database.uri, { dbName: 'board', heartbeatFrequencyMS: 500 });
  }, 120_000);
  afterAll(async () => {
    await connection.close(true);
    await database.stop();
  });

  it('keeps one stream right through a failover that loses a write, and ends it when the database stays away', async () => {
    const { Card } = serve(connection, { queryTimeMs: 40_000 });
    await Card.collection.insertOne({ title: 'kept' }, { writeConcern: { w: 3 } });
    const { primary, hosts } = await connection.db!.command({ hello: 1 });
    const replicate = async (mode) => {
      for (const host of hosts.filter((each) => each !== primary)) {
        const client = new mongoose.mongo.MongoClient(`mongodb://${host}`, { directConnection: true });
        await client.db('admin').command({ configureFailPoint: 'stopReplProducer', mode });
        await client.close();
      }
    };
    await replicate('alwaysOn');
    await Card.collection.insertOne({ title: 'lost' }, { writeConcern: { w: 1 } });
    const stream = await listen('/cards');
    await stream.until((body) => titlesOf(body) === 'kept,lost');

    const { servers } = database.set;
    const old = servers.find(({ instanceInfo }) => primary.endsWith(`:${instanceInfo.port}`));
    await kill(old);
    await replicate('off');
    await stream.until((body) => titlesOf(body) === 'kept');
    await Card.create({ title: 'later' });
    await stream.until((body) => titlesOf(body) === 'kept,later');
    expect(stream.hasEnded).toBe(false);

    api = router({
      registry: declareBoard(connection.useDb('board'), { scope: true }).registry,
      onError: () => {},
      limits: { queryTimeMs: 2000 },
    });
    const impatient = await listen('/cards');
    await Promise.all(servers.filter((member) => member !== old).map(kill));
    await impatient.ended();
    expect(impatient.events.at(-1)).toMatchObject({ event: 'failure', body: { errors: [{ status: '503' }] } });
  }, 120_000);
});

describe('a server with logins', () => {
  const members = useTwoMembers();

  it('is unavailable to a user who may only find', async () => {
    const privileges = [{ resource: { db: 'limited', collection: 'cards' }, actions: ['find'] }];
    await members.db('admin').command({ createRole: 'finder', privileges, roles: [] });
    await members.db('admin').command({ createUser: 'finder', pwd: 'finder', roles: ['finder'] });
    serve(await members.connect(mongoose, { dbName: 'limited', auth: { username: 'finder', password: 'finder' } }));
    await expectUnavailable('no right');
  });

  const MAX_TIME_EXPIRED = 50;
  it.each([
    ['prompt', []],
    ['slow', ['count']],
  ])(
    'shows a write that was still replicating when a majority read opened the stream, on a %s server',
    async (appName, failCommands) => {
      const options = {
        appName,
        dbName: appName,
        readConcernLevel: 'majority',
        serverApi: { version: '1', strict: true },
      };
      const { Card } = serve(await members.connect(mongoose, options));
      await Card.collection.insertOne({ title: 'one' }, { writeConcern: { w: 2 } });
      let stream;
      await members.whileLagging(async () => {
        // The secondary may still take the batch that it was waiting for.
        await Card.collection.insertOne({ title: 'two' }, { writeConcern: { w: 1 } });
        await Card.collection.insertOne({ title: 'three' }, { writeConcern: { w: 1 } });
        // The count that finds the majority's last write runs out of time.
        await members.whileFailing({ appName, failCommands, errorCode: MAX_TIME_EXPIRED }, async () => {
          stream = await listen('/cards');
        });
        expect(titlesOf(await stream.until())).not.toContain('three');
      });
      await stream.until((body) => titlesOf(body) === 'one,two,three');
    },
  );

  it('follows more databases than its pool has connections, with rights to those databases alone', async () => {
    const names = Array.from({ length: 12 }, (_, index) => `tenant${index}`);
    const privileges = names.map((db) => ({ resource: { db, collection: '' }, actions: ['find', 'changeStream'] }));
    await members.db('admin').command({ createRole: 'watcher', privileges, roles: [] });
    await members.db('admin').command({ createUser: 'watcher', pwd: 'watcher', roles: ['watcher'] });
    const auth = { username: 'watcher', password: 'watcher' };
    const connection = await members.connect(mongoose, { auth, maxPoolSize: 8 });
    const waits = new Map();
    connection.getClient().on('commandStarted', ({ command, databaseName }) => {
      if (command.getMore) waits.set(databaseName, command.maxTimeMS);
    });
    const streams: any[] = [];
    for (const name of names) {
      const { registry } = declareBoard(connection.useDb(name), { scope: true, live: { narrow: true } });
      api = router({ registry, limits: { liveIntervalMs: 10 } });
      streams.push(await listen(`/cards?filter=title==${name}`));
    }
    for (const name of names) await members.db(name).collection('cards').insertOne({ title: name });
    for (const [index, name] of names.entries()) await streams[index].until((body) => titlesOf(body) === name);
    await eventually('each has asked for changes', () => waits.size === names.length);
    expect([...waits.values()].filter((ms) => ms > 1)).toHaveLength(2);
  });

  it('opens a new change stream after an error that the driver cannot resume from, and misses nothing', async () => {
    const connection = await members.connect(mongoose, { dbName: 'broken', appName: 'broken' });
    const { Card } = serve(connection);
    const stream = await listen('/cards');
    const historyLost = { failCommands: ['getMore'], errorCode: 286, appName: 'broken' };
    await members.whileFailing(historyLost, async () => {
      await Card.create({ title: 'one' });
      await stream.until((body) => titlesOf(body) === 'one');
      await Card.create({ title: 'two' });
    });
    await eventually('a stream is open again', async () => (await changeStreamsOn(connection)) > 0);
    await Card.create({ title: 'three' });
    await stream.until((body) => titlesOf(body) === 'one,two,three');
  });

  it("keeps a quiet change stream under a client's own time limit and read concern", async () => {
    const options = { dbName: 'timed', timeoutMS: 900, readConcernLevel: 'local' };
    const connection = await members.connect(mongooses.at(-1), options);
    const { Card } = serve(connection);
    const stream = await listen('/cards');
    let waits = 0;
    connection.getClient().on('commandSucceeded', ({ commandName }) => (waits += Number(commandName === 'getMore')));
    const commands = await commandsDuring(connection, () => eventually('it has waited twice', () => waits >= 2));
    expect(commands.filter(({ name }) => name === 'aggregate')).toEqual([]);
    await Card.create({ title: 'one' });
    await stream.until((body) => titlesOf(body) === 'one');
  });
});

it('is unavailable on a standalone server', async () => {
  const { path, version } = await findBinary();
  const instance = { storageEngine: 'wiredTiger' } as const;
  const standalone = await MongoMemoryServer.create({ binary: { systemBinary: path, version }, instance });
  const connection = await mongoose.createConnection(standalone.getUri()).asPromise();
  try {
    serve(connection);
    await expectUnavailable('standalone');
    await expectUnavailable('standalone');
  } finally {
    await connection.close(true);
    await standalone.stop();
  }
});

describe('over HTTP/2', () => {
  const connection = useDatabase();

  it('streams, and lets go when the client cancels', async () => {
    const { Card } = serve(connection);
    const http2 = createServer(api);
    await once(http2.listen(0, '127.0.0.1'), 'listening');
    const session = connect(`http://127.0.0.1:${(http2.address() as any).port}`);
    try {
      let text = '';
      const stream = session.request({ ':path': '/cards', accept: 'text/event-stream' });
      await once(
        stream.on('data', (chunk) => (text += chunk)),
        'data',
      );
      await Card.create({ title: 'second' });
      await eventually('the change arrives', () => text.includes('second'));
      stream.destroy();
      await eventually('the change stream closes', async () => (await changeStreamsOn(connection)) === 0);
    } finally {
      session.destroy();
      await new Promise((closed) => http2.close(closed));
    }
  });
});
