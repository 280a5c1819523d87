// A request that counts the tasks of one or two projects must not grow with the tasks of the tenant's other projects.
import assert from 'node:assert/strict';
import { projectId } from '../data/rows';
import { seedTasks, type Store, TASKS_PER_PROJECT } from '../data/seed';
import { examinedSoFar } from '../harness/commands';
import type { Databases } from '../harness/database';
import { get } from '../harness/dialects';
import type { Options } from '../harness/options';
import { median, medianRatio } from '../harness/rounds';
import { fetchDocument, type Server, startServer } from '../harness/servers';
import { figure, print, progress, table } from '../report/format';
import { atMost, type Target } from '../report/targets';

const SIZES = [20_000, 200_000];
const FLAT = 1.2;
const TIMING_MS = 2500;
const LEAST_ROUNDS = 4;

/** Every project has as many tasks, so the id decides the order. */
const CASES = [
  {
    label: 'sort two rows by a Count',
    query: `filter=id=in=(${projectId(0)},${projectId(1)})&sort=-taskCount`,
    ids: [projectId(1), projectId(0)],
  },
  { label: 'id==X;taskCount>1', query: `filter=id==${projectId(0)};taskCount>1`, ids: [projectId(0)] },
];
type Case = (typeof CASES)[number];

async function ask(server: Server, { query, ids }: Case) {
  const before = await examinedSoFar(server.store);
  const began = performance.now();
  const document = await fetchDocument(server, get(`/projects?${query}`));
  const milliseconds = performance.now() - began;
  assert.deepEqual(
    [document!.data].flat().map(({ id, attributes }) => [id, attributes.taskCount]),
    ids.map((id) => [id, TASKS_PER_PROJECT]),
  );
  return { milliseconds, examined: (await examinedSoFar(server.store)) - before };
}

/** One request at a time, to each size in turn. The first half of the rounds is the warm-up. */
async function time(servers: Server[], subject: Case) {
  const samples = servers.map((): Awaited<ReturnType<typeof ask>>[] => []);
  const end = performance.now() + TIMING_MS;
  for (let round = 0; round < LEAST_ROUNDS || performance.now() < end; round++)
    for (const [index, server] of servers.entries()) samples[index]!.push(await ask(server, subject));
  const warm = samples.map((rounds) => rounds.slice(rounds.length / 2));
  const times = warm.map((rounds) => rounds.map((round) => round.milliseconds));
  const examined = warm.map((rounds) => Math.min(...rounds.map((round) => round.examined)));
  return { label: subject.label, times: times.map(median), ratio: medianRatio(times[1]!, times[0]!), examined };
}

async function timeCases(stores: Store[], isRelease: boolean) {
  progress(`timing counts${isRelease ? ' on the release' : ''}`);
  const servers = await Promise.all(stores.map((store) => startServer({ file: 'ours-counts', isRelease }, store)));
  const results = [];
  for (const subject of CASES) results.push(await time(servers, subject));
  await Promise.all(servers.map((server) => server.stop()));
  return results;
}

export async function counts(_options: Options, databases: Databases): Promise<Target[]> {
  const stores = SIZES.map(() => databases.empty('rules'));
  for (const [index, store] of stores.entries()) await seedTasks(store, SIZES[index]!);
  const ours = await timeCases(stores, false);
  const release = await timeCases(stores, true);

  const rows = (results: typeof ours, suffix = '') =>
    results.map(({ label, times, ratio, examined }) => [
      label + suffix,
      ...times.map(figure),
      ratio.toFixed(2),
      examined.map((count) => count.toLocaleString('en-US')).join(' and '),
    ]);
  print(
    '## Counts',
    table(
      ['Time for a request, ms', ...SIZES.map((size) => `${figure(size)} tasks`), 'Ratio', 'Keys and rows examined'],
      [...rows(ours), ...rows(release, ', the release')],
    ),
  );
  return ours.flatMap(({ label, ratio, examined }) => [
    atMost(`10 times the tasks, time: ${label}`, ratio, FLAT),
    atMost(`10 times the tasks, keys and rows examined: ${label}`, examined[1]! / examined[0]!, FLAT),
  ]);
}
