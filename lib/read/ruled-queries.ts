// Keeps a query from telling what `readableWhere` hides.
import type { Access } from '../access/access';
import { isReadableOnEveryRow, requireReadableOnEveryRow, rowsShowing, type UsedValue } from '../access/row-rules';
import { queryFault } from '../query/parameters';
import { isArrayTest, isPlaceTest, type Predicate, type SortKey } from '../query/plan';
import { defaultSortOf, isDefaultSort } from '../query/sort';
import type { ResourceType } from '../schema/resource-type';

async function testAsShown(access: Access, type: ResourceType, test: Predicate, value: UsedValue): Promise<Predicate> {
  const showing = (await rowsShowing(access, type, value)) as Predicate | boolean;
  if (showing === true) return test;
  const passesNull = test.kind === 'null';
  if (showing === false) return { kind: passesNull ? 'and' : 'or', operands: [] };
  return passesNull
    ? { kind: 'or', operands: [{ kind: 'not', operand: showing }, test] }
    : { kind: 'and', operands: [showing, test] };
}

function measuresDistance(predicate: Predicate): boolean {
  if (predicate.kind === 'not') return measuresDistance(predicate.operand);
  if (predicate.kind === 'related') return isArrayTest(predicate) && measuresDistance(predicate.where);
  return 'operands' in predicate ? predicate.operands.some(measuresDistance) : isPlaceTest(predicate);
}

/** The same filter, but it sees null wherever a row hides the value. */
export async function filterAsShown(access: Access, type: ResourceType, predicate: Predicate): Promise<Predicate> {
  if (predicate.kind === 'not') return { kind: 'not', operand: await filterAsShown(access, type, predicate.operand) };
  if ('operands' in predicate) {
    const operands: Predicate[] = [];
    for (const operand of predicate.operands) operands.push(await filterAsShown(access, type, operand));
    return { kind: predicate.kind, operands };
  }
  if (isPlaceTest(predicate)) await requireReadableOnEveryRow(access, type, predicate, 'filter');
  if (predicate.kind !== 'related') return testAsShown(access, type, predicate, predicate);
  // A rule hides an array as a whole, and never one of its elements.
  if (isArrayTest(predicate)) {
    const array = { field: predicate.relationship, path: predicate.array };
    if (measuresDistance(predicate)) await requireReadableOnEveryRow(access, type, array, 'filter');
    return testAsShown(access, type, predicate, array);
  }
  const target = type.relationships.get(predicate.relationship)?.target;
  return target && predicate.where
    ? { ...predicate, where: await filterAsShown(access, target, predicate.where) }
    : predicate;
}

const ownerOf = (type: ResourceType, { through = [] }: SortKey): ResourceType =>
  through.reduce((owner, name) => owner.relationships.get(name)?.target ?? owner, type);

/** Refuses a client's sort by a value that some rows hide. Such a key drops out of the default sort. */
export async function sortAsShown(
  access: Access,
  type: ResourceType,
  sort: readonly SortKey[],
): Promise<readonly SortKey[]> {
  if (!isDefaultSort(sort)) {
    for (const key of sort) await requireReadableOnEveryRow(access, ownerOf(type, key), key, 'sort');
    return sort;
  }
  const kept: SortKey[] = [];
  for (const key of sort) if (await isReadableOnEveryRow(access, ownerOf(type, key), key)) kept.push(key);
  if (kept.length === sort.length) return sort;
  const policy = access.request.visibleTypes.policy(type);
  const selectors = kept.map(({ through = [], field }) => [...through, field].join('.'));
  const names = (policy.defaultSort ?? '')
    .split(',')
    .filter((name) => selectors.includes(name.trim().replace(/^[-+]/, '')));
  return defaultSortOf({ ...policy, defaultSort: names.join(',') }, access.limits);
}

/** A text search sees every indexed path, so it is refused if some rows hide one. */
export async function checkSearch(access: Access, type: ResourceType): Promise<void> {
  for (const indexed of type.store.searchPaths) {
    if (await isReadableOnEveryRow(access, type, { path: indexed.replace(/\.?\$\*\*$/, '') })) continue;
    const detail = `A search of "${type.type}" covers a field that you may not read on every resource. Filter on a field instead.`;
    throw queryFault('field_not_allowed', 'filter[search]', detail, { field: 'search' });
  }
}
