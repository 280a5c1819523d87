import { isDate, isRegExp } from 'node:util/types';
import type { Logic, SortKey } from '../../../query/plan';
import type { ScalarType } from '../../../query/policy';
import { isArray, isPlainObject, own, valueAt, type Members } from '../../../util/json';
import { reversed, rowsAfter } from '../../keyset';
import { native, type Native } from '../../row-filter';
import type { Bound, StoreQuery } from '../../store-queries';
import { toJson, UUID_SUBTYPE } from '../../to-json';
import { toBson } from '../filter/conditions';
import { hashOf } from '../filter/ids';
import type { Indexes } from '../schema/indexes';
import type { Driver } from '../types';

/** The order of a read, as the server gets it. */
export interface Order {
  readonly keys: readonly SortKey[];
  /** The last key, where it is an id that the collation may call equal to another. Such rows go by a hash of the id. */
  readonly tiedId: SortKey | undefined;
}

export function orderOf({ sort = [], between }: StoreQuery, indexes: Indexes, isCollated: boolean): Order {
  // Under a collation, values that a unique index tells apart can tie.
  const keys = isCollated ? sort : indexes.decisiveKeys(sort);
  const last = keys.at(-1);
  if (last?.field !== 'id' || last.type !== 'string') return { keys, tiedId: undefined };
  // The collection may have a default collation. A unique index shares that, and so rules ties out.
  const mayTie = isCollated || (between !== undefined && !indexes.isUnique(last.path));
  return { keys, tiedId: mayTie ? last : undefined };
}

// MongoDB sorts by type first, in this order, while `$gt` and `$lt` see only their own type.
const TYPE_ORDER = ['number', 'string', 'object', 'binData', 'objectId', 'bool', 'date', 'timestamp', 'regex'] as const;
const BSON_CLASSES: Readonly<Record<string, (typeof TYPE_ORDER)[number]>> = {
  Int32: 'number',
  Double: 'number',
  Long: 'number',
  Decimal128: 'number',
  Binary: 'binData',
  ObjectId: 'objectId',
  Timestamp: 'timestamp',
  DBRef: 'object',
};
const SCALAR_CLASSES: Readonly<Record<string, ScalarType>> = {
  ObjectId: 'objectid',
  Long: 'int',
  Decimal128: 'decimal',
};

const classOf = (value: unknown): string => (isPlainObject(value) ? '' : ((value as Members)._bsontype as string));

/** The index of a value's type in `TYPE_ORDER`; -1 for one that `$gt` cannot follow. */
function rankOf(value: unknown): number {
  if (typeof value === 'number' || typeof value === 'bigint') return 0;
  if (typeof value === 'string') return TYPE_ORDER.indexOf('string');
  if (typeof value === 'boolean') return TYPE_ORDER.indexOf('bool');
  if (isDate(value)) return Number.isNaN(value.getTime()) ? -1 : TYPE_ORDER.indexOf('date');
  if (value === null || value === undefined || isArray(value) || isRegExp(value)) return -1;
  const name = isPlainObject(value) ? 'object' : own(BSON_CLASSES, classOf(value));
  return name ? TYPE_ORDER.indexOf(name) : -1;
}

function scalarTypeOf(value: unknown): ScalarType | undefined {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number') return Number.isFinite(value) ? 'float' : undefined;
  if (isDate(value)) return 'timestamp';
  if (classOf(value) === 'Binary' && (value as Members).sub_type === UUID_SUBTYPE) return 'uuid';
  return classOf(value) === 'Decimal128' && !/\d/.test(String(value)) ? undefined : own(SCALAR_CLASSES, classOf(value));
}

/** An empty array and BSON's `undefined` tie in a sort, before null. */
const BEFORE_NULL = { type: 'encoded', value: 'undefined' } as const;
const IS_BEFORE_NULL = [{ $type: 'undefined' }, { $eq: [] }];

/** A row's value as a cursor holds it. Undefined for an array, which sorts by a different element in each direction. */
export function boundOf({ BSON }: Driver, row: unknown, path: string): Bound | undefined {
  const segments = path.split('.');
  const [stored, holder] = [valueAt(row, segments), valueAt(row, segments.slice(0, -1))];
  const isPresent = isPlainObject(holder) && Object.hasOwn(holder, segments.at(-1) as string);
  if (isArray(stored) ? stored.length === 0 : isPresent && stored === undefined) return BEFORE_NULL;
  if (stored === null || stored === undefined) return null;
  if (rankOf(stored) < 0) return undefined;
  const type = scalarTypeOf(stored);
  if (type) return { type, value: toJson(stored) as string };
  return { type: 'encoded', value: Buffer.from(BSON.serialize({ value: stored })).toString('base64') };
}

/** Undefined for text that `boundOf` did not make. */
export function decodeBound({ BSON }: Driver, text: string): unknown {
  if (text === BEFORE_NULL.value) return BEFORE_NULL;
  try {
    const { value } = BSON.deserialize(Buffer.from(text, 'base64'));
    return rankOf(value) < 0 ? undefined : value;
  } catch {
    return undefined;
  }
}

/** The rows between a page's cursors. They go by the stored values, as the sort does. */
export function rowsBetween(driver: Driver, { keys, tiedId }: Order, between: StoreQuery['between']): Logic<Native>[] {
  const valueOf = (bound: NonNullable<Bound>): unknown =>
    bound.type === 'encoded' ? decodeBound(driver, bound.value) : toBson(driver, bound.type, bound.value);
  const tiedWith = (path: string, value: unknown, sign: string): Native =>
    native({ [path]: { $eq: value }, $expr: { [sign]: [hashOf(`$${path}`), hashOf({ $literal: value })] } });

  const beforeNull = (path: string): Native[] => IS_BEFORE_NULL.map((condition) => native({ [path]: condition }));
  // Before MongoDB 8, a test for null also matches `undefined`.
  const atNull = (path: string): Native => native({ [path]: { $eq: null, $not: { $type: 'undefined' } } });

  const at = ({ path }: SortKey, bound: Bound): Logic<Native> => {
    if (!bound) return atNull(path);
    const value = valueOf(bound);
    if (value === BEFORE_NULL) return { kind: 'or', operands: beforeNull(path) };
    return path === tiedId?.path ? tiedWith(path, value, '$eq') : native({ [path]: { $eq: value } });
  };
  // After a bound come the rest of its own type, the later types (old rows have them), and null.
  const past = ({ path, descending }: SortKey, bound: Bound): Native[] => {
    const is = (condition: unknown): Native => native({ [path]: condition });
    const ofTypes = (types: readonly string[]): Native[] => (types.length > 0 ? [is({ $type: types })] : []);
    if (!bound) return descending ? beforeNull(path) : ofTypes(TYPE_ORDER);
    const value = valueOf(bound);
    if (value === BEFORE_NULL) return descending ? [] : [atNull(path), ...ofTypes(TYPE_ORDER)];
    const rank = rankOf(value);
    const sign = descending ? '$lt' : '$gt';
    const ties = path === tiedId?.path ? [tiedWith(path, value, sign)] : [];
    // `$expr` compares across types in one range, which leaves the planner fewer choices. It is wrong for null and arrays.
    if (path === '_id') return [native({ $expr: { [sign]: ['$_id', { $literal: value }] } }), ...ties];
    const rest = [is({ [sign]: value }), ...ties];
    // NaN sorts as the least number, but no comparison holds for it.
    const isNaN = rank === 0 && String(value) === 'NaN';
    if (!descending) return [...(isNaN ? [is({ $gte: -Infinity })] : rest), ...ofTypes(TYPE_ORDER.slice(rank + 1))];
    const empty = [is({ $in: [null, []] }), is({ $type: 'undefined' })];
    if (isNaN) return empty;
    return [...rest, ...(rank === 0 ? [is(NaN)] : ofTypes(TYPE_ORDER.slice(0, rank))), ...empty];
  };

  const sides: Logic<Native>[] = [];
  if (between?.after) sides.push(rowsAfter(keys, between.after, { at, past }));
  if (between?.before) sides.push(rowsAfter(reversed(keys), between.before, { at, past }));
  return sides;
}

/** How many ids that a collation calls equal are kept in order across the edge of a page. */
const MOST_TIES = 100;

/** The stages that take a page in an order with a `tiedId`. An index can serve the first sort, and the second is short. */
export function stagesWithTies({ path, descending }: SortKey, sort: Members, skip: number, limit: number): Members[] {
  const lead = Math.min(skip, MOST_TIES);
  return [
    { $sort: sort },
    { $skip: skip - lead },
    { $limit: lead + limit + MOST_TIES },
    { $set: { _tieBreak: hashOf(`$${path}`) } },
    { $sort: { ...sort, _tieBreak: descending ? -1 : 1 } },
    { $skip: lead },
    { $limit: limit },
    { $unset: '_tieBreak' },
  ];
}
