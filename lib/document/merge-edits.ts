// Two fields can write one stored path: both are on it, or one holds the other in its object.
import type { BoundField } from '../declare/bound-field';
import type { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import type { ResourceType } from '../schema/resource-type';
import type { Edit } from '../store/draft';
import { isArray, overlap, parentsOf, sameJson, valueAt } from '../util/json';
import { memoized } from '../util/remembered';
import type { FieldEdit, WriteRules } from './attribute-changes';

const isEmpty = (value: unknown): boolean =>
  value === undefined || value === null || (isArray(value) && value.length === 0);
const depthOf = ({ edit }: FieldEdit): number => edit.path.split('.').length;

function sharePath({ path = '', modelPath }: BoundField, other: BoundField): boolean {
  return (
    overlap(path, other.path ?? '') || path === other.modelPath || (modelPath !== undefined && modelPath === other.path)
  );
}

/** Most types have no two such fields, and then there is nothing to merge. */
const hasSharedPaths = memoized(({ fields }: ResourceType): boolean =>
  fields.some((field) => fields.some((other) => other !== field && sharePath(field, other))),
);

/** The value that an edit leaves at its path. A changed element is given as its edits, which equal only the same edits. */
function valueOf({ field, edit }: FieldEdit, rules: WriteRules): unknown {
  if (edit.kind === 'set') return edit.value;
  const current = valueAt(rules.current(field), edit.path.split('.').slice(field.path?.split('.').length));
  return edit.elements.map((each) => {
    if ('value' in each) return each.value;
    return each.edits.length === 0
      ? valueAt(current, [String(each.keep)])
      : each.edits.map((inner) => [inner.path, valueAt(inner, ['value'])]);
  });
}

/** `outer` is on the same path as `inner`, or on one around it. Gives the edit that is not needed, if one is not. */
function compare(outer: FieldEdit, inner: FieldEdit, rules: WriteRules): FieldEdit | 'both' | 'conflict' {
  const below = inner.edit.path.split('.').slice(depthOf(outer));
  const whole = valueOf(outer, rules);
  const [first, second] = [valueAt(whole, below) ?? null, valueOf(inner, rules) ?? null];
  if (sameJson(first, second)) return inner;
  // On a create, clients send null or [] for what they never set.
  if (rules.isNew && isEmpty(second)) return inner;
  if (below.length === 0) return rules.isNew && isEmpty(first) ? outer : 'conflict';
  return isEmpty(first) && (rules.isNew || !isEmpty(whole)) ? 'both' : 'conflict';
}

/** The edits of all fields, in an order in which none undoes another. Two that contradict each other are a fault. */
export function mergeEdits(all: readonly FieldEdit[], rules: WriteRules, faults: Faults): Edit[] {
  if (!hasSharedPaths(rules.visible.type)) return all.map(({ edit }) => edit);
  const fields = [...new Set(all.map(({ field }) => field))];
  const sharing = new Set(fields.filter((field) => fields.some((other) => other !== field && sharePath(field, other))));
  const shared = all.filter(({ field }) => sharing.has(field)).sort((a, b) => depthOf(a) - depthOf(b));
  const kept = new Map<string, FieldEdit>();
  const isChange = ({ edit }: FieldEdit): boolean => !('isDefault' in edit);
  for (const inner of shared.filter(isChange)) {
    const outer = [inner.edit.path, ...parentsOf(inner.edit.path).reverse()]
      .map((path) => kept.get(path))
      .find((each) => each && each.field !== inner.field);
    const spare = outer ? compare(outer, inner, rules) : 'both';
    if (outer && spare === 'conflict') {
      const detail = `"${inner.field.name}" and "${outer.field.name}" are stored in the same place, and contradict each other. Change one, or both alike.`;
      faults.add(failureAt(inner.field.pointer, 'invalid_field_value', detail));
    } else if (spare !== inner) kept.set(inner.edit.path, inner);
  }
  const others = all.filter((each) => !sharing.has(each.field) || !isChange(each));
  return [...others, ...kept.values()].map(({ edit }) => edit);
}
