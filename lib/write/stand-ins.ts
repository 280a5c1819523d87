// On a sharded cluster a reference means the row that shares its owner's shard key. A write finds its targets by id alone,
// so for a caller of several tenants, a visible row could stand in for a hidden one with the same id.
import type { Access } from '../access/access';
import { both, type Selection } from '../access/selection';
import { isSharded, mayRepeat, sharedPaths, valuesText } from '../access/shards';
import { failure } from '../errors/catalogue';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import { idOf } from '../store/to-json';
import type { Row } from '../store/row';
import { isArray, isPlainObject, valueAt } from '../util/json';
import { canReach } from './path-rules';
import type { RequestEdits } from './request-edits';

/** A relationship to one type, and the paths of the shard key that its two ends share. */
interface Link {
  readonly relationship: Relationship;
  readonly target: ResourceType;
  readonly paths: string[];
}

/** Whether a condition holds a path to this one value, as the scope of one tenant does. */
function allowsOnly(condition: unknown, path: string, value: string): boolean {
  const [test, parts] = [valueAt(condition, [path]), valueAt(condition, ['$and'])];
  const allowed = isPlainObject(test) ? (test.$in ?? [test.$eq]) : [test];
  if (isArray(allowed) && allowed.every((each) => idOf(each) === value)) return true;
  return isArray(parts) && parts.some((part) => allowsOnly(part, path, value));
}

/** Whether the caller can see no target in another tenant than this row's. */
async function seesOneTenant(access: Access, target: ResourceType, row: Row, paths: string[]): Promise<boolean> {
  const scope = (await access.scope(target, 'read')) || [];
  return paths.every((path) => {
    const value = idOf(valueAt(row.stored, path.split('.')));
    return value !== undefined && allowsOnly({ $and: scope }, path, value);
  });
}

/** Whether one of these keys of a row means a hidden target, while another target with that key is visible. */
async function hasStandIn(access: Access, link: Link, row: Row, references: readonly Reference[]): Promise<boolean> {
  const { relationship, target, paths } = link;
  const keys = references.filter((each) => each.target === target).map((each) => each.key);
  if (keys.length === 0 || (await seesOneTenant(access, target, row, paths))) return false;
  if (await access.seesEveryRow(target)) return false;
  const key = relationship.keyOf(target);
  const keysIn = async (rows: Selection): Promise<string[]> => (await rows.collectIds(key.path, 2 * keys.length)).ids;
  const filter = both(key.holdsOneOf(keys), target.store.sameValuesAs(row, paths));
  const visible = new Set(await keysIn(access.select(target, { filter })));
  if (keys.every((each) => visible.has(each))) return false;
  const hidden = (await keysIn(access.unscoped(target, { filter, trash: 'with' }))).filter(
    (each) => !visible.has(each),
  );
  return hidden.length > 0 && access.select(target, { filter: key.holdsOneOf(hidden) }).hasAtLeast(1);
}

/** `isWritten` says that the body wrote the relationship. What a hook does to it is the application's own affair. */
async function usesStandIn(edits: RequestEdits, link: Link, after: Row, isWritten: boolean): Promise<boolean> {
  const { access } = edits;
  const { relationship, paths } = link;
  const before = edits.target?.row.asStored;
  const [was, now] = [before ? relationship.referencesOf(before) : [], relationship.referencesOf(after)];
  const writtenTo = (references: Reference[], others: Reference[]): Reference[] => {
    const tags = new Set(others.map(relationship.tagOf));
    return isWritten ? references.filter((each) => !tags.has(relationship.tagOf(each))) : [];
  };
  // A row that moves to another tenant gives all of its references a new meaning.
  const hasMoved = before && valuesText(before, paths) !== valuesText(after, paths);
  if (await hasStandIn(access, link, after, hasMoved ? now : writtenTo(now, was))) return true;
  // A to-one may be pointed away from a hidden target, but not emptied.
  const isReplaced = !relationship.many && now.length > 0;
  return before !== undefined && !isReplaced && hasStandIn(access, link, before, writtenTo(was, now));
}

export async function refuseStandIns(edits: RequestEdits, after: Row): Promise<void> {
  const { access, type, touched } = edits;
  for (const relationship of type.relationships.values()) {
    const { field, isInverse } = relationship;
    if (isInverse) continue;
    const isWritten = (): boolean => [...touched].some((each) => each.key === field.key || canReach(each, field));
    // A relationship that nobody reads may name a resource that is not registered, so its targets are asked for last.
    if (field.readable === false && !isWritten() && !(await isSharded(type, access.db))) continue;
    for (const target of relationship.targets.filter((each) => mayRepeat(each, relationship))) {
      const paths = await sharedPaths(access.db, relationship, target);
      if (paths.length === 0 || !(await usesStandIn(edits, { relationship, target, paths }, after, isWritten())))
        continue;
      // The caller may not be able to read the reference, so this names neither its type nor its id.
      const detail = 'This resource refers to an id that two resources have. This request needs a scope of one tenant.';
      throw failure('duplicate_key', detail);
    }
  }
}
