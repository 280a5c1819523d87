import { setTimeout as sleep } from 'node:timers/promises';
import type { Members } from '../../../util/json';
import type { AnnouncedRead } from '../../changes';
import { runCommand, unavailable } from '../../command';
import type { DbContext } from '../../db-context';
import { changesIn, changesOf } from '../changes/sources';
import { hasOwnTimeout } from '../internals/driver';
import { observeCommands, type ObservedCommand } from '../internals/observed-commands';
import type { AnyModel } from '../types';

/** How long a request waits for a connection that is known to be down. */
const RECONNECT_WAIT_MS = 2000;

const FINDS = ['find', 'findOne'];
const READS = [...FINDS, 'aggregate', 'countDocuments', 'distinct', 'estimatedDocumentCount'];

export const isConnected = (model: AnyModel): boolean => Number(model.db.readyState) === 1;

/**
 * Runs a command on a model's connection, waiting only briefly when that is down.
 * A live query takes it to read the whole collection, unless `start` narrows the read that it gets.
 */
export function command<Result>(
  model: AnyModel,
  db: DbContext,
  operation: string,
  /** For the diagnostics report. A function gives a filter that is complete only after the command. */
  filter: Members | null | (() => Members),
  start: (read?: AnnouncedRead) => PromiseLike<Result>,
): Promise<Result> {
  const target = model.collection.name;
  const describe = () => ({ target, operation, filter: typeof filter === 'function' ? filter() : filter });
  const run = (read?: AnnouncedRead): Promise<Result> => {
    const timeMs = isConnected(model) ? undefined : Math.min(db.timeMs, RECONNECT_WAIT_MS);
    return runCommand(() => start(read), db, describe, timeMs);
  };
  return db.beforeRead ? announceRead(model, db).then(run) : run();
}

/** Tells a live query that its answer depends on a model's collection. */
export async function announceRead(
  model: AnyModel,
  db: Pick<DbContext, 'timeMs' | 'beforeRead'>,
): Promise<AnnouncedRead | undefined> {
  await whenConnected(model, db);
  return db.beforeRead?.(changesOf(model));
}

/** Runs a model's middleware, or a `populate`. A live query follows whatever that reads through Mongoose. */
export function followingReads<Result>(
  model: AnyModel,
  { beforeRead }: DbContext,
  work: () => Promise<Result>,
): Promise<Result> {
  if (!beforeRead) return work();
  const follow = ({ connection, collectionName, method, params }: ObservedCommand): void => {
    if (!READS.includes(method)) return;
    const [filter, options] = (FINDS.includes(method) ? params : []) as (Members | undefined)[];
    beforeRead(changesIn(connection, collectionName), true)
      .then((read) => read.narrowTo(filter ?? {}, Boolean(options?.collation)))
      // The answer may not depend on it at all, so what cannot be watched, such as a view, does not end the query.
      .catch(() => undefined);
  };
  return observeCommands(model, follow, work);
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
  if (clientLimit === undefined || hasOwnTimeout(session)) return { maxTimeMS: db.timeMs };
  return { maxTimeMS: db.timeMs, timeoutMS: Math.min(clientLimit || Infinity, db.timeMs) };
}

/** A write is not handed to a connection that is down, where it would wait and apply long after its 503. */
export async function whenConnected(model: AnyModel, db: Pick<DbContext, 'timeMs'>): Promise<void> {
  const deadline = Date.now() + Math.min(db.timeMs, RECONNECT_WAIT_MS);
  while (!isConnected(model)) {
    if (Date.now() >= deadline) throw unavailable();
    await sleep(25);
  }
}
