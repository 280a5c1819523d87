// The one write path. Every create, update and delete of a row, whatever asked for it, is one call of `commitRow`.
import type { Access } from '../access/access';
import type { Cause, ChangeContext } from '../declare/hooks';
import { markDeleted } from '../declare/soft-delete';
import type { ResourceType } from '../schema/resource-type';
import type { DbContext } from '../store/db-context';
import { FailedAfterWrite, type Draft } from '../store/draft';
import type { Guard, Row } from '../store/row';
import { hooksOf, middlewareOf, type BoundHook } from './hooks';
import { transactionOf } from './transactions';

/** A write to one row, with its edits made on the draft. */
export interface Commit {
  readonly type: ResourceType;
  readonly action: ChangeContext['action'];
  readonly cause: Cause;
  readonly actionName?: string;
  /** Undefined on a create. */
  readonly before: Row | undefined;
  readonly draft: Draft;
  readonly guard?: Guard;
  /** A delete that erases the row even where its type has `softDelete`. */
  readonly isPurge?: boolean;
  /** Further resources on the same row, whose hooks run too. */
  readonly otherTypes?: readonly ResourceType[];
  /** Refuses a result by throwing. It sees the row just before the command, and again if the application's code changes it. */
  readonly approve?: ((result: Row) => Promise<void>) | undefined;
  /** Called once the write is known to be valid, before it is made. */
  readonly onValid?: (() => Promise<void>) | undefined;
}

/** What a write did to one row. */
export interface Change {
  readonly type: ResourceType;
  readonly cause: Cause;
  readonly before: Row | undefined;
  /** The row as it was last stored. */
  row: Row;
  isErased: boolean;
  /** Code of the application's has run that may have written to the database. */
  ranUserCode: boolean;
  /** Some of it ran after `row` was last read. */
  mayBeOutdated: boolean;
}

const typesOf = ({ type, otherTypes = [] }: Commit): ResourceType[] => [type, ...otherTypes];
const erases = ({ action, type, isPurge = false }: Commit): boolean =>
  action === 'delete' && (isPurge || !type.softDelete);

/** Runs the `before` hooks, and saves or deletes the row. */
export async function writeRow(access: Access, commit: Commit): Promise<{ row: Row; hookWaited: boolean }> {
  const { type, action, draft, guard = [], approve, onValid } = commit;
  const isDelete = action === 'delete';
  const open = transactionOf(access);
  const mayWrite = (): void => void (open && open.writes++);
  let hookWaited = false;
  for (const hook of hooksOf(typesOf(commit), isDelete ? 'beforeRemove' : 'beforeSave'))
    if (await hook.run(draft.document, { req: access.req, action, session: access.db.session })) hookWaited = true;
  if (hookWaited) mayWrite();
  if (isDelete && type.softDelete && !erases(commit))
    await markDeleted(access.req, type.softDelete, draft.document, true);
  if (onValid && !isDelete) {
    await draft.validate();
    await approve?.(draft.preview());
  }
  await onValid?.();
  const beforeCommand = async (result: Row): Promise<void> => {
    await approve?.(result);
    mayWrite();
  };
  try {
    if (!erases(commit)) return { row: await draft.save(guard, beforeCommand, { validate: !isDelete }), hookWaited };
    mayWrite();
    await draft.remove(guard);
    return { row: draft.row as Row, hookWaited };
  } catch (error) {
    // The row is written, so a failure of middleware after that is reported like an `after` hook's.
    if (!(error instanceof FailedAfterWrite)) throw error;
    access.caller.report(error.cause);
    return { row: error.row, hookWaited };
  }
}

/** `previous` and `changed` cost something, so they are worked out only for a hook that reads them. */
function contextOf({ req }: Access, commit: Commit, change: Change, type: ResourceType, db: DbContext): ChangeContext {
  const { action, cause, actionName, before } = commit;
  const { store } = commit.type;
  let previous: object | undefined;
  return {
    req,
    action,
    type: type.type,
    id: type.idOf(change.row),
    cause,
    actionName,
    get changed() {
      return store.changedPaths(before, change.isErased ? undefined : change.row);
    },
    get previous() {
      return before ? (previous ??= store.draft(before, db).document) : null;
    },
  };
}

/** Takes in what the application's code has written to the row by itself. Call it in a transaction, where that can be undone. */
async function catchUp({ draft, approve }: Commit, change: Change): Promise<void> {
  change.ranUserCode = true;
  if (change.isErased) return;
  const { row } = await draft.reload();
  if (row && row !== change.row) await approve?.(row);
  change.row = row ?? change.row;
  change.isErased = !row;
}

async function runAfterHooks(
  access: Access,
  commit: Commit,
  change: Change,
  hooks: readonly BoundHook[],
): Promise<void> {
  const db = { ...access.db, session: undefined };
  for (const { type, run } of hooks) {
    try {
      if (await run(commit.draft.document, contextOf(access, commit, change, type, db))) change.mayBeOutdated = true;
    } catch (error) {
      change.mayBeOutdated = true;
      access.caller.report(error);
    }
  }
}

/** Writes a row, with all its hooks. The `after` hooks wait for any transaction of ours. */
export async function commitRow(access: Access, commit: Commit): Promise<Change> {
  const { type, action, cause, before, draft } = commit;
  const { db } = access;
  const { row, hookWaited } = draft.isSaved
    ? { row: draft.row as Row, hookWaited: false }
    : await writeRow(access, commit);
  const isErased = erases(commit);
  const middleware = middlewareOf(type);
  // Before an insert there is no row to write to.
  const mayHaveWritten = middleware.after || (before !== undefined && hookWaited);
  const change: Change = {
    type,
    cause,
    before,
    row,
    isErased,
    ranUserCode: false,
    mayBeOutdated: !db.session && mayHaveWritten,
  };
  if (db.session && (mayHaveWritten || (before && middleware.before))) await catchUp(commit, change);

  for (const hook of hooksOf(typesOf(commit), 'beforeCommit')) {
    const context = Object.assign(contextOf(access, commit, change, hook.type, db), { session: db.session });
    let waited = false;
    await draft.runUserCode(async () => void (waited = await hook.run(draft.document, context)));
    if (waited) await catchUp(commit, change);
  }

  const open = transactionOf(access);
  open?.rows.push({ collection: type.store.collection, row: change.row, isDeleted: action === 'delete' });
  const afterHooks = hooksOf(typesOf(commit), action === 'delete' ? 'afterRemove' : 'afterSave');
  if (afterHooks.length === 0) return change;
  const afterCommit = (): Promise<void> => {
    // The session has ended, and a hook that saves the document must not use it.
    (draft.document as { $session?: (session: null) => void }).$session?.(null);
    return runAfterHooks(access, commit, change, afterHooks);
  };
  if (open) open.deferred.push(afterCommit);
  else await runAfterHooks(access, commit, change, afterHooks);
  return change;
}
