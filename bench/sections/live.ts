// Live queries in the application with rules. Every listener follows a sorted page of 10 of its tenant's articles.
import { setTimeout as sleep } from 'node:timers/promises';
import { CATEGORIES } from '../data/rows';
import { seedTenants, type Store } from '../data/seed';
import { type Child, startChild } from '../harness/child';
import { readsSoFar } from '../harness/commands';
import type { Databases } from '../harness/database';
import { loadJob } from '../harness/load';
import type { Options } from '../harness/options';
import { median, medianRatio, percentile } from '../harness/rounds';
import { type Program, type Server, startServer } from '../harness/servers';
import { figure, print, progress, table, withRatio } from '../report/format';
import { atLeast, atMost, type Target } from '../report/targets';
import type { Listeners, WriteKind } from '../servers/listeners';

const CROWD = 1000;
const TENANTS = 500;
const LISTENERS_EACH = 10;
const WRITES_PER_SECOND = 20;
const WRITING_MS = 5000;
const JOBS = ['one', 'page'] as const;
const KINDS = ['update', 'insert'] as const;
const ROUNDS = 3;
/** Longer than `liveIntervalMs`, so that a stream is ready to read again at once. */
const REST_MS = 300;
const FOLLOWED = `/articles?filter[category]=${CATEGORIES[0]}&sort=-publishedAt&page[size]=10`;

interface Pair {
  server: Server;
  listeners: Child<Listeners>;
}

interface Writes {
  delays: number[];
  /** For one write. */
  commands: number;
}

async function start(program: Omit<Program, 'file'>, store: Store): Promise<Pair> {
  const server = await startServer({ file: 'ours-live', ...program }, store);
  const listeners = startChild<Listeners>('servers/listeners.js');
  await listeners.call('prepare', { uri: store.uri, dbName: store.db.databaseName, url: server.origin + FOLLOWED });
  return { server, listeners };
}

const stop = ({ server, listeners }: Pair) => Promise.all([listeners.stop(), server.stop()]);

async function timeWrites(pair: Pair, tenant: string, kind: WriteKind, writes: number): Promise<Writes> {
  const delays: number[] = [];
  const commands: number[] = [];
  await sleep(REST_MS);
  while (commands.length < writes) {
    const before = await readsSoFar(pair.server.store);
    delays.push(...(await pair.listeners.call('writeOnce', tenant, kind)));
    // A listener that was woken for nothing sends no event, so its reads may come later.
    await sleep(REST_MS);
    commands.push((await readsSoFar(pair.server.store)) - before);
  }
  return { delays, commands: median(commands) };
}

/** The rates of ordinary reads with no writes and under writes, and the listeners' delays under both loads. */
async function readBeside({ server, listeners }: Pair, amount: number) {
  const amounts = { one: amount, page: Math.ceil(amount / 3) };
  const rates = JOBS.map((job) => ({ job, quiet: [] as number[], busy: [] as number[] }));
  let delays: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    for (const { job, quiet } of rates) quiet.push((await loadJob(server, job, amounts[job])).perSecond);
    await listeners.call('startWriting', WRITES_PER_SECOND);
    for (const { job, busy } of rates) busy.push((await loadJob(server, job, amounts[job])).perSecond);
    delays = delays.concat((await listeners.call('stopWriting')).delays);
    await sleep(REST_MS);
  }
  const shares = rates.map(({ job, quiet, busy }) => ({ job, rate: median(busy), share: medianRatio(busy, quiet) }));
  return { shares, delays };
}

async function oneQuery(isRelease: boolean, tenant: string, store: Store): Promise<Writes> {
  progress(`${CROWD} listeners to one query${isRelease ? ', on the release' : ''}`);
  const pair = await start({ isRelease }, store);
  await pair.listeners.call('open', [tenant], CROWD);
  // To warm up.
  await timeWrites(pair, tenant, 'update', 2);
  const writes = await timeWrites(pair, tenant, 'update', 5);
  await stop(pair);
  return writes;
}

async function manyTenants(tenants: string[], store: Store, { warmup }: Options) {
  progress(`${TENANTS * LISTENERS_EACH} narrow listeners`);
  const pair = await start({ settings: { narrow: true } }, store);
  const { server, listeners } = pair;
  const tenant = tenants[0]!;
  const timeBothKinds = async () => ({
    update: await timeWrites(pair, tenant, 'update', 9),
    insert: await timeWrites(pair, tenant, 'insert', 9),
  });

  await loadJob(server, 'one', Math.ceil(warmup / 3));
  await loadJob(server, 'page', Math.ceil(warmup / 20));
  const empty = await server.call('memory');
  await listeners.call('open', tenants, LISTENERS_EACH);
  await sleep(REST_MS);

  await listeners.call('startWriting', WRITES_PER_SECOND);
  await sleep(WRITING_MS);
  const writing = await listeners.call('stopWriting');
  const beside = await readBeside(pair, Math.ceil(warmup / 6));
  const among = await timeBothKinds();
  const bytesEach = ((await server.call('memory')).retained - empty.retained) / (TENANTS * LISTENERS_EACH);

  // Last, so that the baseline has the warmest code.
  await listeners.call('closeAllBut', tenant);
  await sleep(REST_MS * 5);
  const alone = await timeBothKinds();
  await stop(pair);
  return { alone, among, writing, beside, kilobytesEach: bytesEach / 1000 };
}

export async function live(options: Options, databases: Databases): Promise<Target[]> {
  const store = await databases.seeded('rules');
  const tenants = await seedTenants(store, TENANTS);
  const release = await oneQuery(true, tenants[1]!, store);
  const ours = await oneQuery(false, tenants[1]!, store);
  const { alone, among, writing, beside, kilobytesEach } = await manyTenants(tenants, store, options);

  const row = (label: string, { delays, commands }: { delays: number[]; commands?: number }) => [
    label,
    figure(median(delays)),
    figure(percentile(delays, 0.99)),
    String(commands ?? ''),
  ];
  const [crowd, all] = [figure(CROWD), figure(TENANTS * LISTENERS_EACH)];
  print(
    '## Live queries',
    table(
      ['Listeners and writes', 'Median delay, ms', 'p99 delay, ms', 'Read commands for a write'],
      [
        row(`${crowd} to one query, on the release`, release),
        row(`${crowd} to one query`, ours),
        ...KINDS.map((kind) => row(`${LISTENERS_EACH} narrow, one ${kind}`, alone[kind])),
        ...KINDS.map((kind) => row(`${all} narrow in ${TENANTS} tenants, one ${kind}`, among[kind])),
        row(`The same, ${figure(writing.writesPerSecond)} updates a second`, writing),
        row('The same, with ordinary reads at full load too', beside),
      ],
    ),
    table(
      [`Ordinary reads a second beside ${all} listeners`, ...JOBS],
      [['Under those updates, as a ratio to none', ...beside.shares.map(({ rate, share }) => withRatio(rate, share))]],
    ),
  );

  const delayRatio = (one: { delays: number[] }, other: Writes) => median(one.delays) / median(other.delays);
  return [
    atMost(`live, ${crowd} to one query: delay / the release's`, delayRatio(ours, release), 0.333),
    ...KINDS.flatMap((kind) => [
      atMost(`live, ${all} narrow: read commands for one ${kind}`, among[kind].commands, 6),
      atMost(`live, ${all} narrow: delay of one ${kind} / with 10`, delayRatio(among[kind], alone[kind]), 3),
    ]),
    atMost(`live, ${all} narrow: delay under writes / with 10`, delayRatio(writing, alone.update), 10),
    atMost(`live, ${all} narrow: delay under writes and reads / with 10`, delayRatio(beside, alone.update), 10),
    ...beside.shares.map(({ job, share }) => atLeast(`live, ${all} narrow: ${job} under writes / none`, share, 0.5)),
    atMost(`live, ${all} narrow: KB retained for each listener`, kilobytesEach, 50),
  ];
}
