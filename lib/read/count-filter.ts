import type { KeyPath } from '../store/id-path';
import type { RowFilter } from '../store/row-filter';
import type { Test } from '../query/plan';
import type { Relationship } from '../schema/resource-type';
import type { Access } from '../access/access';
import { countMembers, tallyMembers } from './members';
import { RecordCache } from './record-cache';

/** How many members each owner has, by the owner's key. An owner that is absent has none. */
export interface Counts {
  readonly byKey: ReadonlyMap<string, { readonly count: number }>;
  /** The rows that were read for it. */
  readonly rows: number;
}

/** The path of an owner by which its count is known. */
export const countedKey = (relationship: Relationship): KeyPath =>
  relationship.isInverse ? relationship.keyOf(relationship.owner) : relationship.owner.key;

/** Counts the members of every owner, or of these. Once `limit` rows have been read, the counts are not complete. */
export async function countAll(
  access: Access,
  relationship: Relationship,
  limit: number,
  owners?: string[],
): Promise<Counts> {
  if (relationship.isInverse) {
    const { byId, rows } = await tallyMembers(access, relationship, null, limit, owners);
    return { byKey: byId, rows };
  }
  const { owner, holder } = relationship;
  const { trash, type } = access.request;
  const { rows } = await access.find(owner, {
    filter: owners ? owner.key.holdsOneOf(owners) : holder.holdsSome,
    trash: trash && type.root === owner.root ? 'with' : undefined,
    paths: [holder.path],
    limit,
  });
  const read = Math.max(rows.length, new Set(rows.flatMap(relationship.keysOf)).size);
  if (read >= limit) return { byKey: new Map(), rows: read };
  const counts = await countMembers(access, new RecordCache(access), relationship, rows);
  return { byKey: new Map(rows.map(({ key }, index) => [key, { count: counts[index] as number }])), rows: read };
}

function passes(test: Test, count: number): boolean {
  if (test.kind === 'in') return test.values.some((value) => Number(value) === count);
  if (test.kind !== 'compare') return false;
  const value = Number(test.value);
  return count === value ? test.operator.endsWith('=') : test.operator.startsWith(count < value ? '<' : '>');
}

/** The owners whose count passes a test. Where zero passes, it names those that fail, since most zeros are not listed. */
export function ownersPassing(
  relationship: Relationship,
  { byKey }: Counts,
  test: Test,
): { filter: RowFilter; keys: number } {
  const zeroPasses = passes(test, 0);
  const keys: string[] = [];
  for (const [key, { count }] of byKey) if (passes(test, count) !== zeroPasses) keys.push(key);
  const listed = countedKey(relationship).holdsOneOf(keys);
  return { filter: zeroPasses ? { kind: 'not', operand: listed } : listed, keys: keys.length };
}
