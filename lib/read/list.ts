import type { Access, Read } from '../access/access';
import { both } from '../access/selection';
import { isJoined, nearOf } from '../query/nodes';
import { pageFault } from '../query/parameters';
import type { Page, QueryPlan } from '../query/plan';
import type { Trash } from '../request/request-state';
import type { ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import { reversed } from '../store/keyset';
import type { Row } from '../store/row';
import { withPaths, type Found, type Needs } from '../store/store-queries';
import { Cursors, unsupportedSort } from './cursors';
import { resolveFilter } from './joins';
import { checkSearch, sortAsShown } from './ruled-queries';
import { resolveSortJoins } from './sort-joins';
import { findInOrder, type StoredOrder } from './stored-order';

/** The rows that a route serves, before the client's query. */
export interface RowSet {
  readonly type: ResourceType;
  readonly filter: RowFilter | null;
  readonly conditions: readonly unknown[];
  /** Set where deleted rows are asked for. */
  readonly trash?: Trash | undefined;
  /** The order of the rows when the request has no sort. */
  readonly order?: StoredOrder | undefined;
}

/** One page of rows, and its place in the list. */
export interface Listing {
  readonly rows: readonly Row[];
  readonly page: Page;
  readonly total: number | undefined;
  readonly hasMore: boolean;
  /** On a cursor page: the cursor of each row. */
  readonly cursors?: readonly string[];
  /** With `=near=`: the metres to each row, by key. */
  readonly distances?: ReadonlyMap<string, number> | undefined;
}

export type CountMode = boolean | 'estimate';

/** Takes off the extra row that was asked for to learn whether there are more. */
function trim({ rows, matched }: Found, size: number): { rows: Row[]; hasMore: boolean } {
  if (!matched) return { rows: rows.slice(0, size), hasMore: rows.length > size };
  return { rows: rows.filter(({ key }) => key !== matched[size]), hasMore: matched.length > size };
}

async function cursorPage(
  access: Access,
  type: ResourceType,
  read: Read,
  page: Page & { style: 'cursor' },
): Promise<Listing> {
  const sort = read.sort ?? [];
  const cursors = new Cursors(type, sort);
  const after = page.after === null ? undefined : cursors.read(page.after, 'page[after]');
  const before = page.before === null ? undefined : cursors.read(page.before, 'page[before]');
  const backwards = before !== undefined && after === undefined;
  const { paths } = withPaths(
    read as Needs,
    sort.map(({ path }) => path),
  );
  const window = backwards
    ? { sort: reversed(sort), between: { after: before, before: undefined } }
    : { between: { after, before } };
  const found = await access.find(type, { ...read, ...window, paths, limit: page.size + 1 });
  const { rows, hasMore } = trim(found, page.size);
  if (backwards) rows.reverse();
  return {
    rows,
    page,
    total: undefined,
    hasMore: hasMore && rows.length > 0,
    cursors: rows.map((row) => cursors.at(row)),
  };
}

/** Runs a plan over a set of rows. `useRows` runs while they are counted, which saves a round trip where it reads too. */
export async function listRows(
  access: Access,
  set: RowSet,
  plan: QueryPlan,
  needs: Pick<Read, 'paths' | 'hydrate'>,
  count: CountMode,
  useRows?: (rows: readonly Row[]) => Promise<unknown>,
): Promise<Listing> {
  const { type, conditions, trash } = set;
  const { page, search } = plan;
  const place = nearOf(plan.filter);
  if (place && page.style === 'cursor')
    throw pageFault('page', 'Cursor pages cannot follow =near=. Page by number, or use =within=.');
  const near = place && { place, isOrder: plan.sort.length === 0 };
  const isDefaultSort = access.request.hasDefaultSort(plan);
  const planned = type.registry.hasReadRules ? await sortAsShown(access, type, plan.sort, isDefaultSort) : plan.sort;
  if (search) await checkSearch(access, type);
  const sort = near?.isOrder ? [{ field: 'id', path: type.id.path, type: type.id.type, descending: false }] : planned;
  const filter = both(set.filter, await resolveFilter(access, type, plan.filter, set));
  const { paths, hydrate } = needs;
  const read = { filter, conditions, trash, search, sort, isDefaultSort, paths, hydrate, limit: page.size };
  const order = isDefaultSort ? set.order : undefined;
  if (page.style === 'cursor') {
    if (order) throw unsupportedSort('the stored order of a relationship');
    const listing = await cursorPage(access, type, read, page);
    await useRows?.(listing.rows);
    return listing;
  }

  const { offset, size } = page;
  const { request } = access;
  const joins = !order && sort.some(isJoined) ? await resolveSortJoins(access, type, sort) : undefined;
  // With no paging filter, a jsonapify-style handler may do the paging.
  const handlerLimit =
    request.pageStyles.length === 0 && request.subscriptions.has('query') ? access.limits.maxPageSize : undefined;
  const limit = count === true || handlerLimit ? size : size + 1;
  const window = { joins, near, offset, handlerLimit, ...read, limit };
  const found = await (order ? findInOrder(access, type, window, order) : access.find(type, window));
  const { rows, hasMore } = limit > size ? trim(found, size) : { rows: found.rows, hasMore: undefined };

  // A short page is the last, and so shows the total. Rows that middleware dropped after the read count too.
  const { length } = found.matched ?? found.rows;
  const showsTotal = length < limit && (length > 0 || offset === 0) && !handlerLimit;
  let total = count !== false && showsTotal ? offset + length : undefined;
  const tasks = useRows ? [() => useRows(rows)] : [];
  if (count !== false && !showsTotal) tasks.unshift(async () => (total = await found.count(count === 'estimate')));
  await access.each(tasks, (task) => task());
  return { rows, page, total, distances: found.distances, hasMore: hasMore ?? offset + size < (total ?? 0) };
}
