import type { ClientSession } from 'mongoose';
import { ApiError } from '../../../errors/api-error';
import { failure } from '../../../errors/catalogue';
import { within } from '../../command';
import { evenIfAbandoned, type DbContext } from '../../db-context';
import { retrying, tooContended } from '../../retry';
import { allOf, castCondition } from '../filter/conditions';
import { ambientSessions, clientOf, isStarting } from '../internals/driver';
import type { AnyModel } from '../types';
import { strongestConcern } from '../write/write-concern';
import { unlessBlocked } from './blocked';
import { command, timeLimit, whenConnected } from './connection';
import {
  asOutage,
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
  const hello = await command(model, db, 'hello', null, () => client.db('admin').command({ hello: 1 }));
  if (!hello.setName && hello.msg !== 'isdbgrid')
    throw noTransaction('the database is a standalone server and not a replica set');
  // A mongos does not list members, and a shard usually has three.
  majority = Math.floor(((hello.hosts as unknown[] | undefined)?.length ?? 3) / 2) + 1;
  majorities.set(client, majority);
  return majority;
}

/** Once begun, a commit is completed even if the client has left, so that the `after` hooks run. */
function commit(model: AnyModel, session: ClientSession, db: DbContext, deadline: number): Promise<unknown> {
  const attempt = (): Promise<unknown> =>
    command(model, evenIfAbandoned(db), 'commitTransaction', null, () =>
      session.commitTransaction(timeLimit(model, db)),
    );
  return retrying(deadline, (error) => hasLabel(error, 'UnknownTransactionCommitResult'), attempt);
}

/** Two commands at once cannot open a transaction, and the application's code may send two. So this sends the first. */
export async function beginTransaction(model: AnyModel, conditions: readonly unknown[], db: DbContext): Promise<void> {
  const session = sessionFor(model, db);
  if (!session || !isStarting(session)) return;
  const filter = allOf([...conditions.map((each) => castCondition(model, each)), { _id: null }]);
  const options = { session, projection: { _id: 1 }, ...timeLimit(model, db, session) };
  await command(model, db, 'findOne', filter, () => model.collection.findOne(filter, options as never));
}

/** An outage's usual text says that the write may have been applied. */
function asUndone(error: unknown): unknown {
  const outage = error instanceof ApiError ? error : asOutage(error);
  if (outage?.code !== 'database_unavailable') return error;
  const detail =
    'The transaction ended before its commit, because it took too long or the database was away. Nothing was applied.';
  return failure('database_unavailable', detail, { cause: outage.cause });
}

export async function inTransaction<Result>(
  model: AnyModel,
  others: readonly (AnyModel | undefined)[],
  db: DbContext,
  deadline: number,
  work: (session: ClientSession) => Promise<Result>,
): Promise<Result> {
  const majority = await checkTransactions(model, others, db);
  const writeConcern = strongestConcern([model, ...(others as AnyModel[])], majority);
  const client = model.db.getClient();
  // Only this level reads one snapshot across shards. The connection's own level may be one that transactions refuse.
  let level: 'snapshot' | 'local' = withoutSnapshots.has(client) ? 'local' : 'snapshot';
  let isCommitting = false;
  const attempt = async (): Promise<Result> => {
    const session = client.startSession();
    isCommitting = false;
    try {
      const readConcern = { level };
      session.startTransaction({ readPreference: 'primary', readConcern, writeConcern, maxCommitTimeMS: db.timeMs });
      const ambient = ambientSessions(model);
      // Here every query of the application's joins the transaction, even those of a scope.
      if (ambient) await beginTransaction(model, [], { ...db, session });
      const result = await unlessBlocked(model, db, ambient?.run({ session }, work, session) ?? work(session));
      db.checkPresent();
      isCommitting = true;
      await commit(model, session, db, deadline);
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
    return await retrying(deadline, mayRetry, attempt);
  } catch (error) {
    if (isWriteConflict(error)) throw tooContended(error);
    const isUndone = !isCommitting || hasLabel(error, 'TransientTransactionError');
    throw collectionRefusal(error) ?? (isUndone ? asUndone(error) : error);
  }
}

/** The session of our transaction, or else of the application's. A model on another client is read outside it. */
export function sessionFor(model: AnyModel, db: Pick<DbContext, 'session'>): object | undefined {
  const session = db.session ?? ambientSessions(model)?.getStore()?.session;
  return session && clientOf(session) === model.db.getClient() ? session : undefined;
}
