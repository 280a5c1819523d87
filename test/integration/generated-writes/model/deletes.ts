// Deletes, `onDelete` and restores.
import { referencesOf, RULES, typeOf } from '../declaration';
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

/** One delete. A purge also counts the rows in the trash, and erases whatever it reaches. */
class Removal {
  readonly removed: any[] = [];

  constructor(
    private readonly model: Model,
    private readonly isPurge: boolean,
  ) {}

  erases(row): boolean {
    return this.isPurge || !this.model.optionsOf(row).trash;
  }

  counted(target, onDelete: string): any[] {
    return referrers(this.model, target, onDelete).flatMap(({ row }) => (this.isPurge || !row.deletedAt ? row : []));
  }

  /** Whether the delete would be restricted if no hook moved any row. */
  isRestrictedBeforeHooks(root): boolean {
    const going = new Set([root]);
    for (const target of going)
      if (this.erases(target)) for (const row of this.counted(target, 'cascade')) going.add(row);
    return [...going].some((target) => this.counted(target, 'restrict').some((row) => !going.has(row)));
  }

  removeWithCascade(row) {
    const { model, removed } = this;
    if (removed.includes(row)) return;
    removed.push(row);
    model.runHooks('beforeRemove', row, { action: 'delete' });
    if (this.erases(row)) model.erase(row);
    else model.touch(row).deletedAt = JUST_NOW;
    model.runHooks('beforeCommit', row, { action: 'delete' });
    model.expectHook('afterRemove', row, true);
    if (this.erases(row)) for (const referrer of this.counted(row, 'cascade')) this.removeWithCascade(referrer);
  }
}

export function purge(model: Model, row) {
  if (!RULES[model.optionsOf(row).purge].holds(model.user, row)) model.refuse('outside the purge scope');
  removeWithDependents(model, row, true);
}

export const remove = (model: Model, row) => removeWithDependents(model, row, false);

function removeWithDependents(model: Model, root, isPurge: boolean) {
  const removal = new Removal(model, isPurge);
  if (removal.isRestrictedBeforeHooks(root)) model.mayRefuse('only a hook could lift the restriction');
  removal.removeWithCascade(root);
  const { removed } = removal;
  if (removed.some((each) => removal.counted(each, 'restrict').length > 0)) model.refuse('a row restricts the delete');

  // A row that loses several references is saved once.
  const unlinked = new Map();
  for (const target of removed.filter((each) => removal.erases(each)))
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
