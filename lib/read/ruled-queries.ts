// Keeps a query from telling what `readableWhere` hides.
import type { Access } from '../access/access';
import { isReadableOnEveryRow, requireReadableOnEveryRow, rowsShowing } from '../access/row-rules';
import type { FilterNode, ValueTest } from '../query/nodes';
import { searchFault } from '../query/parameters';
import type { SortKey } from '../query/plan';
import { defaultSortOf } from '../query/sort';
import type { ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';

function measuresDistance(filter: FilterNode): boolean {
  if (filter.kind === 'not') return measuresDistance(filter.operand);
  if (filter.kind === 'element') return measuresDistance(filter.where);
  return 'operands' in filter ? filter.operands.some(measuresDistance) : filter.kind === 'distance';
}

/** A test that sees null wherever a row hides its value. A rule hides an array as a whole, and never one of its elements. */
export async function testAsShown(
  access: Access,
  type: ResourceType,
  test: ValueTest,
  resolve: () => RowFilter | Promise<RowFilter> = () => test,
): Promise<RowFilter> {
  if (measuresDistance(test)) await requireReadableOnEveryRow(access, type, test, 'filter');
  const showing = await rowsShowing(access, type, test);
  if (showing === false) return { kind: test.kind === 'null' ? 'and' : 'or', operands: [] };
  const filter = await resolve();
  if (showing === true) return filter;
  return test.kind === 'null'
    ? { kind: 'or', operands: [{ kind: 'not', operand: showing }, filter] }
    : { kind: 'and', operands: [showing, filter] };
}

const ownerOf = (type: ResourceType, { through = [] }: SortKey): ResourceType =>
  through.reduce((owner, name) => owner.relationships.get(name)?.target ?? owner, type);

/** Refuses a client's sort by a value that some rows hide. Such a key drops out of the default sort. */
export async function sortAsShown(
  access: Access,
  type: ResourceType,
  sort: readonly SortKey[],
  isDefault: boolean,
): Promise<readonly SortKey[]> {
  if (!isDefault) {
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
    throw searchFault(detail);
  }
}
