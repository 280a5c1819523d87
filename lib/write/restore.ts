import { both, checkOperation, type Access } from '../access/access';
import type { TypedRow } from '../access/scope-evaluator';
import { sharedPaths } from '../access/shards';
import { RESTORE, type TypeOperation } from '../declare/operations';
import { markDeleted, type SoftDelete } from '../declare/soft-delete';
import { failure } from '../errors/catalogue';
import { Wanted } from '../read/record-cache';
import type { Target } from '../read/target';
import { commitRow } from './commit';
import { RequestEdits } from './request-edits';
import { commitOf, saving, type Saved } from './save';
import { retryOnConflict, transactionOver } from './transactions';
import { requireDeleted, type WriteOptions } from './write-target';

/** A row must not come back with a reference that `onDelete` would not have left behind. This looks past the caller's scope. */
async function checkTargets(access: Access, { type, row }: TypedRow): Promise<void> {
  for (const relationship of type.relationships.values()) {
    if (relationship.onDelete !== 'restrict' && relationship.onDelete !== 'cascade') continue;
    const wanted = new Wanted();
    for (const reference of relationship.referencesOf(row.asStored)) {
      const { target, key } = reference;
      if (!(target?.root === type.root && relationship.keyOf(target).keysOf(row).includes(key))) wanted.add(reference);
    }
    for (const [key, { type: target, keys }] of wanted) {
      const sameShard = target.store.sameValuesAs(
        row,
        await sharedPaths(access.db, relationship, target, row.scopePaths),
      );
      const live = access.unscoped(target, { filter: both(key.holdsOneOf(keys), sameShard) });
      if ((await live.find({ paths: [target.key.path], limit: keys.size })).rows.length === keys.size) continue;
      const by = access.fieldsOf(type).relationship(relationship.name) ? `"${relationship.name}"` : 'this resource';
      throw failure('restore_restricted', `What ${by} refers to has been deleted. Restore that first.`);
    }
  }
}

/** Brings a soft-deleted record back. */
export function restoreRecord(outer: Access, target: Target, options: WriteOptions): Promise<Saved> {
  checkOperation(target.type, 'delete');
  return retryOnConflict(
    outer,
    transactionOver(target.type, ({ actions }) => actions.get(RESTORE)),
    async (access) => {
      const current = await requireDeleted(access, target);
      const { type } = current;
      const softDelete = type.softDelete as SoftDelete;
      await current.authorize(type.actions.get(RESTORE) as TypeOperation, options);
      await checkTargets(access, current);
      const edits = new RequestEdits(access, type, current);
      return saving(edits, async () => {
        await edits.judgeRow();
        edits.draft.apply([], softDelete.paths);
        await markDeleted(access.req, softDelete, edits.draft.document, false);
        return commitRow(access, { ...commitOf(access, edits, current, options), cause: 'restore' });
      });
    },
  );
}
