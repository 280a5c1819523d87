import { failureAt } from '../errors/catalogue';
import type { Scalar } from '../query/plan';
import type { Reference, Relationship } from '../schema/resource-type';
import type { Edit } from '../store/draft';
import type { Shape } from '../store/shape';

/** The members that a change adds or removes, where that is all that it does. */
export interface Delta {
  readonly mode: 'add' | 'remove';
  readonly references: readonly Reference[];
}

/** Puts new members into the places of the visible ones, so that hidden members keep their places. */
export function inStoredOrder(
  stored: readonly Reference[],
  hidden: ReadonlySet<Reference>,
  members: readonly Reference[],
): Reference[] {
  let placed = 0;
  const filled = stored.flatMap((each) => (hidden.has(each) ? each : (members[placed++] ?? [])));
  return [...filled, ...members.slice(placed)];
}

/** The edits that make a relationship hold exactly these references. */
export function replacement(
  relationship: Relationship,
  references: readonly Reference[],
  pointer: string,
  delta?: Delta,
): Edit[] {
  const { many, holder, field } = relationship;
  const valueOf = ({ target, key }: Reference): Scalar => relationship.holderOf(target).parse(key) ?? key;
  const values = references.map(valueOf);
  const keys: Edit = {
    kind: 'set',
    path: holder.path,
    shape: field.shape,
    // An empty to-one is removed, since a sparse unique index counts nulls. Only null overrides a default.
    value: many ? values : (values[0] ?? (field.shape.hasDefault ? null : undefined)),
    isRewrite: many,
    delta:
      delta && !relationship.isPolymorphic ? { mode: delta.mode, values: delta.references.map(valueOf) } : undefined,
    keyTypes: holder.isUntyped ? references.map(({ target }) => relationship.holderOf(target).type) : undefined,
  };
  const path = field.modelPath;
  if (path === undefined) return [keys];

  const shape = relationship.owner.store.trail(path)?.at(-1) as Shape;
  const models = references.map(({ model }) => model ?? null);
  if (shape.kind === 'array') return [{ kind: 'set', path, shape, value: models }, keys];
  if (new Set(models).size > 1)
    throw failureAt(pointer, 'invalid_field_value', `"${relationship.name}" holds resources of one type at a time.`);
  return models.length === 0 ? [keys] : [{ kind: 'set', path, shape, value: models[0] }, keys];
}
