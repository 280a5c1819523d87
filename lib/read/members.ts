// How many members of a relationship the caller can see, and which is the first, for many owners at once.
import type { Access } from '../access/access';
import { both } from '../access/selection';
import { pastLimit } from '../query/limits';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import { keyOrder } from '../store/id-tests';
import type { Row } from '../store/row';
import type { Tallies, Tally } from '../store/store-queries';
import { mapDefined } from '../util/json';
import { KEYS_IN_ONE_QUERY, type Loaded, type RecordCache } from './record-cache';

export function relationshipOf(type: ResourceType, name: string): Relationship {
  const relationship = type.relationships.get(name);
  if (!relationship)
    throw new TypeError(`The plan passes through "${name}", which is no relationship of "${type.type}".`);
  return relationship;
}

/** An adapter cannot group rows, and a `refPath` may pair each key with a model name, so here the rows are read. */
export async function tallyRows(
  access: Access,
  { link, target, owner }: Relationship,
  filter: RowFilter | null,
  limit: number,
): Promise<Tallies> {
  const { rows } = await access.find(target, { filter, paths: link.paths, limit });
  const order = keyOrder(target.key.type);
  const byId = new Map<string, Tally>();
  for (const row of rows.toSorted((a, b) => order(a.key, b.key))) {
    for (const key of new Set(link.keysHeld(row, owner.root))) {
      const { count = 0, first = row.key } = byId.get(key) ?? {};
      byId.set(key, { count: count + 1, first });
    }
  }
  return { byId, rows: rows.length };
}

/** The visible members of an `Inverse` that pass a filter, by their owner's key. It stops after `limit` rows have come. */
export async function tallyMembers(
  access: Access,
  relationship: Relationship,
  filter: RowFilter | null,
  limit: number,
  owners?: readonly string[],
): Promise<Tallies> {
  const { link, target, owner, isHasOne } = relationship;
  if (!target.allows('read')) return { byId: new Map(), rows: 0 };
  const narrowed = both(filter, owners ? relationship.pointingAt(owner, owners) : link.refPath?.naming(owner.root));
  if (!target.store.tally || link.refPath?.isParallel) return tallyRows(access, relationship, narrowed, limit);
  return access.select(target, { filter: narrowed }).tally({
    path: link.holder.path,
    holdsMany: link.holdsMany,
    among: owners && relationship.holderOf(owner).holdsOneOf(owners),
    firstBy: isHasOne ? target.key.type : undefined,
    limit,
  });
}

/** The same for all the members of these owners. */
export async function tallyOwners(
  access: Access,
  relationship: Relationship,
  owners: readonly string[],
): Promise<Map<string, Tally>> {
  const all = new Map<string, Tally>();
  const { limits } = access;
  for (let start = 0; start < owners.length; start += KEYS_IN_ONE_QUERY) {
    const batch = owners.slice(start, start + KEYS_IN_ONE_QUERY);
    // A store that groups gives a row for each owner and type of stored id, and that must never pass the limit.
    const most = Math.max(limits.joinRows, batch.length * 4);
    const { byId, rows } = await tallyMembers(access, relationship, null, most + 1, batch);
    if (rows > most)
      throw pastLimit('include_not_allowed', `"${relationship.name}" has too many members`, limits, 'joinRows');
    for (const key of batch) if (byId.has(key)) all.set(key, byId.get(key) as Tally);
  }
  return all;
}

/** The rows that an `Inverse` of these owners leads to. For a has-one, that is only the first of each. */
export async function membersFilter(
  access: Access,
  relationship: Relationship,
  owners: readonly string[],
): Promise<RowFilter> {
  const { owner, target, isHasOne, hasOneMemberAtMost } = relationship;
  if (!isHasOne || hasOneMemberAtMost) return relationship.pointingAt(owner, owners);
  const tallies = await tallyOwners(access, relationship, owners);
  return target.key.holdsOneOf(new Set(Array.from(tallies.values(), ({ first }) => first as string)));
}

/** What a to-one of a row leads to: its stored reference, or the first visible member of a has-one. */
export async function toOneReferences(access: Access, relationship: Relationship, row: Row): Promise<Reference[]> {
  const { owner, target, isHasOne } = relationship;
  if (!isHasOne) return relationship.referencesOf(row).slice(0, 1);
  const tallies = await tallyOwners(access, relationship, relationship.keyOf(owner).keysOf(row));
  return Array.from(tallies.values(), ({ first }) => ({ target, key: first as string }));
}

/** For each row, how many distinct members of a to-many the caller can see. */
export async function countMembers(
  access: Access,
  cache: RecordCache,
  relationship: Relationship,
  rows: readonly Row[],
): Promise<number[]> {
  if (relationship.isInverse) {
    const { keysOf } = relationship.keyOf(relationship.owner);
    const tallies = await tallyOwners(access, relationship, [...new Set(rows.flatMap(keysOf))]);
    return rows.map((row) => keysOf(row).reduce((sum, key) => sum + (tallies.get(key)?.count ?? 0), 0));
  }
  const references = rows.map((row) => relationship.referencesOf(row));
  await cache.load(references.flat());
  const membersIn = (held: Reference[]): Loaded[] => mapDefined(held, (each) => cache.get(each));
  return references.map((held) => new Set(membersIn(held).filter(({ type }) => type.allows('read'))).size);
}
