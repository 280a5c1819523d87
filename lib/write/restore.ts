import { checkOperation, type Access } from '../access/access';
import { RESTORE } from '../declare/actions';
import type { SoftDelete } from '../declare/soft-delete';
import { failure } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import { Wanted } from '../read/record-cache';
import { findOne, type Target } from '../read/target';
import type { Members } from '../util/json';
import { liveRowsOf, type RowToDelete } from './dependents';
import { saveChange, type Saved } from './save';
import { needsTransaction, retryOnConflict } from './transactions';
import { FOR_WRITING, WriteTarget, type WriteOptions } from './write-target';

/** Sets or clears the mark of a soft delete on a document. */
export async function markDeleted(
  { req }: Access,
  { path, isDate, set }: SoftDelete,
  document: object,
  isDeleted: boolean,
): Promise<void> {
  // Null and not undefined, or a read would show the path's default.
  (document as Members)[path] = isDate ? (isDeleted ? new Date() : null) : isDeleted;
  await set?.(document, isDeleted, { req });
}

/** A row must not come back with a reference that `onDelete` would not have left behind. This looks past the caller's scope. */
async function checkTargets(access: Access, { type, row }: RowToDelete): Promise<void> {
  for (const relationship of type.relationships.values()) {
    if (relationship.onDelete !== 'restrict' && relationship.onDelete !== 'cascade') continue;
    const wanted = new Wanted();
    for (const reference of relationship.referencesOf(row.asStored)) {
      const { target, key } = reference;
      if (!(target?.root === type.root && relationship.keyOf(target).keysOf(row).includes(key))) wanted.add(reference);
    }
    for (const [key, { type: target, keys }] of wanted) {
      const query = {
        filter: key.holdsOneOf(keys),
        rowScope: liveRowsOf(target),
        paths: [target.key.path],
        limit: keys.size,
      };
      if ((await target.store.find(query, access.db)).rows.length === keys.size) continue;
      const by = access.fieldsOf(type).relationship(relationship.name) ? `"${relationship.name}"` : 'this resource';
      throw failure('restore_restricted', `What ${by} refers to has been deleted. Restore that first.`);
    }
  }
}

/** It reads the same for a row that is missing, hidden or not deleted, so it reveals none of them. */
const notInTrash = ({ type: { resource }, selector, id }: Target): ResourceNotFound =>
  new ResourceNotFound(resource, selector ?? id, {
    detail: `No deleted resource of type "${resource.type}" was found. Check the id, and that filter[trash]=only lists it.`,
  });

/** Brings a soft-deleted record back. */
export function restoreRecord(outer: Access, target: Target, options: WriteOptions): Promise<Saved> {
  checkOperation(target.type, 'delete');
  const inTrash: Target = { ...target, trash: 'only' };
  return retryOnConflict(outer, needsTransaction(target.type) && [target.type], async (access) => {
    const row = await findOne(access, inTrash, FOR_WRITING);
    if (!row) throw notInTrash(target);
    const current = new WriteTarget(access, inTrash, row);
    const { type } = current;
    checkOperation(type, 'delete');
    const softDelete = type.softDelete as SoftDelete;
    await current.authorizeAction(RESTORE, [...type.scopes.delete, ...softDelete.trashRules], options);
    await checkTargets(access, current);
    return saveChange(
      access,
      target,
      current,
      (document) => markDeleted(access, softDelete, document, false),
      options,
      softDelete.paths,
    );
  });
}
