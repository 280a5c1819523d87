import { isPlainObject, isWithin, own, parentsOf, valueAt, type Json, type Members } from '../../util/json';
import type { Guard, Row } from '../row';
import { native } from '../row-filter';
import { hasPart, trailOf, type Shape } from '../shape';
import type { Reader, Store } from '../store';
import { idOf, idsAt, idsIn } from '../to-json';
import { groupRows } from './aggregate/groups';
import { tally } from './aggregate/tally';
import { castConditions, pathsIn } from './filter/conditions';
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
  private readonly reads: RowReads;
  private shape: PathShape;
  private subtypeCount: number;

  constructor(readonly model: AnyModel) {
    this.name = model.modelName;
    this.indexes = new Indexes(model);
    this.shape = objectShape(detailsOf(model.schema));
    this.subtypeCount = Object.keys(model.discriminators ?? {}).length;
    this.reads = new RowReads(this);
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

  changedPaths(before: Row | undefined, after: Row | undefined): string[] {
    const isOwn = (path: string): boolean =>
      path === this.model.schema.get('versionKey') || this.root.members?.get(path)?.managed === true;
    return differingPaths(before?.stored ?? {}, after?.stored ?? {}).filter((path) => !isOwn(path));
  }

  // The rest of the contract is carried out in the folders below.
  positionOf: Store['positionOf'] = (row, path) => boundOf(this.model.base.mongo, row.stored, path);
  isEncodedBound: Store['isEncodedBound'] = (text) => decodeBound(this.model.base.mongo, text) !== undefined;

  find: Store['find'] = (query, db) => this.reads.find(query, db);
  asRead: Store['asRead'] = (row, db) => this.reads.asRead(row, db);
  collectIds: Store['collectIds'] = (selection, path, limit, db) => this.reads.collectIds(selection, path, limit, db);
  mayHideRows: Store['mayHideRows'] = (db) => this.reads.mayHideRows(db);
  nativeFilter: Store['nativeFilter'] = async (selection, db) => (await Finder.commandsFor(this, selection, db)).filter;
  groups: Store['groups'] = (query, db) => groupRows(this, query, db);
  tally: Store['tally'] = (query, db) => tally(this, query, db);

  matches: Store['matches'] = (row, conditions, db) => matches(this, row, conditions, db);
  matching: Store['matching'] = (rows, condition, db) => matching(this, rows, condition, db);
  filterFor: Store['filterFor'] = (conditions) => native(castConditions(this.model, conditions));
  uncastValue = uncastValue;
  explainUserError = explainUserError;

  isUnique: Store['isUnique'] = (path) => this.indexes.isUnique(path, true);
  hasIndex: Store['hasIndex'] = (keys, forSort, fixed) => this.indexes.has(keys, forSort, fixed);
  decisiveKeys: Store['decisiveKeys'] = (sort) => this.indexes.decisiveKeys(sort);

  shardKey: Store['shardKey'] = (db) => shardKeyOf(this.model, db);
  sameValuesAs: Store['sameValuesAs'] = (row, paths) => (paths.length > 0 ? native(sameValuesAs(row, paths)) : null);
  locatorOf: Store['locatorOf'] = async (row, db) => native(await locatorOf(this.model, row, db));

  draft: Store['draft'] = (row, db) => new MongooseDraft(this.model, this.root, row, db);
  sessionFor: Store['sessionFor'] = (db) => sessionFor(this.model, db);
  beginTransaction: Store['beginTransaction'] = (conditions, db) => beginTransaction(this.model, conditions, db);
  transaction: Store['transaction'] = (others, db, deadline, work) => {
    const models = others.map((store) => (store instanceof MongooseStore ? store.model : undefined));
    return inTransaction(this.model, models, db, deadline, work);
  };

  private hydrate(row: Row, named: ReadonlySet<string>): AnyDocument {
    const selection = selectionOf(row);
    const shown = selection?.added.length ? new Set([...named, ...selection.added]) : named;
    const omitted = new Set(selection?.withheld);
    const values = visibleCopy(this.root, row.values, shown, omitted);
    return hydrateForRead(this.model, this.root, values, [...omitted]);
  }
}
