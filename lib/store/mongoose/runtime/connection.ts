import { setTimeout as sleep } from 'node:timers/promises';
import { runCommand, unavailable } from '../../command';
import type { DbContext } from '../../db-context';
import type { AnyModel } from '../types';
import { changesOf } from './change-streams';

/** How long a request waits for a connection that is known to be down. */
const RECONNECT_WAIT_MS = 2000;

export const isConnected = (model: AnyModel): boolean => Number(model.db.readyState) === 1;

/** Runs a command on a model's connection, waiting only briefly when that is down. */
export function command<Result>(
  model: AnyModel,
  operation: string,
  filter: () => unknown,
  start: () => PromiseLike<Result>,
  db: DbContext,
): Promise<Result> {
  const describe = (): { target: string; operation: string; filter: unknown } => ({
    target: model.collection.name,
    operation,
    filter: filter(),
  });
  const run = (): Promise<Result> =>
    runCommand(start, db, describe, isConnected(model) ? undefined : Math.min(db.timeMs, RECONNECT_WAIT_MS));
  return db.beforeRead ? announceRead(model, db).then(run) : run();
}

/** Tells a live query that its answer depends on a model's collection. */
export async function announceRead(model: AnyModel, db: DbContext): Promise<void> {
  await whenConnected(model, db);
  await db.beforeRead?.(changesOf(model));
}

/**
 * The options that limit a command's time. A client with its own `timeoutMS` overwrites `maxTimeMS`, so it gets the smaller of
 * the two limits. The driver allows no `timeoutMS` inside an application's `withTransaction` that has one.
 */
export function timeLimit(
  model: AnyModel,
  db: DbContext,
  session?: unknown,
): { maxTimeMS: number; timeoutMS?: number } {
  const clientLimit = model.db.db?.timeoutMS;
  if (clientLimit === undefined || (session as { timeoutContext?: object } | undefined)?.timeoutContext)
    return { maxTimeMS: db.timeMs };
  return { maxTimeMS: db.timeMs, timeoutMS: Math.min(clientLimit || Infinity, db.timeMs) };
}

/** A write is not handed to a connection that is down, where it would wait and apply long after its 503. */
export async function whenConnected(model: AnyModel, db: DbContext): Promise<void> {
  const deadline = Date.now() + Math.min(db.timeMs, RECONNECT_WAIT_MS);
  while (!isConnected(model)) {
    if (Date.now() >= deadline) throw unavailable();
    await sleep(25);
  }
}
