// On a sharded cluster a reference means the row that shares its owner's shard key. A write finds its targets by id alone,
// so for a caller of several tenants, a visible row could stand in for a hidden one with the same id.
import type { Access } from '../access/access';
import { idsInCondition } from '../access/parents';
import { both, type Selection } from '../access/selection';
import { isSharded, mayRepeat, sharedPaths, valuesText } from '../access/shards';
import { failure } from '../errors/catalogue';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import { sameJson } from '../util/json';
import { quote } from '../util/names';

/** A row before and after a write. There is none before a create. */
interface Versions {
  readonly before: Row | undefined;
  readonly after: Row;
}

/** The references that a write adds, and those that it takes out of a to-many. A to-one may leave a hidden target. */
function changedReferences(relationship: Relationship, { before, after }: Versions): Reference[] {
  const [was, now] = [before ? relationship.referencesOf(before.asStored) : [], relationship.referencesOf(after)];
  const lackedBy = (others: Reference[], references: Reference[]): Reference[] => {
    const tags = new Set(others.map(relationship.tagOf));
    return references.filter((each) => !tags.has(relationship.tagOf(each)));
  };
  return [...lackedBy(was, now), ...(relationship.many ? lackedBy(now, was) : [])];
}

/** Whether the caller's scope holds each of these paths to one value, as a tenant's does. */
async function isOneTenant(access: Access, target: ResourceType, paths: readonly string[]): Promise<boolean> {
  const scope = (await access.scope(target, 'read')) || [];
  return paths.every((path) => scope.some((condition) => idsInCondition(condition, path)));
}

/** A key that the write has changed, whose own row is hidden while another row with that key is visible. */
async function standInFor(
  access: Access,
  relationship: Relationship,
  target: ResourceType,
  { before, after }: Versions,
): Promise<string | undefined> {
  const paths = await sharedPaths(access.db, relationship, target);
  if (paths.length === 0) return undefined;
  // A row that moves to another tenant gives all of its references a new meaning.
  const hasMoved = before && valuesText(before, paths) !== valuesText(after, paths);
  const changed = changedReferences(relationship, { before: hasMoved ? undefined : before, after });
  const keys = changed.filter((reference) => reference.target === target).map((reference) => reference.key);
  if (keys.length === 0 || (await isOneTenant(access, target, paths))) return undefined;

  const key = relationship.keyOf(target);
  const keysIn = async (rows: Selection): Promise<string[]> => (await rows.collectIds(key.path, 2 * keys.length)).ids;
  const meant = { filter: both(key.holdsOneOf(keys), target.store.sameValuesAs(after, paths)) };
  const visible = new Set(await keysIn(access.select(target, meant)));
  if (keys.every((each) => visible.has(each))) return undefined;
  const hidden = (await keysIn(access.unscoped(target, meant))).filter((each) => !visible.has(each));
  return hidden.length > 0 ? (await keysIn(access.select(target, { filter: key.holdsOneOf(hidden) })))[0] : undefined;
}

export async function refuseStandIns(access: Access, type: ResourceType, versions: Versions): Promise<void> {
  const { before, after } = versions;
  const mayHaveMoved = before && (await isSharded(type, access.db));
  for (const relationship of type.relationships.values()) {
    const isKept = sameJson(before ? relationship.keysOf(before.asStored) : [], relationship.keysOf(after));
    if (relationship.isInverse || (isKept && !mayHaveMoved)) continue;
    for (const target of relationship.targets.filter((each) => mayRepeat(each, relationship))) {
      const key = await standInFor(access, relationship, target, versions);
      if (key === undefined) continue;
      const name = relationship.keyOf(target).path === target.id.path ? `the id ${quote(key)}` : 'the same key';
      const detail = `Two resources of type "${target.type}" have ${name}. This request needs a scope of one tenant.`;
      throw failure('duplicate_key', detail);
    }
  }
}
