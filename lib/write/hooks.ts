import type { Access } from '../access/access';
import type { AfterContext, BeforeContext, CommitContext } from '../declare/declaration';
import type { ResourceType } from '../schema/resource-type';
import { FailedAfterWrite } from '../store/draft';
import type { Row } from '../store/row';
import { deferToCommit } from './transactions';

type WriteAction = AfterContext['action'];

export const hasBeforeSave = ({ lineage }: ResourceType): boolean =>
  lineage.some((options) => options.beforeSave !== undefined);

export async function runBeforeHooks(
  { req, db }: Access,
  type: ResourceType,
  action: WriteAction,
  document: object,
): Promise<void> {
  const context = { req, action, session: db.session } as BeforeContext;
  for (const options of type.lineage)
    await options[action === 'delete' ? 'beforeRemove' : 'beforeSave']?.(document, context);
}

/** The row that was written, if Mongoose middleware failed only afterwards. That failure is reported, like an `after` hook's. */
export function writtenDespite({ caller }: Access, error: unknown): Row {
  if (!(error instanceof FailedAfterWrite)) throw error;
  caller.report(error.cause);
  return error.row;
}

/** Call it once a row is written. It runs `beforeCommit`, and then the `after` hooks, which wait for any transaction of ours. */
export async function runHooksAfterWrite(
  access: Access,
  type: ResourceType,
  action: WriteAction,
  document: object,
  before: Row | undefined,
): Promise<void> {
  const { req, db, caller } = access;
  for (const options of type.lineage) {
    if (!options.beforeCommit) continue;
    const previous = before ? type.store.draft(before, db).document : null;
    await options.beforeCommit(document, { req, action, session: db.session, previous } as CommitContext);
  }
  const runAfterHooks = async (): Promise<void> => {
    for (const options of type.lineage) {
      try {
        await options[action === 'delete' ? 'afterRemove' : 'afterSave']?.(document, { req, action });
      } catch (error) {
        caller.report(error);
      }
    }
  };
  const afterCommit = (): Promise<void> => {
    // The session has ended, and a hook that saves the document must not use it.
    (document as { $session?: (session: null) => void }).$session?.(null);
    return runAfterHooks();
  };
  if (!deferToCommit(access, afterCommit)) await runAfterHooks();
}
