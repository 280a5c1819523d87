import { type Job, warmupFor } from '../harness/jobs';
import { CONNECTIONS } from '../harness/load';
import type { Options } from '../harness/options';
import { median } from '../harness/rounds';
import { COMPARED, type ServerName } from '../harness/servers';
import { cpu, type Metric, p99, rate, type Results, valuesOf } from '../harness/timing';
import { figure, mebibytes, table } from './format';

export function describeTiming({ jobs, rounds, seconds, warmup }: Options): string {
  return (
    `${CONNECTIONS} connections. Requests of warm-up: ${jobs.map((job) => `${job} ${warmupFor(job, warmup)}`).join(', ')}. ` +
    `Then ${rounds} rounds of about ${seconds} s for each server. A ratio is the median of the ratios within each round.`
  );
}

/** Each server's own figures, as blocks of Markdown. */
export function detailTables(results: Results, jobs: Job[]): string[] {
  const grid = (title: string, cell: (name: ServerName, job: Job) => string) =>
    table(
      [title, ...jobs],
      [...results.keys()].map((name) => [COMPARED[name].label, ...jobs.map((job) => cell(name, job))]),
    );
  const medianOf = (metric: Metric) => (name: ServerName, job: Job) =>
    figure(median(valuesOf(results, metric, name, job)));

  return [
    grid('Requests a second', medianOf(rate)),
    grid('Database commands for a request', (name, job) => String(results.get(name)!.commands.get(job))),
    grid('Server CPU for a request, ms', medianOf(cpu)),
    grid('p99 latency over all rounds, ms', medianOf(p99)),
    table(
      ['Memory over all jobs, MiB', 'Peak resident', 'Retained after GC'],
      [...results].map(([name, { memory }]) => [
        COMPARED[name].label,
        figure(mebibytes(memory.peakRss)),
        figure(mebibytes(memory.retained)),
      ]),
    ),
  ];
}
