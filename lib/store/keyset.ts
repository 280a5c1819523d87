import { countedBy } from '../query/nodes';
import { combine, type Logic, type SortKey } from '../query/plan';
import type { Store } from './store';
import type { Bound, Position } from './store-queries';

/** How a store compares one sort key with a bound. */
export interface KeyTests<Leaf> {
  /** The rows that tie with the bound. */
  at(key: SortKey, bound: Bound): Logic<Leaf>;
  /** The ranges that sort after it. */
  past(key: SortKey, bound: Bound): Logic<Leaf>[];
}

/** The rows that come after a position. */
export function rowsAfter<Leaf>(sort: readonly SortKey[], position: Position, tests: KeyTests<Leaf>): Logic<Leaf> {
  const tied: Logic<Leaf>[] = [];
  const branches: Logic<Leaf>[] = [];
  sort.forEach((key, index) => {
    const bound = position.bounds[index] ?? null;
    // One flat branch for each range, so that each is a single index scan.
    for (const range of tests.past(key, bound)) branches.push(combine('and', [...tied, range]));
    tied.push(tests.at(key, bound));
  });
  return combine('or', position.isInclusive ? [...branches, combine('and', tied)] : branches);
}

export function reversed(sort: readonly SortKey[]): SortKey[] {
  return sort.map((key) => ({ ...key, descending: !key.descending }));
}

/** What keeps a sort from having cursors, if anything does. */
export function cursorObstacle(store: Store, sort: readonly SortKey[]): string | undefined {
  if (sort.length === 0) return 'relevance';
  for (const { field, path, through } of sort) {
    if (through) return 'a sort through a relationship';
    if (countedBy({ path })) return `"${field}", which is a count`;
    const trail = store.trail(path) ?? [];
    if (trail.some(({ kind }) => kind === 'array')) return `"${field}", which is in an array`;
    // The cursor would give away the stored value.
    if (field !== 'id' && trail.some(({ hasGetter }) => hasGetter)) return `"${field}"`;
  }
  return undefined;
}
