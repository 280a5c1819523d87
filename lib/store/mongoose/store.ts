import type { SortKey } from '../../query/plan';
import { isPlainObject, isWithin, own, parentsOf, valueAt, type Json, type Members } from '../../util/json';
import type { DbContext } from '../db-context';
import type { Draft } from '../draft';
import type { Guard, Row, ShardKey } from '../row';
import type { RowFilter } from '../row-filter';
import { hasPart, trailOf, type Shape } from '../shape';
import type { Reader, Store } from '../store';
import type {
  Bound,
  Found,
  Group,
  GroupQuery,
  IndexKey,
  StoreQuery,
  StoreSelection,
  Tallies,
  TallyQuery,
} from '../store-queries';
import { idOf, idsAt, idsIn } from '../to-json';
import { groupRows } from './aggregate/groups';
import { tally } from './aggregate/tally';
import { allOf, castCondition, pathsIn } from './filter/conditions';
import { matches, matching } from './filter/matches';
import { detailsOf, virtualAt } from './internals/schema';
import { Finder } from './read/finder';
import { selectionOf } from './read/middleware-select';
import { boundOf, decodeBound } from './read/order';
import type { Source } from './read/read-request';
import { RowReads } from './read/row-reads';
import { explainUserError, uncastValue } from './runtime/driver-errors';
import { locatorOf, sameValuesAs, shardKeyOf } from './runtime/locator';
import { beginTransaction, inTransaction, sessionFor } from './runtime/transactions';
import { Indexes } from './schema/indexes';
import { hasComputedDefault, objectShape, type PathShape } from './schema/shapes';
import type { AnyDocument, AnyModel } from './types';
import { encodePath, visibleCopy } from './values/document-encoder';
import { hydrateForRead } from './values/hydrate';
import { leanEncoder } from './values/lean-encoder';
import { MongooseDraft } from './write/draft';
import { differingPaths } from './write/read-back';

const runsCode = (shape: PathShape): unknown => shape.hasGetter || shape.virtual || shape.hasInitHooks;
const partRunsCode = hasPart(runsCode);

/** The built-in store, on a Mongoose model. */
export class MongooseStore implements Store, Source {
  readonly name: string;
  readonly key = '_id';
  readonly hasLooseTypes = true;
  readonly indexes: Indexes;
  /** The paths that the resource names, which are loaded even when hidden. */
  private readonly named = new Set<string>();
  /** Those of them that custom code names, and so may see. */
  private readonly revealed = new Set<string>();
  private readonly reads = new RowReads(this);
  private shape: PathShape;
  private subtypeCount: number;

  constructor(readonly model: AnyModel) {
    this.name = model.modelName;
    this.indexes = new Indexes(model);
    this.shape = objectShape(detailsOf(model.schema));
    this.subtypeCount = Object.keys(model.discriminators ?? {}).length;
  }

  get collection(): string {
    return `${this.model.db.name}.${this.model.collection.name}`;
  }

  get hasCollation(): boolean {
    return Boolean(this.model.schema.get('collation'));
  }

  /** Discriminators can be added to a model after its resource is declared. */
  get root(): PathShape {
    const count = this.model.discriminators ? Object.keys(this.model.discriminators).length : 0;
    if (count !== this.subtypeCount)
      [this.shape, this.subtypeCount] = [objectShape(detailsOf(this.model.schema)), count];
    return this.shape;
  }

  get searchPaths(): readonly string[] {
    return this.indexes.textPaths;
  }

  get placePaths(): readonly string[] {
    return this.indexes.placePaths;
  }

  get discriminator(): Store['discriminator'] {
    const mapping = detailsOf(this.model.schema).discriminatorMapping;
    return mapping && { path: mapping.key, value: mapping.value };
  }

  unalias(path: string): string {
    return own(detailsOf(this.model.schema).aliases, path) ?? path;
  }

  trail(path: string): Shape[] | undefined {
    const virtual = virtualAt(detailsOf(this.model.schema), path);
    if (!virtual) return trailOf(this.root, path);
    return [{ kind: 'json', virtual: true, hasGetter: true, hasSetter: true, locked: virtual.setters.length === 0 }];
  }

  pathsIn(conditions: readonly unknown[]): Guard {
    return conditions.length === 0 ? [] : pathsIn(this.model, conditions);
  }

  reader(path: string, reveal = false): Reader {
    const trail = this.trail(path) as PathShape[];
    const shape = trail.at(-1) as PathShape;
    const segments = path.split('.');
    for (const step of [...parentsOf(path), path]) {
      this.named.add(step);
      if (reveal) this.revealed.add(step);
    }
    // A hidden path is read from a document of its own, or a virtual that returns its parent would show it.
    const documentFor = trail.some(({ hidden }) => hidden)
      ? (row: Row) => this.hydrate(row, this.named)
      : (row: Row) => this.documentOf(row);
    const fromDocument = (row: Row): Json => encodePath(shape, documentFor(row), path);
    if (this.root.hasInitHooks || trail.some(runsCode) || partRunsCode(shape))
      return { read: fromDocument, paths: 'visible', hydrate: true };

    const encode = leanEncoder(shape);
    const parents = segments.slice(0, -1);
    const name = segments.at(-1) as string;
    const readTopLevel = (row: Row): Json => {
      const shown = encode(row.values[name]);
      return shown === undefined ? fromDocument(row) : shown;
    };
    const readInner = (row: Row): Json => {
      const parent = valueAt(row.values, parents);
      const shown = isPlainObject(parent) ? encode(own(parent, name)) : undefined;
      if (shown !== undefined) return shown;
      return parent === undefined && !trail.some((step) => step.hasDefault) && !shape.nested ? null : fromDocument(row);
    };
    const needsAll = trail.some((step) => step.computedDefault) || hasComputedDefault(shape);
    return {
      read: parents.length === 0 ? readTopLevel : readInner,
      paths: needsAll ? 'visible' : [path],
      hydrate: false,
    };
  }

  idReader(path: string, keepGaps = false): (row: Row) => string[] {
    const segments = path.split('.');
    if (keepGaps) return ({ values }) => [valueAt(values, segments)].flat().map((value) => idOf(value) ?? '');
    return segments.length === 1 ? ({ values }) => idsIn(values[path]) : ({ values }) => idsAt(values, segments);
  }

  documentOf(row: Row): AnyDocument {
    return (row.document ??= this.hydrate(row, this.revealed)) as AnyDocument;
  }

  visibleProjection(also: readonly string[]): Members | null {
    const hidden = [...(this.root.members ?? [])].filter(([name, shape]) => shape.hidden && !this.named.has(name));
    // A subtype's resource may name a path that this one leaves hidden.
    const omitted = this.root.variants
      ? []
      : hidden.filter(([name]) => name !== '_id' && !also.some((path) => isWithin(path, name)));
    return omitted.length > 0 ? Object.fromEntries(omitted.map(([name]) => [name, 0])) : null;
  }

  positionOf(row: Row, path: string): Bound | undefined {
    return boundOf(this.model.base.mongo, row.stored, path);
  }

  isEncodedBound(text: string): boolean {
    return decodeBound(this.model.base.mongo, text) !== undefined;
  }

  mayHideRows(db: DbContext): Promise<boolean> {
    return this.reads.mayHideRows(db);
  }

  async nativeFilter(selection: StoreSelection, db: DbContext): Promise<object> {
    return (await Finder.commandsFor(this, selection, db)).filter;
  }

  find(query: StoreQuery, db: DbContext): Promise<Found> {
    return this.reads.find(query, db);
  }

  groups(query: GroupQuery, db: DbContext): Promise<Group[]> {
    return groupRows(this, query, db);
  }

  asRead(row: Row, db: DbContext): Promise<Row | undefined> {
    return this.reads.asRead(row, db);
  }

  collectIds(
    selection: StoreSelection,
    path: string,
    limit: number,
    db: DbContext,
  ): Promise<{ ids: string[]; rows: number }> {
    return this.reads.collectIds(selection, path, limit, db);
  }

  tally(query: TallyQuery, db: DbContext): Promise<Tallies> {
    return tally(this, query, db);
  }

  isUnique(path: string): boolean {
    return this.indexes.isUnique(path, true);
  }

  matches(row: Row, conditions: readonly unknown[], db: DbContext): Promise<boolean> {
    return matches(this, row, conditions, db);
  }

  matching(rows: readonly Row[], condition: unknown, db: DbContext): Promise<Row[] | undefined> {
    return matching(this, rows, condition, db);
  }

  filterFor(conditions: readonly unknown[]): RowFilter {
    return { kind: 'native', condition: allOf(conditions.map((each) => castCondition(this.model, each))) };
  }

  uncastValue(error: unknown): unknown {
    return uncastValue(error);
  }

  explainUserError(error: unknown): unknown {
    return explainUserError(error);
  }

  shardKey(db: DbContext): Promise<ShardKey> {
    return shardKeyOf(this.model, db);
  }

  sameValuesAs(row: Row, paths: readonly string[]): RowFilter | null {
    return paths.length > 0 ? { kind: 'native', condition: sameValuesAs(row, paths) } : null;
  }

  async locatorOf(row: Row, db: DbContext): Promise<RowFilter> {
    return { kind: 'native', condition: await locatorOf(this.model, row, db) };
  }

  changedPaths(before: Row | undefined, after: Row | undefined): string[] {
    const isOwn = (path: string): boolean =>
      path === this.model.schema.get('versionKey') || this.root.members?.get(path)?.managed === true;
    return differingPaths(before?.stored ?? {}, after?.stored ?? {}).filter((path) => !isOwn(path));
  }

  beginTransaction(conditions: readonly unknown[], db: DbContext): Promise<void> {
    return beginTransaction(this.model, conditions, db);
  }

  draft(row: Row | null, db: DbContext): Draft {
    return new MongooseDraft(this.model, this.root, row, db);
  }

  sessionFor(db: Pick<DbContext, 'session'>): object | undefined {
    return sessionFor(this.model, db);
  }

  transaction<Result>(
    others: readonly Store[],
    db: DbContext,
    deadline: number,
    work: (session: object) => Promise<Result>,
  ): Promise<Result> {
    const models = others.map((store) => (store instanceof MongooseStore ? store.model : undefined));
    return inTransaction(this.model, models, db, deadline, work);
  }

  hasIndex(keys: readonly IndexKey[], forSort: boolean, fixed: readonly string[]): boolean {
    return this.indexes.has(keys, forSort, fixed);
  }

  decisiveKeys(sort: readonly SortKey[]): readonly SortKey[] {
    return this.indexes.decisiveKeys(sort);
  }

  private hydrate(row: Row, named: ReadonlySet<string>): AnyDocument {
    const selection = selectionOf(row);
    const shown = selection?.added.length ? new Set([...named, ...selection.added]) : named;
    const omitted = new Set(selection?.withheld);
    const values = visibleCopy(this.root, row.values, shown, omitted);
    return hydrateForRead(this.model, this.root, values, [...omitted]);
  }
}
