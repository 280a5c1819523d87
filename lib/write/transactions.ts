import type { Access } from '../access/access';
import type { TypeOperation } from '../declare/operations';
import { ApiError, withoutSource } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import type { ResourceType } from '../schema/resource-type';
import { StaleWrite } from '../store/draft';
import type { Row } from '../store/row';
import { retrying, tooContended } from '../store/retry';

/** One slow attempt, as during a failover, must not use up a plain write's chance to try again. */
const LEAST_TRIES = 3;

type Work<Result> = (access: Access) => Promise<Result>;

/** A row as one commit left it. */
interface WrittenRow {
  readonly collection: string | undefined;
  readonly row: Row;
  readonly isDeleted: boolean;
}

/** What has happened so far in a transaction that this library has started. */
export class OpenTransaction {
  /** What waits for the commit. */
  readonly deferred: (() => Promise<void>)[] = [];
  readonly rows: WrittenRow[] = [];
  /** Counts the steps that may have written something. */
  writes = 0;
  /** The failure of a call that had written part of its work. Even if the application catches it, nothing may be committed. */
  spoiledBy: Error | undefined;
}

const bySession = new WeakMap<object, OpenTransaction>();

/** Undefined outside a transaction, and in one of the application's. */
export const transactionOf = ({ db: { session } }: Access): OpenTransaction | undefined =>
  session && bySession.get(session);

/** A transaction of ours that is open around this code, under Mongoose's `transactionAsyncLocalStorage`. */
export function surroundingSession({ store }: ResourceType): object | undefined {
  const session = store.sessionFor?.({ session: undefined });
  return session && bySession.has(session) ? session : undefined;
}

/** Refuses a write that an open transaction could not undo. */
export function requireCovered(types: readonly ResourceType[], session: object): void {
  const outside = types.find(({ store }) => !store.sessionFor?.({ session }));
  if (!outside) return;
  throw failure(
    'transaction_unavailable',
    `The open transaction cannot cover "${outside.type}", which is stored elsewhere. Nothing was changed.`,
  );
}

async function joining<Result>(access: Access, work: Work<Result>): Promise<Result> {
  const open = transactionOf(access);
  const writes = open?.writes;
  try {
    return await work(access);
  } catch (error) {
    if (open && open.writes !== writes)
      open.spoiledBy ??= error instanceof ApiError ? withoutSource(error) : (error as Error);
    throw error;
  }
}

/** Runs `work` in one transaction over these types, or in the one that is open. After the commit, it runs what was deferred. */
export async function atomically<Result>(
  access: Access,
  types: readonly ResourceType[],
  work: Work<Result>,
  deadline = Date.now() + access.db.timeMs,
): Promise<Result> {
  if (access.db.session) {
    requireCovered(types, access.db.session);
    return joining(access, work);
  }
  const [first, ...others] = types.map(({ store }) => store);
  let open!: OpenTransaction;
  const result = await (first as ResourceType['store']).transaction(others, access.db, deadline, async (session) => {
    bySession.set(session, (open = new OpenTransaction()));
    // Code that outlives the transaction must not join it.
    const outcome = await work(access.within(session)).finally(() => bySession.delete(session));
    if (open.spoiledBy) throw open.spoiledBy;
    return outcome;
  });
  for (const run of open.deferred) await run();
  return result;
}

/** Gives an operation as a type has it. A subtype may have rules of its own for it. */
export type OperationOf = (type: ResourceType) => TypeOperation;

/** The types that an operation's transaction covers, if it needs one. A row's subtype is known only once it is read. */
export function transactionOver(
  collection: ResourceType,
  operationOf: OperationOf,
  affected: readonly ResourceType[] = [],
): ResourceType[] | false {
  const isNeeded = affected.length > 0 || collection.family.some((type) => operationOf(type).inTransaction);
  return isNeeded && [collection, ...affected];
}

/** Repeats a write, from its first read on, while other writes get in between. With `types`, each attempt is a transaction over them. */
export async function retryOnConflict<Result>(
  access: Access,
  types: readonly ResourceType[] | false,
  attempt: Work<Result>,
): Promise<Result> {
  const deadline = Date.now() + access.db.timeMs;
  try {
    // An open transaction reads one snapshot, so there only the whole transaction can be repeated.
    const mayRepeat = (error: unknown): boolean => error instanceof StaleWrite && !access.db.session;
    if (!types && !access.db.session) return await retrying(deadline, mayRepeat, () => attempt(access), LEAST_TRIES);
    return await retrying(deadline, mayRepeat, () => atomically(access, types || [], attempt, deadline));
  } catch (error) {
    throw error instanceof StaleWrite ? tooContended(error) : error;
  }
}
