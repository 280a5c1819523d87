import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { progress } from '../report/format';
import type { Application, Memory } from '../servers/contract';
import { countCommands } from './commands';
import type { Databases } from './database';
import { isWrite, type Job, warmupFor } from './jobs';
import { loadJob, type Sample } from './load';
import type { Options } from './options';
import { interleave, medianRatio, percentile } from './rounds';
import { COMPARED, type Server, type ServerName, startServer } from './servers';
import { verify } from './verify';

interface Result {
  samples: Map<Job, Sample[]>;
  /** How many commands the database gets for one request. */
  commands: Map<Job, number>;
  memory: Memory;
}
export type Results = Map<ServerName, Result>;
/** Gives a figure for each round, or one for them all. */
export type Metric = (samples: Sample[]) => number[];

export const rate: Metric = (samples) => samples.map((sample) => sample.perSecond);
export const cpu: Metric = (samples) => samples.map((sample) => sample.cpuMs);
// Over all rounds together: one round of a slow job has too few requests for a 99th percentile.
export const p99: Metric = (samples) => [
  percentile(
    samples.flatMap((sample) => sample.latenciesMs),
    0.99,
  ),
];

export const valuesOf = (results: Results, metric: Metric, name: ServerName, job: Job): number[] =>
  metric(results.get(name)!.samples.get(job)!);

export const ratioOf = (results: Results, metric: Metric, name: ServerName, baseline: ServerName, job: Job): number =>
  medianRatio(valuesOf(results, metric, name, job), valuesOf(results, metric, baseline, job));

/** Runs after the timed rounds, because the profiler slows the server. */
async function writeProfile(server: Server, job: Job, amount: number, folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `${server.store.application}-${server.name}-${job}.cpuprofile`);
  await server.call('startProfile');
  await loadJob(server, job, amount);
  await server.call('stopProfile', path);
  progress(`wrote ${path}, of ${amount} requests`);
}

async function timeJob(servers: Server[], job: Job, options: Options): Promise<Sample[][]> {
  progress(`timing ${job}`);
  const contenders = servers.map((server) => (amount: number) => loadJob(server, job, amount));
  const samples = await interleave(contenders, { ...options, warmup: warmupFor(job, options.warmup) });
  const profiled = servers.findIndex((server) => server.name === options.profile);
  if (profiled >= 0) {
    const amount = samples[profiled]!.reduce((sum, sample) => sum + sample.requests, 0);
    await writeProfile(servers[profiled]!, job, amount, options.profileDir);
  }
  return samples;
}

/** Starts the servers, checks their answers, times every job, and stops them. */
export async function measure(application: Application, options: Options, databases: Databases): Promise<Results> {
  const store = await databases.seeded(application);
  const servers: Server[] = [];
  for (const name of options.servers) servers.push(await startServer(COMPARED[name], store, name));
  for (const server of servers) await verify(server, options.jobs);

  const byJob = new Map<Job, Sample[][]>();
  for (const job of options.jobs) byJob.set(job, await timeJob(servers, job, options));

  const results: Results = new Map();
  for (const [index, server] of servers.entries()) {
    const samples = new Map(options.jobs.map((job) => [job, byJob.get(job)![index]!]));
    const memory = await server.call('memory');
    const commands = new Map<Job, number>();
    for (const job of options.jobs) commands.set(job, await countCommands(server, job));
    results.set(options.servers[index]!, { samples, commands, memory });
    // Again, to show that the writes left the read jobs as they were.
    await verify(
      server,
      options.jobs.filter((job) => !isWrite(job)),
    );
    await server.stop();
  }
  return results;
}

/** Two processes of one program can differ by a fifth for their whole lives, so more rounds alone do not settle a ratio. */
export async function measureInSets(
  application: Application,
  options: Options,
  databases: Databases,
): Promise<Results> {
  const results = await measure(application, options, databases);
  for (let set = 2; set <= options.sets; set++) {
    progress(`starting set ${set} of ${options.sets}`);
    for (const [name, { samples, memory }] of await measure(
      application,
      { ...options, profile: undefined },
      databases,
    )) {
      const pooled = results.get(name)!;
      for (const [job, more] of samples) pooled.samples.get(job)!.push(...more);
      if (memory.peakRss > pooled.memory.peakRss) pooled.memory = memory;
    }
  }
  return results;
}
