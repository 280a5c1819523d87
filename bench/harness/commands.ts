import type { Store } from '../data/seed';
import { isWrite, type Job, lastSerial, nextSerial } from './jobs';
import { fetchDocument, type Server } from './servers';
import { settleWrites } from './verify';

const READS = ['find', 'aggregate', 'count', 'distinct'];
const WRITES = ['insert', 'update', 'delete', 'findAndModify', 'commitTransaction'];
const TRIES = 3;

const metricsOf = async ({ db }: Store) => (await db.admin().serverStatus()).metrics;

async function totalOf(store: Store, names: string[]): Promise<number> {
  const { commands } = await metricsOf(store);
  return names.reduce((sum, name) => sum + commands[name].total, 0);
}

const commandsSoFar = ({ store }: Server) => totalOf(store, [...READS, 'getMore', ...WRITES]);

/** Without `getMore`, which a change stream sends all the time. */
export const readsSoFar = (store: Store): Promise<number> => totalOf(store, READS);

/** The index keys and the rows that MongoDB has examined. */
export async function examinedSoFar(store: Store): Promise<number> {
  const { scanned, scannedObjects } = (await metricsOf(store)).queryExecutor;
  return scanned + scannedObjects;
}

/**
 * Counts the commands of one request with MongoDB's own counters, which see every server's driver alike.
 * They also count MongoDB's background work, so the lowest of a few tries is the answer.
 */
export async function countCommands(server: Server, job: Job): Promise<number> {
  const since = lastSerial();
  const counts: number[] = [];
  while (counts.length < TRIES) {
    const before = await commandsSoFar(server);
    await fetchDocument(server, isWrite(job) ? server.dialect[job](nextSerial()) : server.dialect[job]);
    counts.push((await commandsSoFar(server)) - before);
  }
  if (isWrite(job)) await settleWrites(server, job, since, TRIES);
  return Math.min(...counts);
}
