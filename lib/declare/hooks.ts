import type { ClientSession } from 'mongoose';
import type { ApiRequest } from './request';

/** What an `after` hook is told. */
export interface AfterContext {
  req: ApiRequest;
  action: 'create' | 'update' | 'delete';
}

/** What a `before` hook is told. Pass `session` to your own queries, so that they join any transaction. */
export interface BeforeContext extends AfterContext {
  session: ClientSession | undefined;
}

/** What `beforeCommit` is told. */
export interface CommitContext<Document = unknown> extends AfterContext {
  session: ClientSession;
  /** The document as it was before the write. Null on create. */
  previous: Document | null;
}

/** Why a row was written. `cascade` and `unlink` are the work of `onDelete`. */
export type Cause = 'request' | 'action' | 'restore' | 'purge' | 'cascade' | 'unlink';

/** What a write did to one row. `afterSave` and `afterRemove` are told this. Field rules apply to none of it. */
export interface ChangeContext<Document = unknown> extends AfterContext {
  /** The row's public type and id. */
  type: string;
  id: string;
  cause: Cause;
  /** Set where the cause is `action`. */
  actionName: string | undefined;
  /** The stored top-level paths that differ, without timestamps and the version key. */
  changed: readonly string[];
  /** The document as it was before the write. Null on create. */
  previous: Document | null;
}

/** All that `beforeCommit` is told. */
export interface CommitChangeContext<Document = unknown> extends CommitContext<Document>, ChangeContext<Document> {}

type Hook<Document, Context> = (document: Document, context: Context) => unknown;

const joined = new WeakMap<object, readonly object[]>();

/** Joins hooks into one that runs them in order. */
export function hooks<Document, Context>(
  ...all: Hook<Document, Context>[]
): (document: Document, context: Context) => Promise<void> {
  if (all.some((hook) => typeof hook !== 'function'))
    throw new TypeError('hooks() takes functions, as in hooks(record, notify).');
  const runAll = async (document: Document, context: Context): Promise<void> => {
    for (const hook of all) await hook(document, context);
  };
  joined.set(runAll, all.flatMap(joinedHooks));
  return runAll;
}

/** @internal The library runs joined hooks one by one, so that each sees what the one before it has stored. */
export const joinedHooks = <Each extends object>(hook: Each): readonly Each[] =>
  (joined.get(hook) as Each[] | undefined) ?? [hook];
