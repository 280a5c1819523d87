// What a read asks of a store, and what it gets back.
import type { Grouping, GroupKey } from '../query/groups';
import type { DistanceTest } from '../query/nodes';
import type { Scalar, SortKey, Test } from '../query/plan';
import type { ScalarType } from '../query/policy';
import type { Json } from '../util/json';
import type { Guard, Row } from './row';
import type { RowFilter } from './row-filter';

/** What to load of each row. */
export interface Needs {
  /** `visible` stands for all that a document shows. */
  readonly paths: readonly string[] | 'visible';
  /** The rows will be read as documents. */
  readonly hydrate?: boolean;
}

export const withPaths = (needs: Needs, paths: readonly string[]): Needs =>
  needs.paths === 'visible' ? needs : { paths: [...needs.paths, ...paths], hydrate: needs.hydrate };

/** The rows that a caller may read. */
export interface RowScope {
  readonly conditions: readonly unknown[];
  /** Hands the store's native query to the application's `query` handlers. */
  readonly customize?: ((query: object) => void) | undefined;
  /** Asks soft-delete middleware to let deleted rows through. */
  readonly withDeleted?: boolean;
  /** Further rules for the rows of a subtype; null shuts them out. */
  readonly subtypes?: readonly { readonly store: StoreRef; readonly rowScope: RowScope | null }[] | undefined;
}

/** The stored value of a sort key, with the type that it really has. */
export type Bound =
  | { readonly type: ScalarType; readonly value: Scalar }
  // Any other value, such as NaN or an object, in the store's own encoding.
  | { readonly type: 'encoded'; readonly value: string }
  | null;

/** A place in an order. */
export interface Position {
  readonly bounds: readonly Bound[];
  /** The row at this very place counts as past it. */
  readonly isInclusive: boolean;
}

/** One step of a sort through a relationship. */
export interface SortJoin {
  /** The relationship names that lead here, joined by dots. */
  readonly route: string;
  /** A row of the previous step and its targets have the same key at these two paths. */
  readonly path: string;
  readonly targetPath: string;
  readonly keyType: ScalarType;
  /** The one of the two that can hold several keys, if either can. */
  readonly many: 'path' | 'targetPath' | undefined;
  /** What the step gives: the only target, the first by primary key, or how many there are. */
  readonly takes: 'only' | 'first' | 'count';
  readonly store: StoreRef;
  /** The targets that the caller can read; null for none. */
  readonly rows: StoreSelection | null;
}

/** A sort that needs the rows of other types. */
export interface SortJoins {
  /** `route` names the step that gives a key's value, and is empty for the type's own. */
  readonly keys: readonly (SortKey & { readonly route: string; readonly isCount: boolean })[];
  readonly steps: readonly SortJoin[];
  readonly mostRows: number;
  readonly tooMany: () => Error;
}

export interface StoreSelection {
  readonly filter: RowFilter | null;
  readonly rowScope: RowScope;
  readonly search?: string | null;
}

export interface StoreQuery extends StoreSelection {
  /** The paths to load; `visible` for all that a document shows; `stored` for a write. */
  readonly paths: readonly string[] | 'visible' | 'stored';
  /** The rows will be read as documents. */
  readonly hydrate?: boolean;
  /** The top-level paths that `matching` will need. They are loaded too, even where hidden. */
  readonly judged?: Guard | undefined;
  readonly sort?: readonly SortKey[];
  /** The client chose no order, so a `$near` of the application's may. */
  readonly isDefaultSort?: boolean;
  /** Set for cursor pages. */
  readonly between?: { readonly after: Position | undefined; readonly before: Position | undefined };
  readonly joins?: SortJoins | undefined;
  /** Set where the filter has `=near=`. With `isOrder`, the distance comes first and `sort` is the id alone. */
  readonly near?: { readonly place: DistanceTest; readonly isOrder: boolean } | undefined;
  readonly offset?: number;
  readonly limit: number;
  /** A `query` handler may set its own skip, and a limit up to this. */
  readonly handlerLimit?: number;
}

/** Asks how many of the matches hold each id at a path. */
export interface TallyQuery extends StoreSelection {
  readonly path: string;
  /** The path is an array, or passes through one. */
  readonly holdsMany: boolean;
  /** The ids that matter, where a match may hold others too. */
  readonly among: (Test & { kind: 'in' }) | undefined;
  /** The type of the primary key, where the first match of each id is wanted. */
  readonly firstBy: ScalarType | undefined;
  readonly limit: number;
}

/** The rows that hold one id: how many, and the least primary key. */
export interface Tally {
  readonly count: number;
  readonly first: string | undefined;
}

export interface Tallies {
  readonly byId: Map<string, Tally>;
  /** How many rows the database sent. At the query's limit, the tallies are not complete. */
  readonly rows: number;
}

/** The distinct ids at a path, and how many rows were read for them. */
export interface CollectedIds {
  readonly ids: string[];
  readonly rows: number;
}

export interface Found {
  readonly rows: Row[];
  /** The keys that the database gave, where middleware may have dropped some of their rows since. */
  readonly matched?: readonly string[] | undefined;
  /** With `near`: the metres to each row, by key. */
  readonly distances?: ReadonlyMap<string, number>;
  /** Counts all matches. `estimate` allows the collection's estimate where nothing narrows the query. */
  count(estimate: boolean): Promise<number>;
}

export interface StoreGroupKey extends GroupKey {
  /** For a path that holds ids: gives the id to show for each stored one, in order. The others group as null. */
  readonly identify?: (stored: string[]) => Map<string, string> | Promise<Map<string, string>>;
}

export interface GroupQuery extends StoreSelection, Grouping {
  readonly keys: readonly StoreGroupKey[];
  readonly mostGroups: number;
  /** The most ids to hand to `identify`, and the most groups to rank. */
  readonly mostIds: number;
  readonly tooMany: (limit: 'groups' | 'joinRows') => Error;
}

/** The values of one group, in the order of the query's `keys` and `values`. */
export interface Group {
  readonly key: readonly Json[];
  readonly count: number;
  readonly values: readonly Json[];
}

export type IndexKey = Pick<SortKey, 'path' | 'descending'>;

/** Another store, which a query hands back to the store that runs it. Only that one knows what it can do with it. */
export interface StoreRef {
  readonly name: string;
  /** Whether an index starts with these keys, in either direction, after any `fixed` paths. Undefined when it cannot be known. */
  hasIndex(keys: readonly IndexKey[], forSort: boolean, fixed: readonly string[]): boolean | undefined;
}
