// Deletes, `onDelete` and restores.
import { referencesOf, typeOf } from '../declaration';
import { copy, setAt, valueAt } from '../plain';
import type { Model } from './model';

/** Stands for the time of a soft delete. */
export const JUST_NOW = 'just now';

const refersTo = (model: Model, row, { path, kind }, target): boolean =>
  target.kind === kind &&
  [valueAt(row, path)].flat().includes(target._id) &&
  (!model.declaration.hasIdsPerTenant || row.org === target.org);

/** The references to a row that have this `onDelete`, whoever may see them. */
const referrers = (model: Model, target, onDelete: string) =>
  model.rows.flatMap((row) =>
    referencesOf(model.declaration, typeOf(row))
      .filter((reference) => reference.onDelete === onDelete && refersTo(model, row, reference, target))
      .map((reference) => ({ row, reference })),
  );

const isRestricted = (model: Model, target) => referrers(model, target, 'restrict').some(({ row }) => !row.deletedAt);

/** Whether the delete would be restricted if no hook moved any row. */
function isRestrictedBeforeHooks(model: Model, root): boolean {
  const going = new Set([root]);
  const liveReferrers = (target, onDelete) =>
    referrers(model, target, onDelete).flatMap(({ row }) => (row.deletedAt ? [] : row));
  for (const target of going)
    if (!model.optionsOf(target).trash) for (const row of liveReferrers(target, 'cascade')) going.add(row);
  return [...going].some((target) => liveReferrers(target, 'restrict').some((row) => !going.has(row)));
}

/** Deletes a row and what cascades from it, and adds them to `removed`. */
function removeWithCascade(model: Model, row, removed: any[]) {
  if (removed.includes(row) || row.deletedAt) return;
  removed.push(row);
  model.runHooks('beforeRemove', row, { action: 'delete' });
  if (model.optionsOf(row).trash) model.touch(row).deletedAt = JUST_NOW;
  else model.erase(row);
  model.runHooks('beforeCommit', row, { action: 'delete' });
  model.expectHook('afterRemove', row, true);
  if (row.deletedAt) return;
  for (const referrer of referrers(model, row, 'cascade')) removeWithCascade(model, referrer.row, removed);
}

export function remove(model: Model, row) {
  if (isRestrictedBeforeHooks(model, row)) model.mayRefuse('only a hook could lift the restriction');
  const removed: any[] = [];
  removeWithCascade(model, row, removed);
  if (removed.some((each) => isRestricted(model, each))) model.refuse('a row restricts the delete');

  // A row that loses several references is saved once.
  const unlinked = new Map();
  for (const target of removed.filter(({ deletedAt }) => !deletedAt))
    for (const { row, reference } of referrers(model, target, 'unlink')) {
      if (!unlinked.has(row)) unlinked.set(row, copy(row));
      const { path, isMany } = reference;
      setAt(row, path, isMany ? valueAt(row, path).filter((id) => id !== target._id) : null);
    }
  for (const [row, previous] of unlinked) model.save(row, previous);
}

export function restore(model: Model, row) {
  for (const reference of referencesOf(model.declaration, typeOf(row))) {
    if (!['restrict', 'cascade'].includes(reference.onDelete)) continue;
    const isThere = (target) => (target === row || !target.deletedAt) && refersTo(model, row, reference, target);
    if (model.rows.filter(isThere).length < [valueAt(row, reference.path) ?? []].flat().length)
      model.refuse(`the target of ${reference.name} is deleted`);
  }
  if (model.isInvalid(row)) model.mayRefuse('a restore validates the row');
  const previous = copy(row);
  delete row.deletedAt;
  model.save(row, previous);
}
