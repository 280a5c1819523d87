import { once } from 'node:events';
import mongoose from 'mongoose';
import { freshDatabaseName, startReplicaSet } from '../../scripts/mongod';
import { eventually } from '../support/eventually';
import { bookWith } from '../support/shop';
import { startShop } from '../support/shop-process';
import { checksOf } from './checks';
import { Publishers } from './publishers';
import { Repeaters } from './repeaters';
import { Writers } from './writers';

// Three mongod members and two API processes on loopback, written to while first the primary and then a process dies.

const DEADLINE_MS = 240_000;
const WRITES_PER_PHASE = 15;
const EVENTS_PER_PHASE = 5;
// Shorter than an election, so that some requests fail instead of waiting it out.
const LIMITS = { queryTimeMs: 1000 };
const ELECTIONS = { electionTimeoutMillis: 3000, heartbeatIntervalMillis: 250 };

// The transaction of a killed process holds its rows until the server ends it, which takes a minute by default.
const SHORT_TRANSACTIONS = ['--setParameter', 'transactionLifetimeLimitSeconds=6'];

const cleanUps: (() => Promise<unknown>)[] = [];
const totals = { passed: 0, failed: 0 };

async function check(name, work) {
  try {
    await work();
    totals.passed++;
    console.log(`ok    ${name}`);
  } catch (error: any) {
    totals.failed++;
    console.log(`FAIL  ${name}\n${error.message}`);
  }
}

/** Waits until each of these processes has acknowledged further writes of every kind. */
function progress({ outcomes }, apis, kinds = ['create', 'update', 'batch'], wanted = WRITES_PER_PHASE) {
  const start = outcomes.length;
  const acknowledged = (api, kind) =>
    outcomes.slice(start).filter((each) => each.api === api && each.kind === kind && each.status < 300).length;
  return eventually('writes of every kind succeed', () =>
    apis.every((api) => kinds.every((kind) => acknowledged(api, kind) >= wanted)),
  );
}

async function killPrimary(set, db) {
  const { primary } = await db.command({ hello: 1 });
  const member = set.servers.find(({ instanceInfo }) => primary.endsWith(`:${instanceInfo.port}`));
  const { mongodProcess } = member.instanceInfo.instance;
  mongodProcess.kill('SIGKILL');
  await once(mongodProcess, 'exit');
  return primary;
}

async function scenario() {
  const { set, uri, description, stop } = await startReplicaSet({
    count: 3,
    configSettings: ELECTIONS,
    args: SHORT_TRANSACTIONS,
  });
  cleanUps.push(stop);
  console.log(`Three members of ${description}, and two API processes`);
  const dbName = freshDatabaseName('cluster');
  const client = await new mongoose.mongo.MongoClient(uri, { readConcernLevel: 'majority' }).connect();
  cleanUps.push(() => client.close());
  const db = client.db(dbName);

  const startApi = async () => {
    const api = await startShop(uri, { dbName, w: 'majority' }, LIMITS, { hasCatalogue: true });
    cleanUps.push(api.kill);
    return api;
  };
  const [survivor, victim] = [await startApi(), await startApi()];
  const shared = await eventually('a first write succeeds', async () => {
    return (await survivor.post('/books', bookWith({ title: 'shared' }))).body.data;
  });
  const writers = new Writers([survivor, victim], shared.id);
  const repeaters = new Repeaters([survivor, victim]);
  const publishers = await Publishers.start([survivor, victim]);
  const allProgress = (apis) =>
    Promise.all([progress(writers, apis), progress(publishers, apis, ['create', 'raise'], EVENTS_PER_PHASE)]);

  await check('both processes take writes', () => allProgress([survivor, victim]));
  await check('both resume, with no restart, after the primary is killed', async () => {
    const killed = await killPrimary(set, db);
    await eventually('another member is primary', async () => {
      // The driver does not retry this command, and may still send it to the member that was killed.
      const hello = await db.command({ hello: 1 }).catch(() => undefined);
      return hello?.primary !== undefined && hello.primary !== killed;
    });
    await allProgress([survivor, victim]);
  });
  await check('one process carries on after the other is killed', async () => {
    await victim.kill();
    await allProgress([survivor]);
  });
  await Promise.all([writers.stop(), repeaters.stop(), publishers.stop()]);

  for (const [name, work] of Object.entries(await checksOf(db, writers, { survivor, victim }))) await check(name, work);
  await check('every write that is repeated with its Idempotency-Key is applied exactly once', () =>
    repeaters.check(db),
  );
  await mongoose.connect(uri, { dbName, w: 'majority' });
  cleanUps.push(() => mongoose.disconnect());
  await check('two workers empty the outbox', () => publishers.deliver());
  for (const [name, work] of Object.entries(await publishers.checks(db))) await check(name, work);
  console.log(publishers.summary);
  console.log(`Made ${repeaters.writes} writes with a key, with ${repeaters.repeats} repeats`);
  const { creates, updates, batches, outcomes } = writers;
  const answered = (status) => outcomes.filter((each) => each.status === status).length;
  console.log(
    `Acknowledged ${creates.length} creates, ${updates.length} updates and ${batches.length} batches; ` +
      `answered 412 ${answered(412)} times and 503 ${answered(503)} times`,
  );
}

async function main() {
  const cutShort = new Promise((_, reject) => {
    setTimeout(() => reject(new Error(`The run took more than ${DEADLINE_MS / 1000} s.`)), DEADLINE_MS);
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => reject(new Error(`Stopped by ${signal}.`)));
  });
  await check('the run comes to its end', () => Promise.race([scenario(), cutShort]));
  for (const cleanUp of cleanUps.reverse()) await cleanUp().catch((error) => console.error(error));
  console.log(`${totals.passed} passed, ${totals.failed} failed`);
  process.exit(totals.failed > 0 ? 1 : 0);
}

void main();
