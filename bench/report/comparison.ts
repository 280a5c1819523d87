import type { Job } from '../harness/jobs';
import { CONNECTIONS } from '../harness/load';
import type { Options } from '../harness/options';
import { median } from '../harness/rounds';
import { type ServerName, SERVERS } from '../harness/servers';
import { cpu, FIRST_WARMUP_FACTOR, type Metric, p99, rate, ratioOf, type Results, valuesOf } from '../harness/timing';
import type { Memory } from '../servers/contract';
import { figure, mebibytes, table, withRatio } from './format';

/** Figures to print under a server's row, such as its targets. */
export type Marks = Partial<Record<ServerName, Record<string, Record<Job, number>>>>;

const spreadOf = (values: number[]): number => (Math.max(...values) - Math.min(...values)) / median(values);

/** The tables that compare each server with the hand-written route, as blocks of Markdown. */
export function comparison(
  results: Results,
  options: Options,
  marks: { rate?: Marks; commands?: Marks } = {},
): string[] {
  const { jobs, rounds, seconds, warmup, warmupRequests } = options;
  const practice = warmupRequests
    ? `${warmupRequests} requests of warm-up for each job`
    : `${warmup} s of warm-up (${FIRST_WARMUP_FACTOR} times that for the first job)`;
  const servers = [...results.keys()];
  const grid = (title: string, cell: (name: ServerName, job: Job) => string, under: Marks = {}) =>
    table(
      [title, ...jobs],
      servers.flatMap((name) => [
        [SERVERS[name].label, ...jobs.map((job) => cell(name, job))],
        ...Object.entries(under[name] ?? {}).map(([label, byJob]) => [
          `_${label}_`,
          ...jobs.map((job) => `_${byJob[job]}_`),
        ]),
      ]),
    );
  const medianOf = (metric: Metric, name: ServerName, job: Job) => median(valuesOf(results, metric, name, job));
  const ratio = (metric: Metric, name: ServerName, job: Job) => ratioOf(results, metric, name, 'hand', job);
  const both = (metric: Metric) => (name: ServerName, job: Job) =>
    withRatio(medianOf(metric, name, job), ratio(metric, name, job));
  function memory(name: ServerName, kind: keyof Memory): string {
    const bytes = results.get(name)!.memory[kind];
    return withRatio(mebibytes(bytes), bytes / results.get('hand')!.memory[kind]);
  }

  return [
    `${CONNECTIONS} connections; ${practice}, ` +
      `then ${rounds} interleaved rounds of about ${seconds} s. ` +
      'A ratio is the median of the ratios to the hand-written route in the same round. The figure itself is in brackets.',
    grid(
      'Requests a second',
      (name, job) => (name === 'hand' ? `(${figure(medianOf(rate, name, job))})` : ratio(rate, name, job).toFixed(2)),
      marks.rate,
    ),
    grid(
      'Database commands for a request',
      (name, job) => String(results.get(name)!.commands.get(job)),
      marks.commands,
    ),
    grid('Server CPU for a request, ms', both(cpu)),
    grid('p99 latency over all rounds, ms', both(p99)),
    table(
      ['Memory over all jobs, MiB', 'Peak resident', 'Retained after GC'],
      servers.map((name) => [SERVERS[name].label, memory(name, 'peakRss'), memory(name, 'retained')]),
    ),
    grid(
      'Fastest round less slowest, as a share of the median',
      (name, job) => `${Math.round(spreadOf(valuesOf(results, rate, name, job)) * 100)}%`,
    ),
  ];
}
