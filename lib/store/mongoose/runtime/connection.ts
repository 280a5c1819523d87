import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientSession } from 'mongoose';
import { runCommand, unavailable, within } from '../../command';
import { retrying, tooContended } from '../../retry';
import type { Io } from '../../store';
import { changesOf } from './change-streams';
import {
  collectionRefusal,
  engineHasNoSnapshots,
  hasLabel,
  hasNoSnapshots,
  isWriteConflict,
  noTransaction,
} from './driver-errors';
import { ambientSessions, type AnyModel } from '../types';
import { strongestConcern } from '../write/write-concern';

/** How long a request waits for a connection that is known to be down. */
const RECONNECT_WAIT_MS = 2000;
const ABORT_WAIT_MS = 1000;

export const isConnected = (model: AnyModel): boolean => Number(model.db.readyState) === 1;

/** Runs a command on a model's connection, waiting only briefly when that is down. */
export function command<Result>(
  model: AnyModel,
  operation: string,
  filter: () => unknown,
  start: () => PromiseLike<Result>,
  io: Io,
): Promise<Result> {
  const describe = (): { target: string; operation: string; filter: unknown } => ({
    target: model.collection.name,
    operation,
    filter: filter(),
  });
  const run = (): Promise<Result> =>
    runCommand(start, io, describe, isConnected(model) ? undefined : Math.min(io.timeMs, RECONNECT_WAIT_MS));
  return io.beforeRead ? announceRead(model, io).then(run) : run();
}

/** Tells a live query that its answer depends on a model's collection. */
export async function announceRead(model: AnyModel, io: Io): Promise<void> {
  await whenConnected(model, io);
  await io.beforeRead?.(changesOf(model));
}

/**
 * The options that limit a command's time. A client with its own `timeoutMS` overwrites `maxTimeMS`, so it gets the smaller of
 * the two limits. The driver allows no `timeoutMS` inside an application's `withTransaction` that has one.
 */
export function timeLimit(model: AnyModel, io: Io, session?: unknown): { maxTimeMS: number; timeoutMS?: number } {
  const clientLimit = model.db.db?.timeoutMS;
  if (clientLimit === undefined || (session as { timeoutContext?: object } | undefined)?.timeoutContext)
    return { maxTimeMS: io.timeMs };
  return { maxTimeMS: io.timeMs, timeoutMS: Math.min(clientLimit || Infinity, io.timeMs) };
}

/** A write is not handed to a connection that is down, where it would wait and apply long after its 503. */
export async function whenConnected(model: AnyModel, io: Io): Promise<void> {
  const deadline = Date.now() + Math.min(io.timeMs, RECONNECT_WAIT_MS);
  while (!isConnected(model)) {
    if (Date.now() >= deadline) throw unavailable();
    await sleep(25);
  }
}

/** For each client that can run transactions: how many members make a majority of its replica set. */
const majorities = new WeakMap<object, number>();

/** The clients whose server has refused the read concern `snapshot`. Its transactions still run at `local`. */
const withoutSnapshots = new WeakSet<object>();

/** Throws unless one transaction can cover the models. Gives the size of a majority. */
async function checkTransactions(model: AnyModel, others: readonly (AnyModel | undefined)[], io: Io): Promise<number> {
  await whenConnected(model, io);
  const client = model.db.getClient();
  if (others.some((other) => other?.db.getClient() !== client))
    throw noTransaction('its types are not all stored through one MongoDB client');
  let majority = majorities.get(client);
  if (majority) return majority;
  const hello = await command(
    model,
    'hello',
    () => null,
    () => client.db('admin').command({ hello: 1 }),
    io,
  );
  if (!hello.setName && hello.msg !== 'isdbgrid')
    throw noTransaction('the database is a standalone server and not a replica set');
  // A mongos does not list members, and a shard usually has three.
  majority = Math.floor(((hello.hosts as unknown[] | undefined)?.length ?? 3) / 2) + 1;
  majorities.set(client, majority);
  return majority;
}

/** Once begun, a commit is completed even if the client has left, so that the `after` hooks run. */
function commit(model: AnyModel, session: ClientSession, io: Io): Promise<unknown> {
  const attempt = (): Promise<unknown> =>
    command(
      model,
      'commitTransaction',
      () => null,
      () => session.commitTransaction(timeLimit(model, io)),
      { ...io, checkPresent: () => undefined },
    );
  return retrying(io.timeMs, (error) => hasLabel(error, 'UnknownTransactionCommitResult'), attempt);
}

export async function inTransaction<Result>(
  model: AnyModel,
  others: readonly (AnyModel | undefined)[],
  io: Io,
  work: (session: ClientSession) => Promise<Result>,
): Promise<Result> {
  const majority = await checkTransactions(model, others, io);
  const writeConcern = strongestConcern([model, ...(others as AnyModel[])], majority);
  const client = model.db.getClient();
  // Only this level reads one snapshot across shards. The connection's own level may be one that transactions refuse.
  let level: 'snapshot' | 'local' = withoutSnapshots.has(client) ? 'local' : 'snapshot';
  const attempt = async (): Promise<Result> => {
    const session = client.startSession();
    try {
      const readConcern = { level };
      session.startTransaction({ readPreference: 'primary', readConcern, writeConcern, maxCommitTimeMS: io.timeMs });
      const result = await (ambientSessions(model)?.run({ session }, work, session) ?? work(session));
      io.checkPresent();
      await commit(model, session, io);
      return result;
    } catch (error) {
      if (hasNoSnapshots(error)) level = 'local';
      throw error;
    } finally {
      // Ending the session aborts, and also stops a command that is still waiting from running outside the transaction.
      await within(ABORT_WAIT_MS, session.endSession()).catch(() => undefined);
    }
  };
  const mayRetry = (error: unknown): boolean => {
    if (level === 'local' || !engineHasNoSnapshots(error)) return hasLabel(error, 'TransientTransactionError');
    withoutSnapshots.add(client);
    level = 'local';
    return true;
  };
  try {
    return await retrying(io.timeMs, mayRetry, attempt);
  } catch (error) {
    throw isWriteConflict(error) ? tooContended(error) : (collectionRefusal(error) ?? error);
  }
}
