import autocannon, { type Result } from 'autocannon';
import type { Request } from './dialects';
import { isWrite, type Job, lastSerial, nextSerial } from './jobs';
import type { Server } from './servers';
import { settleWrites } from './verify';

export const CONNECTIONS = 8;

export interface Sample {
  requests: number;
  perSecond: number;
  /** The server's own, per request. */
  cpuMs: number;
  latenciesMs: number[];
}

/**
 * Sends a fixed number of requests and waits for them all. Stopping on a clock would leave some in flight,
 * which take CPU without being counted and spill into the next server's turn.
 */
export async function load(server: Server, request: Request | (() => Request), amount: number): Promise<Sample> {
  const latenciesMs: number[] = [];
  const cpuBefore = await server.call('cpuMicroseconds');
  let started = 0;
  let ended = 0;

  const result = await new Promise<Result>((resolve, reject) => {
    const options = {
      url: server.origin,
      connections: Math.min(CONNECTIONS, amount),
      amount,
      bailout: 1,
      timeout: 30,
      // It notices that it has finished only when it takes a sample.
      sampleInt: 20,
      requests: [
        typeof request === 'function'
          ? { setupRequest: (base: object) => ({ ...base, ...request() }) }
          : { ...request },
      ],
    };
    const run = autocannon(options, (error, result) => (error ? reject(error) : resolve(result)));
    started = performance.now();
    run.on('response', (_client, _status, _bytes, milliseconds) => {
      latenciesMs.push(milliseconds);
      ended = performance.now();
    });
  });

  if (result['2xx'] !== amount || result.errors > 0) {
    const statuses = JSON.stringify(result.statusCodeStats);
    throw new Error(
      `${server.name}: ${result['2xx']} of ${amount} requests succeeded, ${result.errors} errors, ${statuses}`,
    );
  }
  const cpuMs = ((await server.call('cpuMicroseconds')) - cpuBefore) / 1000 / amount;
  return { requests: amount, perSecond: (amount * 1000) / (ended - started), cpuMs, latenciesMs };
}

export async function loadJob(server: Server, job: Job, amount: number): Promise<Sample> {
  if (!isWrite(job)) return load(server, server.dialect[job], amount);
  const since = lastSerial();
  const sample = await load(server, () => server.dialect[job](nextSerial()), amount);
  await settleWrites(server, job, since, amount);
  return sample;
}
