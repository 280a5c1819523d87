import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { failure } from '../../errors/catalogue';
import { sortFault } from '../../query/parameters';
import { combine, type Scalar, type SortKey } from '../../query/plan';
import type { ScalarType } from '../../query/policy';
import { isPlainObject, mapValues, type Json, type Members } from '../../util/json';
import type { Adapter, AdapterPath, AdapterSelection, Filter } from '../adapter';
import { liveUnavailable } from '../changes';
import { runCommand } from '../command';
import type { DbContext } from '../db-context';
import type { Draft } from '../draft';
import { reversed, rowsAfter } from '../keyset';
import { Row, type Guard, type ShardKey } from '../row';
import type { RowFilter } from '../row-filter';
import { trailOf, type Shape } from '../shape';
import type { Reader, Store } from '../store';
import type { Bound, CollectedIds, Found, StoreQuery, StoreSelection } from '../store-queries';
import { idOf, idsIn, toJson } from '../to-json';
import { AdapterDraft } from './draft';

const METHODS = ['find', 'count', 'create', 'update', 'remove'] as const;

function shapeOf({ type, array, values, required }: AdapterPath): Shape {
  return array ? { kind: 'array', element: { kind: type, values }, required } : { kind: type, values, required };
}

function at({ field, path, type }: SortKey, bound: Bound, operator: '==' | '<' | '>' = '=='): Filter {
  return bound
    ? { kind: 'compare', field, path, type, operator, value: bound.value }
    : { kind: 'null', field, path, type };
}

function past(key: SortKey, bound: Bound): Filter[] {
  const isNull = at(key, null);
  if (!bound) return key.descending ? [] : [{ kind: 'not', operand: isNull }];
  return key.descending ? [at(key, bound, '<'), isNull] : [at(key, bound, '>')];
}

/** Serves the `Store` contract from the smaller, public `Adapter` one. */
export class AdapterStore implements Store {
  readonly name = 'the adapter';
  readonly collection = randomUUID();
  readonly key: string;
  readonly root: Shape;
  readonly hasCollation = false;
  readonly hasLooseTypes = false;
  readonly searchPaths = [];
  readonly discriminator = undefined;

  constructor(private readonly adapter: Adapter) {
    const missing = METHODS.filter((method) => typeof adapter?.[method] !== 'function');
    if (missing.length > 0 || !adapter.paths?.[adapter.key]) {
      const lack = missing.length > 0 ? `the methods ${missing.join(', ')}` : 'a "key" that is one of its "paths"';
      throw new TypeError(`A Resource needs a Mongoose model or an Adapter. As an Adapter, this lacks ${lack}.`);
    }
    this.key = adapter.key;
    this.root = { kind: 'object', members: new Map(Object.entries(mapValues(adapter.paths, shapeOf))) };
  }

  unalias(path: string): string {
    return path;
  }

  trail(path: string): Shape[] | undefined {
    return path.includes('.') ? undefined : trailOf(this.root, path);
  }

  pathsIn(conditions: readonly unknown[]): Guard {
    return conditions.length > 0 ? 'all' : [];
  }

  reader(path: string): Reader {
    const isDay = this.adapter.paths[path]?.type === 'date';
    const read = ({ values }: Row): Json => {
      const value = toJson(values[path]);
      return isDay && typeof value === 'string' ? value.replace(/T.*/, '') : value;
    };
    return { read, paths: [path], hydrate: false };
  }

  idReader(path: string): (row: Row) => string[] {
    return ({ values }) => idsIn(values[path]);
  }

  documentOf({ values }: Row): object {
    return values;
  }

  positionOf(row: Row, path: string): Bound | undefined {
    const value = this.reader(path).read(row);
    return value === null ? null : { type: this.adapter.paths[path]?.type as ScalarType, value: value as Scalar };
  }

  mayHideRows(): Promise<boolean> {
    return Promise.resolve(false);
  }

  nativeFilter(): Promise<never> {
    return Promise.reject(
      new TypeError('Only a resource on a Mongoose model has a MongoDB filter. This one has an adapter.'),
    );
  }

  asRead(row: Row): Promise<Row> {
    return Promise.resolve(row);
  }

  async find(query: StoreQuery, db: DbContext): Promise<Found> {
    const { sort = [], between, offset = 0, limit } = query;
    if (query.joins) throw sortFault('This type cannot be sorted through a relationship.');
    const filters = query.filter ? [query.filter] : [];
    if (between?.after) filters.push(rowsAfter(sort, between.after, { at, past }));
    if (between?.before) filters.push(rowsAfter(reversed(sort), between.before, { at, past }));
    const selection = this.selection({ ...query, filter: filters.length > 0 ? combine('and', filters) : null }, db);
    const find = (): Promise<Members[]> => this.adapter.find({ ...selection, sort, offset, limit });
    const records = await this.run('find', selection, find, db);
    return {
      rows: records.map((record) => this.rowOf(record)),
      count: () => this.run('count', selection, () => this.adapter.count(selection), db),
    };
  }

  async collectIds(selection: StoreSelection, path: string, limit: number, db: DbContext): Promise<CollectedIds> {
    const { rows } = await this.find({ ...selection, paths: [path], limit }, db);
    return { ids: [...new Set(rows.flatMap(this.idReader(path)))], rows: rows.length };
  }

  matches({ stored }: Row, conditions: readonly unknown[], db: DbContext): Promise<boolean> {
    const matches = this.adapter.matches?.bind(this.adapter);
    if (!matches)
      throw new TypeError('A write under a scope or a selector needs the adapter to have a "matches" method.');
    return this.run('matches', conditions, () => matches(stored, conditions), db);
  }

  matching(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  filterFor(): never {
    throw new TypeError("An adapter's filter cannot hold a condition of the application.");
  }

  shardKey(): Promise<ShardKey> {
    return Promise.resolve([]);
  }

  sameValuesAs(): null {
    return null;
  }

  locatorOf(row: Row): Promise<RowFilter> {
    const key = { field: 'id', path: this.key, type: this.adapter.paths[this.key]?.type as ScalarType };
    return Promise.resolve({ kind: 'in', ...key, values: [toJson(row.stored[this.key]) as Scalar] });
  }

  changedPaths(before: Row | undefined, after: Row | undefined): string[] {
    return Object.keys(this.adapter.paths).filter(
      (path) => !isDeepStrictEqual(before?.stored[path], after?.stored[path]),
    );
  }

  draft(row: Row | null, db: DbContext): Draft {
    return new AdapterDraft(this, this.adapter, row, db);
  }

  transaction(): Promise<never> {
    const detail =
      'This write needs a transaction, and one of its types is stored where there is none. Nothing was changed.';
    return Promise.reject(failure('transaction_unavailable', detail));
  }

  hasIndex(): undefined {
    return undefined;
  }

  decisiveKeys(sort: readonly SortKey[]): readonly SortKey[] {
    return sort;
  }

  rowOf(record: Members): Row {
    return new Row(idOf(record[this.key]) ?? '', isPlainObject(record) ? record : { ...(record as object) });
  }

  run<Result>(operation: string, filter: unknown, start: () => Promise<Result>, db: DbContext): Promise<Result> {
    if (db.beforeRead) return Promise.reject(liveUnavailable('it reads a type that a custom adapter stores'));
    const describe = () => ({ target: 'adapter', operation, filter });
    return runCommand(async () => start(), db, describe);
  }

  private selection({ filter, rowScope }: StoreSelection, db: DbContext): AdapterSelection {
    if (rowScope.customize) {
      throw new TypeError('A "query" handler needs a Mongoose query, which an adapter has not. Use transaction.where.');
    }
    // The other kinds of test need a Mongoose model, and no policy offers them for an adapter's type.
    return { filter: filter as Filter | null, conditions: rowScope.conditions, timeoutMs: db.timeMs };
  }
}
