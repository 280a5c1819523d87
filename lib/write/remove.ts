import type { Access } from '../access/access';
import { failure } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import { requireOne, type Target } from '../read/target';
import type { Relationship } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import { StaleWrite } from '../store/draft';
import type { Guard, Row } from '../store/row';
import { Dependents, identityOf, referrerName, typesAffectedBy, type RowToDelete, type Unlinked } from './dependents';
import { runBeforeHooks, runHooksAfterWrite, writtenDespite } from './hooks';
import { replacement } from './linkage-edits';
import { markDeleted } from './restore';
import { needsTransaction, retryOnConflict } from './transactions';
import { FOR_WRITING, WriteTarget, type WriteOptions } from './write-target';

/** A unique index can refuse even the mark of a soft delete, if the mark is among its keys. */
function explainMarkFailure(error: unknown): never {
  const isDuplicate = error instanceof RejectedWrite && error.rejections.some(({ reason }) => reason === 'duplicate');
  throw isDuplicate ? failure('duplicate_key', 'Another deleted resource already has the same unique values.') : error;
}

async function removeRow(
  access: Access,
  { type, row }: RowToDelete,
  guard: Guard,
  onValid?: () => Promise<void>,
): Promise<void> {
  const { softDelete } = type;
  const draft = type.store.draft(row, access.db);
  if (softDelete) draft.apply([], softDelete.paths);
  await runBeforeHooks(access, type, 'delete', draft.document);
  if (softDelete) await markDeleted(access, softDelete, draft.document, true);
  await onValid?.();

  const removal = softDelete
    ? draft.save(guard, () => undefined, { validate: false }).catch(explainMarkFailure)
    : draft.remove(guard);
  await removal.catch((error: unknown) => writtenDespite(access, error));
  await runHooksAfterWrite(access, type, 'delete', draft.document, row);
}

function stillNeeded(access: Access, { type, losses }: Unlinked): Error {
  const [relationship] = losses.keys();
  return failure(
    'delete_restricted',
    `This cannot be unlinked from ${referrerName(access, type, relationship as Relationship)}, which would not be valid without it. Change or delete that first.`,
  );
}

async function unlinkRow(access: Access, unlinked: Unlinked): Promise<Row> {
  const { type, losses } = unlinked;
  const row = unlinked.row.asStored;
  const draft = type.store.draft(row, access.db);
  const edits = [...losses].flatMap(([relationship, isLost]) => {
    const { many, field } = relationship;
    if (field.shape.immutable || (!many && field.options.nullable === false)) throw stillNeeded(access, unlinked);
    const kept = relationship.referencesOf(row).filter((reference) => !isLost(reference));
    return replacement(relationship, kept, '');
  });
  draft.apply(edits);
  await runBeforeHooks(access, type, 'update', draft.document);
  const saved = await draft
    .save([], () => undefined)
    .catch((error: unknown) => {
      throw error instanceof RejectedWrite ? stillNeeded(access, unlinked) : error;
    });
  await runHooksAfterWrite(access, type, 'update', draft.document, row);
  return saved;
}

async function removeWithDependents(access: Access, target: Target, options: WriteOptions): Promise<void> {
  const current = await new WriteTarget(access, target, await requireOne(access, target, FOR_WRITING)).authorize(
    'delete',
    options,
  );
  const { cascaded, unlinked } = await new Dependents(access).survey(current);
  await removeRow(access, current, current.guard, options.onValid).catch((error: unknown) => {
    // With no guard to miss, a rival has deleted it first.
    throw error instanceof StaleWrite && current.guard.length === 0
      ? new ResourceNotFound(target.type.resource)
      : error;
  });
  // A row that a cascade only soft-deletes can be unlinked too.
  const changed = new Map<string, Row>();
  for (const each of unlinked) changed.set(identityOf(each), await unlinkRow(access, each));
  for (const each of cascaded) await removeRow(access, { ...each, row: changed.get(identityOf(each)) ?? each.row }, []);
}

/** Deletes a record, in one transaction with whatever `onDelete` does to others. */
export function removeRecord(access: Access, target: Target, options: WriteOptions = {}): Promise<void> {
  const affected = typesAffectedBy(target.type);
  const types = (affected.length > 0 || needsTransaction(target.type)) && [target.type, ...affected];
  return retryOnConflict(access, types, (inner) => removeWithDependents(inner, target, options));
}
