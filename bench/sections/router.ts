import { range } from '../data/rows';
import type { Databases } from '../harness/database';
import type { Job } from '../harness/jobs';
import type { Options } from '../harness/options';
import { median } from '../harness/rounds';
import { cpu, measure, type Metric, rate, ratioOf, type Results } from '../harness/timing';
import { print, progress, table } from '../report/format';
import { atLeast, type Target } from '../report/targets';

const ROUTER_AGAINST_MOUNTED = 0.85;
/** The jobs whose answers hold many links. */
const LIST_JOBS: readonly Job[] = ['page', 'compound'];
const PAIR = ['ours', 'ours-router'] as const;

/**
 * Compares `router()` with hand-mounted routes on lists. One pair of processes is too few for that:
 * its ratio can be off by half of what the links cost, so the pair is started afresh several times.
 */
export async function router(options: Options, databases: Databases): Promise<Target[]> {
  const { pairs } = options;
  const jobs = options.jobs.filter((job) => LIST_JOBS.includes(job));
  if (jobs.length === 0) return [];
  const runs: Results[] = [];
  for (const index of range(pairs)) {
    progress(`router: pair ${index + 1} of ${pairs}`);
    const servers = index % 2 ? PAIR.toReversed() : [...PAIR];
    runs.push(await measure('plain', { ...options, servers, jobs, profile: undefined }, databases));
  }

  const ratios = (metric: Metric, job: Job) => runs.map((run) => ratioOf(run, metric, 'ours-router', 'ours', job));
  const row = (label: string, figureOf: (job: Job) => number) => [
    label,
    ...jobs.map((job) => figureOf(job).toFixed(2)),
  ];
  print(
    '## The router',
    `router() with all its links, as a ratio to hand-mounted routes: the median of ${pairs} pairs of fresh processes, ` +
      'each with no rules.',
    table(
      ['', ...jobs],
      [
        row('Requests a second', (job) => median(ratios(rate, job))),
        row('Lowest pair', (job) => Math.min(...ratios(rate, job))),
        row('Highest pair', (job) => Math.max(...ratios(rate, job))),
        row('Server CPU per request', (job) => median(ratios(cpu, job))),
      ],
    ),
  );
  return jobs.map((job) =>
    atLeast(`ours-router / ours, requests a second: ${job}`, median(ratios(rate, job)), ROUTER_AGAINST_MOUNTED),
  );
}
