import { checkOperation, type Access } from '../access/access';
import type { TypedRow } from '../access/scope-evaluator';
import { both } from '../access/selection';
import { sharedPaths } from '../access/shards';
import { RESTORE, type TypeOperation } from '../declare/operations';
import { markDeleted, type SoftDelete } from '../declare/soft-delete';
import { failure } from '../errors/catalogue';
import { wantedBy } from '../read/record-cache';
import type { Target } from '../read/target';
import type { Reference } from '../schema/resource-type';
import { commitRow } from './commit';
import { RequestEdits } from './request-edits';
import { commitOf, saving, type Saved } from './save';
import type { OperationOf } from './transactions';
import { withRow, type WriteOptions } from './write-target';

/** A row must not come back with a reference that `onDelete` would not have left behind. This looks past the caller's scope. */
async function checkTargets(access: Access, { type, row }: TypedRow): Promise<void> {
  for (const relationship of type.relationships.values()) {
    if (relationship.onDelete !== 'restrict' && relationship.onDelete !== 'cascade') continue;
    const isItself = ({ target, key }: Reference): boolean =>
      target?.root === type.root && relationship.keyOf(target).keysOf(row).includes(key);
    const others = relationship.referencesOf(row.asStored).filter((reference) => !isItself(reference));
    for (const [key, { type: target, keys }] of wantedBy(others)) {
      const shared = await sharedPaths(access.db, relationship, target, row.scopePaths);
      const live = access.unscoped(target, {
        filter: both(key.holdsOneOf(keys), target.store.sameValuesAs(row, shared)),
      });
      if (await live.hasAtLeast(keys.size)) continue;
      const by = access.fieldsOf(type).relationship(relationship.name) ? `"${relationship.name}"` : 'this resource';
      throw failure('restore_restricted', `What ${by} refers to has been deleted. Restore that first.`);
    }
  }
}

/** Brings a soft-deleted record back. */
export function restoreRecord(outer: Access, target: Target, options: WriteOptions): Promise<Saved> {
  checkOperation(target.type, 'delete');
  const restoring: OperationOf = ({ actions }) => actions.get(RESTORE) as TypeOperation;
  return withRow(outer, target, restoring, async (current, operation) => {
    const { access, type } = current;
    const softDelete = type.softDelete as SoftDelete;
    await current.authorize(operation, options);
    await checkTargets(access, current);
    const edits = new RequestEdits(access, type, current);
    return saving(edits, async () => {
      await edits.judgeRow();
      edits.draft.apply([], softDelete.paths);
      await markDeleted(access.req, softDelete, edits.draft.document, false);
      return commitRow(access, { ...commitOf(edits, current, options), cause: 'restore' });
    });
  });
}
