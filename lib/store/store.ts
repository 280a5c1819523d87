import type { SortKey } from '../query/plan';
import type { Json } from '../util/json';
import type { DbContext } from './db-context';
import type { Draft } from './draft';
import type { Guard, Row, ShardKey } from './row';
import type { RowFilter } from './row-filter';
import type { Shape } from './shape';
import type {
  Bound,
  CollectedIds,
  Found,
  Group,
  GroupQuery,
  Needs,
  StoreQuery,
  StoreRef,
  StoreSelection,
  Tallies,
  TallyQuery,
} from './store-queries';

/** Reads one path of a row as JSON. */
export interface Reader extends Needs {
  readonly read: (row: Row) => Json;
}

/** All that the layers above know of a database. Each resource has its own. */
export interface Store extends StoreRef {
  /** The same for all stores on the same rows. */
  readonly collection: string;
  readonly key: string;
  readonly root: Shape;
  /** The schema says how text is compared, so that two different texts may be equal. */
  readonly hasCollation: boolean;
  /** Old rows can hold a value of another type than its path has. */
  readonly hasLooseTypes: boolean;
  /** The paths of the text index; empty when there is none. */
  readonly searchPaths: readonly string[];
  /** The paths that have a 2dsphere index. Absent where the store cannot measure distances. */
  readonly placePaths?: readonly string[];
  /** Tells the subtypes in one collection apart. `value` is this store's own tag. */
  readonly discriminator: { readonly path: string; readonly value: unknown } | undefined;

  /** The real path behind an alias. */
  unalias(path: string): string;
  /** The shapes along a path, as `trailOf` gives them, virtual paths included. */
  trail(path: string): Shape[] | undefined;
  /** The top-level paths that conditions depend on. */
  pathsIn(conditions: readonly unknown[]): Guard;
  /** `reveal` lets the documents of custom code hold the path, even when it is hidden. */
  reader(path: string, reveal?: boolean): Reader;
  /** Reads the ids at a path as text, with no getters. `keepGaps` gives an empty text for each null. */
  idReader(path: string, keepGaps?: boolean): (row: Row) => string[];
  /** A row as custom code sees it. */
  documentOf(row: Row): object;
  /** Undefined when the stored value has no place in an order. */
  positionOf(row: Row, path: string): Bound | undefined;
  /** Whether text from a cursor is the value of an `encoded` bound. */
  isEncodedBound?(text: string): boolean;

  /** Whether middleware or a plugin may hide or change rows, so that even a known key must be looked up. */
  mayHideRows(db: DbContext): Promise<boolean>;
  /** The MongoDB filter that a read of the selection would send, with the conditions of `find` middleware. */
  nativeFilter(selection: StoreSelection, db: DbContext): Promise<object>;
  find(query: StoreQuery, db: DbContext): Promise<Found>;
  /** The groups of the matches, in the order of their keys. Absent where the store cannot make them. */
  readonly groups?: (query: GroupQuery, db: DbContext) => Promise<Group[]>;
  /** A row that was just saved, as a read shows it. Undefined where middleware after the read does not give it back. */
  asRead(row: Row, db: DbContext): Promise<Row | undefined>;
  /** It stops after `limit` rows. */
  collectIds(selection: StoreSelection, path: string, limit: number, db: DbContext): Promise<CollectedIds>;
  /** Absent where the database cannot group rows. */
  tally?(query: TallyQuery, db: DbContext): Promise<Tallies>;
  /** Whether an index over every row makes this path unique. Absent where that cannot be known. */
  isUnique?(path: string): boolean;
  /** Whether a row, stored or not, meets the conditions. */
  matches(row: Row, conditions: readonly unknown[], db: DbContext): Promise<boolean>;
  /** The rows that met a condition when they were read. Undefined where only a new read can tell. */
  matching(rows: readonly Row[], condition: unknown, db: DbContext): Promise<Row[] | undefined>;
  /** The application's conditions as one leaf of a filter. Only this store's collection can run it. */
  filterFor(conditions: readonly unknown[]): RowFilter;
  /** The value in a condition that did not fit its path's type, if that is why a read failed. */
  uncastValue?(error: unknown): unknown;
  /** A `RejectedWrite` for a duplicate or an invalid value in a query of the application's own. */
  explainUserError?(error: unknown): unknown;
  /** The paths of the shard key. */
  shardKey(db: DbContext): Promise<ShardKey>;
  /** The rows that hold the same values at these paths as a row, which may be another store's. */
  sameValuesAs(row: Row, paths: readonly string[]): RowFilter | null;
  /** The one filter that finds a whole stored row again. A key alone would not do, since two shards can each hold it. */
  locatorOf(row: Row, db: DbContext): Promise<RowFilter>;
  /** The top-level paths that differ, without those that the store keeps up itself. */
  changedPaths(before: Row | undefined, after: Row | undefined): string[];
  /** Null starts a new record. */
  draft(row: Row | null, db: DbContext): Draft;
  /** The session that this store's commands run in: that of `db`, or else Mongoose's ambient one. None if it cannot join. */
  sessionFor?(db: Pick<DbContext, 'session'>): object | undefined;
  /** Sends the first command of the open transaction, if it has had none, to where the rows that meet the conditions are. */
  beginTransaction?(conditions: readonly unknown[], db: DbContext): Promise<void>;
  /** Runs `work` in one transaction that covers the other stores too, again on a transient conflict until the deadline. */
  transaction<Result>(
    others: readonly Store[],
    db: DbContext,
    deadline: number,
    work: (session: object) => Promise<Result>,
  ): Promise<Result>;
  /** The sort without the keys that follow a unique one. */
  decisiveKeys(sort: readonly SortKey[]): readonly SortKey[];
}
