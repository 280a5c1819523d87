import type { ClientSession } from 'mongoose';
import { within } from '../../command';
import type { DbContext } from '../../db-context';
import { retrying, tooContended } from '../../retry';
import { ambientSessions } from '../internals/driver';
import type { AnyModel } from '../types';
import { strongestConcern } from '../write/write-concern';
import { command, timeLimit, whenConnected } from './connection';
import {
  collectionRefusal,
  engineHasNoSnapshots,
  hasLabel,
  hasNoSnapshots,
  isWriteConflict,
  noTransaction,
} from './driver-errors';

const ABORT_WAIT_MS = 1000;

/** For each client that can run transactions: how many members make a majority of its replica set. */
const majorities = new WeakMap<object, number>();

/** The clients whose server has refused the read concern `snapshot`. Its transactions still run at `local`. */
const withoutSnapshots = new WeakSet<object>();

/** Throws unless one transaction can cover the models. Gives the size of a majority. */
async function checkTransactions(
  model: AnyModel,
  others: readonly (AnyModel | undefined)[],
  db: DbContext,
): Promise<number> {
  await whenConnected(model, db);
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
    db,
  );
  if (!hello.setName && hello.msg !== 'isdbgrid')
    throw noTransaction('the database is a standalone server and not a replica set');
  // A mongos does not list members, and a shard usually has three.
  majority = Math.floor(((hello.hosts as unknown[] | undefined)?.length ?? 3) / 2) + 1;
  majorities.set(client, majority);
  return majority;
}

/** Once begun, a commit is completed even if the client has left, so that the `after` hooks run. */
function commit(model: AnyModel, session: ClientSession, db: DbContext): Promise<unknown> {
  const attempt = (): Promise<unknown> =>
    command(
      model,
      'commitTransaction',
      () => null,
      () => session.commitTransaction(timeLimit(model, db)),
      { ...db, checkPresent: () => undefined },
    );
  return retrying(db.timeMs, (error) => hasLabel(error, 'UnknownTransactionCommitResult'), attempt);
}

export async function inTransaction<Result>(
  model: AnyModel,
  others: readonly (AnyModel | undefined)[],
  db: DbContext,
  work: (session: ClientSession) => Promise<Result>,
): Promise<Result> {
  const majority = await checkTransactions(model, others, db);
  const writeConcern = strongestConcern([model, ...(others as AnyModel[])], majority);
  const client = model.db.getClient();
  // Only this level reads one snapshot across shards. The connection's own level may be one that transactions refuse.
  let level: 'snapshot' | 'local' = withoutSnapshots.has(client) ? 'local' : 'snapshot';
  const attempt = async (): Promise<Result> => {
    const session = client.startSession();
    try {
      const readConcern = { level };
      session.startTransaction({ readPreference: 'primary', readConcern, writeConcern, maxCommitTimeMS: db.timeMs });
      const result = await (ambientSessions(model)?.run({ session }, work, session) ?? work(session));
      db.checkPresent();
      await commit(model, session, db);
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
    return await retrying(db.timeMs, mayRetry, attempt);
  } catch (error) {
    throw isWriteConflict(error) ? tooContended(error) : (collectionRefusal(error) ?? error);
  }
}

/** The session of our transaction, or else of the application's. A model on another client is read outside it. */
export function sessionFor(model: AnyModel, db: Pick<DbContext, 'session'>): object | undefined {
  const session = db.session ?? ambientSessions(model)?.getStore()?.session;
  return session && (session as { client?: unknown }).client === model.db.getClient() ? session : undefined;
}
