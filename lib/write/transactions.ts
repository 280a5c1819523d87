import type { Access } from '../access/access';
import type { TypeOperation } from '../declare/operations';
import { failure } from '../errors/catalogue';
import type { ResourceType } from '../schema/resource-type';
import { StaleWrite } from '../store/draft';
import { retrying, tooContended } from '../store/retry';

type Work<Result> = (access: Access) => Promise<Result>;

/** What waits for the commit of each transaction that this library has started, by its session. */
const waiting = new WeakMap<object, (() => Promise<void>)[]>();

/** Keeps work for after the commit. False when there is no transaction of ours to wait for. */
export function deferToCommit({ db: { session } }: Access, run: () => Promise<void>): boolean {
  return session !== undefined && waiting.get(session)?.push(run) !== undefined;
}

/** A transaction of ours that is open around this code, under Mongoose's `transactionAsyncLocalStorage`. */
export function surroundingSession({ store }: ResourceType): object | undefined {
  const session = store.sessionFor?.({ session: undefined });
  return session && waiting.has(session) ? session : undefined;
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

/** Runs `work` in one transaction over these types, or in the one that is open. After the commit, it runs what was deferred. */
export async function atomically<Result>(
  access: Access,
  types: readonly ResourceType[],
  work: Work<Result>,
  deadline = Date.now() + access.db.timeMs,
): Promise<Result> {
  if (access.db.session) {
    requireCovered(types, access.db.session);
    return work(access);
  }
  const [first, ...others] = types.map(({ store }) => store);
  let deferred: (() => Promise<void>)[] = [];
  const result = await (first as ResourceType['store']).transaction(others, access.db, deadline, (session) => {
    waiting.set(session, (deferred = []));
    // Code that outlives the transaction must not join it.
    return work(access.within(session)).finally(() => waiting.delete(session));
  });
  for (const run of deferred) await run();
  return result;
}

/** The types that an operation's transaction covers, if it needs one. A row's subtype is known only once it is read. */
export function transactionOver(
  collection: ResourceType,
  operationOf: (type: ResourceType) => TypeOperation | undefined,
): ResourceType[] | false {
  return [collection, ...collection.subtypes].some((type) => operationOf(type)?.inTransaction) && [collection];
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
    return await retrying(deadline, mayRepeat, () =>
      types ? atomically(access, types, attempt, deadline) : attempt(access),
    );
  } catch (error) {
    throw error instanceof StaleWrite ? tooContended(error) : error;
  }
}
