import type { Access } from '../access/access';
import type { ActionApiContext, CollectionAction, ResourceAction } from '../declare/action-types';
import type { TypeOperation } from '../declare/operations';
import { checkedInput, checkedOutput } from '../document/action-input';
import { throwAll, type ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import type { Target } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import { StaleWrite } from '../store/draft';
import type { Row } from '../store/row';
import { isPlainObject, type Members } from '../util/json';
import { commitRow, writeRow, type Change, type Commit } from './commit';
import { RequestEdits } from './request-edits';
import { commitOf, saving, type Saved } from './save';
import { atomically, transactionOf } from './transactions';
import { withRow, WriteTarget, type WriteOptions } from './write-target';

/** What an action is given. */
export interface ActionCall {
  readonly input: Members;
  /** Makes the in-process client of the caller. */
  readonly clientFor: (session: ActionApiContext['session']) => ActionApiContext['api'];
}

/** Runs an action's own code, and gives the `meta` of the answer. */
async function runAction(
  { req, db }: Access,
  { name, input, output }: TypeOperation,
  call: ActionCall,
  run: (context: ActionApiContext) => unknown,
): Promise<Members | undefined> {
  const checked = await checkedInput(input, call.input);
  const session = db.session as ActionApiContext['session'];
  let api: ActionApiContext['api'] | undefined;
  db.checkPresent();
  const returned = await run({
    input: checked,
    req,
    session,
    get api() {
      return (api ??= call.clientFor(session));
    },
  });
  const meta = output ? await checkedOutput(output, returned, name) : returned;
  return isPlainObject(meta) ? meta : undefined;
}

function conflictAfterOwnWrites(cause: unknown): ApiError {
  const detail =
    'Another write changed the same data. The action has no transaction, so what it wrote by itself stays. Read the resource again.';
  return failure('write_conflict', detail, { cause });
}

/** One attempt at an action on a row. Its code may change the document, save it, or write to the row with queries of its own. */
class ResourceActionRun {
  meta: Members | undefined;
  readonly edits: RequestEdits;
  /** How many rows the open transaction had written before this action. */
  private readonly earlierRows: number;

  constructor(
    private readonly current: WriteTarget,
    private readonly operation: TypeOperation,
    private readonly options: WriteOptions,
  ) {
    this.edits = new RequestEdits(current.access, current.type, current);
    this.earlierRows = transactionOf(current.access)?.rows.length ?? 0;
  }

  async run(call: ActionCall): Promise<Change> {
    const { current, operation, edits } = this;
    const { access, type } = current;
    const { draft } = edits;
    await edits.judgeRow();
    draft.apply([]);
    const commit: Commit = {
      ...commitOf(edits, current, this.options),
      cause: 'action',
      actionName: operation.name,
    };
    const code = async (): Promise<void> => {
      this.meta = await runAction(access, operation, call, (context) =>
        (operation.declaration as ResourceAction).run(draft.document, context),
      );
    };
    // In a transaction only the last state must lie inside the scope. Outside one, each save is final.
    const save = async (): Promise<unknown> => {
      await this.catchUp();
      return writeRow(access, { ...commit, onValid: undefined, ...(access.db.session && { approve: undefined }) });
    };
    await draft.runUserCode(code, save);
    if (access.db.session || !type.operations.update.inTransaction) return this.finish(access, commit);

    // The resource wants its writes in a transaction. That begins only now, or it would conflict with the action's own writes.
    let isFirstTry = true;
    return atomically(access, [type], (inner) => {
      if (!isFirstTry) throw new StaleWrite();
      isFirstTry = false;
      draft.joinTransaction?.(inner.db);
      return this.finish(inner, commit);
    });
  }

  private async finish(access: Access, commit: Commit): Promise<Change> {
    const { type, row: first, guard } = this.current;
    const row = await this.catchUp();
    // What the code has done to the row through `api` has had its hooks.
    const nested = transactionOf(access)
      ?.rows.slice(this.earlierRows)
      .findLast((each) => each.collection === type.store.collection && each.row.key === first.key);
    const before = nested?.row ?? first;
    if (!row || nested?.isDeleted)
      return { type, cause: 'action', before, row: before, isErased: true, ranUserCode: true, mayBeOutdated: false };
    if (row !== first) await commit.approve?.(row);
    const change = await commitRow(access, { ...commit, before });
    // An array that was changed both by a query and in the document now holds both changes, which the document does not show.
    if (row !== first && change.row !== row) change.mayBeOutdated = true;
    // What the action did to other rows rests on this one's scope, so a rival that changes the scope must conflict.
    const restsOnRow = this.current.access.db.session && guard.length > 0;
    if (restsOnRow && type.store.changedPaths(first, change.row).length === 0) await commit.draft.lock();
    return change;
  }

  /** Outside a transaction, a rival may have changed what the action's scope rests on. The code has run, so it is only judged again. */
  private async catchUp(): Promise<Row | undefined> {
    const { row, rivalPaths } = await this.edits.draft.reload();
    const { guard } = this.current;
    if (row && rivalPaths.some((path) => guard === 'all' || guard.includes(path)))
      await this.current.authorizeAgain(row, this.operation, this.options);
    return row;
  }
}

/** Checks the action's scope and its input, runs it on the row's document, and saves what it changed. */
export function runResourceAction(
  outer: Access,
  target: Target,
  declared: TypeOperation,
  call: ActionCall,
  options: WriteOptions,
): Promise<{ saved: Saved; meta: Members | undefined }> {
  const operationOf = ({ actions }: ResourceType): TypeOperation => {
    const own = actions.get(declared.name);
    return own?.kind === 'resourceAction' ? own : declared;
  };
  return withRow(outer, target, operationOf, async (current, operation) => {
    await current.authorize(operation, options);
    const attempt = new ResourceActionRun(current, operation, options);
    try {
      return { saved: await saving(attempt.edits, () => attempt.run(call)), meta: attempt.meta };
    } catch (error) {
      throw error instanceof StaleWrite && attempt.edits.draft.hasWrittenItself ? conflictAfterOwnWrites(error) : error;
    }
  });
}

export async function authorizeCollectionAction(
  access: Access,
  { name, rules, resultRules }: TypeOperation,
): Promise<void> {
  const { type } = access.request;
  const ownRules = rules.filter((rule) => !resultRules.includes(rule));
  // There is no row to hold a table's `all` against, but it can still turn the caller away.
  const scope =
    (await access.scope(type, 'update', resultRules, name)) && (await access.scope(type, 'update', ownRules, name));
  if (!scope) throw failure('outside_scope', `You may not run "${name}" on the resources of type "${type.type}".`);
  if (scope.length > 0)
    throw new TypeError(
      `The scope of "${name}" must give true or false, because an action on the collection of "${type.type}" has no row to test.`,
    );
}

export async function runCollectionAction(
  outer: Access,
  operation: TypeOperation,
  call: ActionCall,
): Promise<Members | undefined> {
  const { type } = outer.request;
  const run = async (access: Access): Promise<Members | undefined> => {
    await type.store.beginTransaction?.((await access.scope(type, 'update', operation.resultRules)) || [], access.db);
    return runAction(access, operation, call, (context) => (operation.declaration as CollectionAction).run(context));
  };
  try {
    return await (operation.inTransaction ? atomically(outer, [type], run) : run(outer));
  } catch (error) {
    const explained = type.store.explainUserError?.(error);
    if (explained instanceof RejectedWrite) throwAll(new RequestEdits(outer, type, undefined).explain(explained));
    throw error;
  }
}
