import type { Access } from '../access/access';
import { requireReadableOnEveryRow } from '../access/row-rules';
import { both } from '../access/selection';
import { parameterOf, type Grouping, type GroupKey, type GroupValue } from '../query/groups';
import { pastLimit } from '../query/limits';
import type { QueryPlan } from '../query/plan';
import { parseScalar } from '../query/scalars';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { Group, GroupQuery, StoreGroupKey } from '../store/store-queries';
import type { Json, Members } from '../util/json';
import { resolveFilter } from './joins';
import type { RowSet } from './list';
import { identityNeeds, RecordCache } from './record-cache';
import { checkSearch } from './ruled-queries';

type TooMany = GroupQuery['tooMany'];

/** How many different values a key may have. */
interface KeyLimit {
  readonly most: number;
  readonly refusal: () => Error;
}

const byText = (first: string, second: string): number => Number(first > second) - Number(first < second);
const byNumber = (first: string, second: string): number => Number(first) - Number(second) || byText(first, second);

/** The id that linkage shows for each stored key, in order. A key whose target is hidden has no entry. */
async function shownIds(
  access: Access,
  relationship: Relationship,
  keys: string[],
  { most, refusal }: KeyLimit,
): Promise<Map<string, string>> {
  const { target, hasKey } = relationship;
  let pairs = keys.map((key): [string, string] => [key, key]);
  if (hasKey || !(await access.showsAsStored(target))) {
    const by = hasKey ? relationship.keyOf(target) : undefined;
    const cache = new RecordCache(access);
    const references = keys.map((key) => ({ target, key, by }));
    await cache.load(references, identityNeeds, most);
    pairs = references.flatMap((reference) => {
      const identifier = cache.identifierOf(reference);
      return identifier ? [[reference.key, identifier.id]] : [];
    });
  }
  if (pairs.length > most) throw refusal();
  const compare = target.id.type === 'int' || target.id.type === 'float' ? byNumber : byText;
  return new Map(pairs.sort(([, first], [, second]) => compare(first, second)));
}

/** The server cannot cast text to a UUID, so the two forms in which one may be stored are matched up here. */
function shownUuids(stored: string[]): Map<string, string> {
  const pairs = stored.flatMap((text): [string, string][] =>
    parseScalar('uuid', text) ? [[text, text.toLowerCase()]] : [],
  );
  return new Map(pairs.sort(([, first], [, second]) => byText(first, second)));
}

function storeKey(access: Access, type: ResourceType, key: GroupKey, limit: KeyLimit): StoreGroupKey {
  const relationship = key.isRelationship ? type.relationships.get(key.field) : undefined;
  if (!relationship) return key.type === 'uuid' ? { ...key, identify: shownUuids } : key;
  return { ...key, path: relationship.holder.path, identify: (keys) => shownIds(access, relationship, keys, limit) };
}

/** The totals of no rows. */
function emptyGroup({ store }: ResourceType, values: readonly GroupValue[]): Group {
  const zero = ({ type, path }: GroupValue): Json => (type === 'decimal' || store.trail(path)?.at(-1)?.wide ? '0' : 0);
  return { key: [], count: 0, values: values.map((value) => (value.total === 'sum' ? zero(value) : null)) };
}

function render({ keys, values }: Grouping, group: Group): Members {
  const totals = new Map<string, Members>();
  for (const [index, { field, total, isForOrder }] of values.entries())
    if (!isForOrder) totals.set(field, { ...totals.get(field), [total]: group.values[index] });
  const key = Object.fromEntries(keys.map(({ field }, index) => [field, group.key[index]]));
  return { key, count: group.count, values: Object.fromEntries(totals) };
}

/** Groups the rows that a plan would list, as `meta.groups` shows them. */
export async function listGroups(access: Access, set: RowSet, plan: QueryPlan, grouping: Grouping): Promise<Members[]> {
  const { type, conditions, trash } = set;
  const { limits } = access;
  const tooMany: TooMany = (limit) => {
    const subject = limit === 'groups' ? 'The rows make too many groups' : 'The rows hold too many different values';
    return pastLimit('filter_complexity_exceeded', subject, limits, limit, { parameter: 'groupBy' });
  };
  // Groups that are only ranked need not fit in the answer.
  const behind = grouping.limit === undefined ? 'groups' : 'joinRows';
  const keyLimit = { most: limits[behind], refusal: () => tooMany(behind) };
  for (const key of grouping.keys) await requireReadableOnEveryRow(access, type, key, 'groupBy');
  for (const value of grouping.values) await requireReadableOnEveryRow(access, type, value, parameterOf(value));
  if (plan.search) await checkSearch(access, type);
  const filter = both(set.filter, await resolveFilter(access, type, plan.filter, set));
  const groups = await access.select(type, { filter, search: plan.search, conditions, trash }).groups({
    ...grouping,
    keys: grouping.keys.map((key) => storeKey(access, type, key, keyLimit)),
    mostGroups: limits.groups,
    mostIds: limits.joinRows,
    tooMany,
  });
  if (groups.length === 0 && grouping.keys.length === 0) groups.push(emptyGroup(type, grouping.values));
  return groups.map((group) => render(grouping, group));
}
