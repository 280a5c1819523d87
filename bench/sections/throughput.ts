import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Databases } from '../harness/database';
import type { Job } from '../harness/jobs';
import { CONNECTIONS } from '../harness/load';
import type { Options } from '../harness/options';
import { median } from '../harness/rounds';
import { type ServerName, SERVERS } from '../harness/servers';
import {
  cpu,
  FIRST_WARMUP_FACTOR,
  measure,
  type Metric,
  p99,
  rate,
  ratioOf,
  type Results,
  valuesOf,
} from '../harness/timing';
import { barChart } from '../report/chart';
import { mebibytes, print, progress, table, withRatio } from '../report/format';
import { ahead, atLeast, atMost, type Target } from '../report/targets';
import type { Memory } from '../servers/contract';
import { LIST_JOBS, ROUTER_AGAINST_MOUNTED } from './router';

const AGAINST_HAND: Record<Job, number> = { one: 1, page: 1, compound: 1.15, update: 0.9, create: 0.9 };
const MEMORY_AGAINST_HAND = 1.2;

const spreadOf = (values: number[]): number => (Math.max(...values) - Math.min(...values)) / median(values);

function report(results: Results, { servers, jobs, rounds, seconds, warmup, profile }: Options): void {
  const grid = (cell: (name: ServerName, job: Job) => string) =>
    table(
      ['Server', ...jobs],
      servers.map((name) => [SERVERS[name].label, ...jobs.map((job) => cell(name, job))]),
    );
  const ratios = (metric: Metric) =>
    grid((name, job) =>
      withRatio(median(valuesOf(results, metric, name, job)), ratioOf(results, metric, name, 'hand', job)),
    );
  const memory = (name: ServerName, kind: keyof Memory) =>
    withRatio(
      mebibytes(results.get(name)!.memory[kind]),
      results.get(name)!.memory[kind] / results.get('hand')!.memory[kind],
    );

  print(
    '## Throughput',
    `${CONNECTIONS} connections; ${warmup} s of warm-up (${FIRST_WARMUP_FACTOR} times that for the first job), ` +
      `then ${rounds} interleaved rounds of about ${seconds} s. ` +
      'Each cell is the median of the ratios to the hand-written route in the same round, with the median figure in brackets. ' +
      'That route runs twice: how far the second lies from 1 is the error of this run.',
    ...(servers.includes('fortune') ? ['Fortune answers an update with 204 and no document.'] : []),
    ...(profile ? [`**${profile} ran under the profiler, which slows it.**`] : []),
    '### Requests a second (higher is better)',
    ratios(rate),
    '### Server CPU per request, ms (lower is better)',
    ratios(cpu),
    '### p99 latency over all rounds, ms (lower is better)',
    ratios(p99),
    '### Memory over all jobs, MiB (lower is better)',
    table(
      ['Server', 'Peak resident', 'Retained after GC'],
      servers.map((name) => [SERVERS[name].label, memory(name, 'peakRss'), memory(name, 'retained')]),
    ),
    '### Noise: fastest round less slowest, as a share of the median',
    grid((name, job) => `${Math.round(spreadOf(valuesOf(results, rate, name, job)) * 100)}%`),
  );
}

function targetsOf(results: Results, jobs: Job[]): Target[] {
  function compare(
    name: ServerName,
    baseline: ServerName,
    judge: (what: string, ratio: number, job: Job) => Target,
    judged = jobs,
  ) {
    if (!results.has(name) || !results.has(baseline)) return [];
    return judged.map((job) =>
      judge(`${name} / ${baseline}, requests a second: ${job}`, ratioOf(results, rate, name, baseline, job), job),
    );
  }
  const peak = (name: ServerName) => results.get(name)!.memory.peakRss;
  return [
    ...compare('ours', 'hand', (what, ratio, job) => atLeast(what, ratio, AGAINST_HAND[job])),
    ...compare('ours-http', 'fortune', ahead),
    ...compare(
      'ours-router',
      'ours',
      (what, ratio) => atLeast(what, ratio, ROUTER_AGAINST_MOUNTED),
      jobs.filter((job) => !LIST_JOBS.includes(job)),
    ),
    ...(results.has('ours')
      ? [atMost('ours / hand, peak resident memory', peak('ours') / peak('hand'), MEMORY_AGAINST_HAND)]
      : []),
  ];
}

function writeChart(path: string, results: Results, { servers, jobs }: Options): void {
  const series = servers.map((name) => ({
    label: SERVERS[name].label,
    highlighted: name.startsWith('ours'),
    ratios: jobs.map((job) => ratioOf(results, rate, name, 'hand', job)),
  }));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, barChart('Requests a second, relative to a hand-written route (higher is better)', jobs, series));
  progress(`wrote ${path}`);
}

export async function throughput(options: Options, databases: Databases): Promise<Target[]> {
  const results = await measure(options, databases);
  report(results, options);
  if (options.chart) writeChart(options.chart, results, options);
  return targetsOf(results, options.jobs);
}
