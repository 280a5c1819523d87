// What the sections that time several servers have in common.
import type { Job } from '../harness/jobs';
import type { Options } from '../harness/options';
import type { ServerName } from '../harness/servers';
import { rate, ratioOf, type Results } from '../harness/timing';
import { table } from '../report/format';
import { atLeast, atMost, type Target } from '../report/targets';

const PEAK_MEMORY = 1.1;

/** One server's requests a second, as a ratio to another's. */
export interface Contest {
  label: string;
  name: ServerName;
  baseline: ServerName;
  least?: Record<Job, number>;
}

/** The options, narrowed to those of a section's servers that were asked for. */
export const among = (servers: ServerName[], options: Options): Options => ({
  ...options,
  servers: servers.filter((name) => options.servers.includes(name)),
});

const thatRan = (contests: Contest[], results: Results) =>
  contests.filter(({ name, baseline }) => results.has(name) && results.has(baseline));

export function contestTable(contests: Contest[], results: Results, jobs: Job[]): string {
  return table(
    ['Requests a second, as a ratio', ...jobs],
    thatRan(contests, results).flatMap(({ label, name, baseline, least }) => [
      [label, ...jobs.map((job) => ratioOf(results, rate, name, baseline, job).toFixed(2))],
      ...(least ? [['_target_', ...jobs.map((job) => `_${least[job]}_`)]] : []),
    ]),
  );
}

export function rateTargets(section: string, contests: Contest[], results: Results, jobs: Job[]): Target[] {
  return thatRan(contests, results).flatMap(({ name, baseline, least }) => {
    if (!least) return [];
    const ratio = (job: Job) => ratioOf(results, rate, name, baseline, job);
    return jobs.map((job) => atLeast(`${section}: ${name} / ${baseline}: ${job}`, ratio(job), least[job]));
  });
}

export function commandTargets(name: ServerName, most: Record<Job, number>, results: Results): Target[] {
  const counts = [...(results.get(name)?.commands ?? [])];
  return counts.map(([job, count]) => atMost(`rules: ${name}, commands: ${job}`, count, most[job]));
}

export function memoryTargets(section: string, name: ServerName, results: Results): Target[] {
  if (!results.has(name)) return [];
  const ratio = results.get(name)!.memory.peakRss / results.get('hand')!.memory.peakRss;
  return [atMost(`${section}: ${name} / hand, peak resident memory`, ratio, PEAK_MEMORY)];
}
