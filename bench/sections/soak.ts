import { range } from '../data/rows';
import type { Databases } from '../harness/database';
import { type Job, JOBS } from '../harness/jobs';
import { loadJob } from '../harness/load';
import type { Options } from '../harness/options';
import { COMPARED, type ServerName, startServer } from '../harness/servers';
import { verify } from '../harness/verify';
import { figure, mebibytes, print, progress, table } from '../report/format';
import { atMost, type Target } from '../report/targets';
import type { Memory } from '../servers/contract';

const STEPS = 10;
/** Compiled code and pools still grow before this step. */
const SETTLED = 3;
/** Over a default run, this is a leak of about 30 bytes a request. */
const FLAT = 1.05;
/** Percent of requests. Mostly cheap ones, since a leak shows by the number of requests and not their size. */
const MIX: Record<Job, number> = { one: 88, page: 2, compound: 1, update: 6, create: 3 };

interface Reading extends Memory {
  requests: number;
}

async function soakServer(name: ServerName, total: number, databases: Databases): Promise<Reading[]> {
  progress(`soaking ${name}`);
  const server = await startServer(COMPARED[name], await databases.seeded('plain'), name);
  await verify(server, JOBS);
  const readings: Reading[] = [];
  let requests = 0;
  while (readings.length < STEPS) {
    for (const job of JOBS)
      requests += (await loadJob(server, job, Math.round((total * MIX[job]) / STEPS / 100))).requests;
    readings.push({ requests, ...(await server.call('memory')) });
  }
  await server.stop();
  return readings;
}

export async function soak({ servers, soakRequests }: Options, databases: Databases): Promise<Target[]> {
  const runs = new Map<ServerName, Reading[]>();
  for (const name of servers) {
    if (name === 'hand' || name === 'ours') runs.set(name, await soakServer(name, soakRequests, databases));
  }

  const hand = runs.get('hand')!;
  const sizes = ({ retained, rss }: Reading) => [retained, rss].map((bytes) => figure(mebibytes(bytes)));
  print(
    '## Soak',
    `Memory in MiB after a full collection. The requests: ${JOBS.map((job) => `${MIX[job]}% ${job}`).join(', ')}.`,
    table(
      ['Requests', ...[...runs.keys()].flatMap((name) => [`${name}, retained`, `${name}, resident`])],
      range(STEPS).map((step) => [
        figure(hand[step]!.requests),
        ...[...runs.values()].flatMap((run) => sizes(run[step]!)),
      ]),
    ),
  );

  const ours = runs.get('ours');
  if (!ours) return [];
  const [settled, last] = [ours[SETTLED - 1]!, ours.at(-1)!];
  const span = `after ${figure(last.requests)} requests / after ${figure(settled.requests)}`;
  return [atMost(`ours, retained memory ${span}`, last.retained / settled.retained, FLAT)];
}
