// The equalities of a filter. Leaving one out only wakes a query more often, so whatever is unusual is left out.
import type { mongo } from 'mongoose';
import { isArray, isPlainObject, type Members } from '../../../util/json';

/** For each path, the tokens of the values that a row may have there. */
export type Equalities = Map<string, readonly string[]>;

/** A longer list would cost each listener too much memory. */
const MOST_VALUES = 500;
const NUMBER_TYPES = ['Int32', 'Long', 'Double', 'Decimal128'];
/** An expression cannot read an operator, an empty name or a position in an array as a filter does. */
const UNUSUAL_PATH = /(^|\.)(\$|\d*(\.|$))/;

/** Text that is the same for any two values which MongoDB calls equal, with no collation. Undefined for other types. */
export function tokenOf(value: unknown): string | undefined {
  // The driver sends a lone surrogate as U+FFFD.
  if (typeof value === 'string') return Buffer.from(value).toString();
  if (typeof value === 'number' || typeof value === 'bigint') return String(Number(value));
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (typeof value !== 'object' || value === null || isPlainObject(value)) return undefined;
  const { _bsontype: type } = value as { _bsontype?: string };
  if (type === 'ObjectId') return (value as mongo.ObjectId).toHexString();
  if (type === 'Binary') return tokenOf(Buffer.from((value as mongo.Binary).value()));
  return NUMBER_TYPES.includes(type ?? '') ? tokenOf(Number((value as mongo.Long).toString())) : undefined;
}

function tokensFor(condition: unknown): string[] | undefined {
  const values = isPlainObject(condition) ? (condition.$in ?? [condition.$eq]) : [condition];
  if (!isArray(values) || values.length > MOST_VALUES) return undefined;
  const tokens = values.map(tokenOf);
  return tokens.every((token) => token !== undefined) ? [...new Set(tokens)] : undefined;
}

/** The paths that every alternative limits, with the values of them all. */
function commonTo(alternatives: readonly Members[]): Equalities {
  const all = alternatives.map(equalitiesIn);
  const paths = [...(all[0]?.keys() ?? [])].filter((path) => all.every((each) => each.has(path)));
  return new Map(paths.map((path) => [path, [...new Set(all.flatMap((each) => each.get(path) ?? []))]]));
}

/** The equalities that every row which matches a filter meets, in the filter's order. So those of a scope come early. */
export function equalitiesIn(filter: Members): Equalities {
  const found: Equalities = new Map();
  const add = (equalities: Iterable<readonly [string, readonly string[] | undefined]>): void => {
    for (const [path, tokens] of equalities) if (tokens && !found.has(path)) found.set(path, tokens);
  };
  for (const [key, condition] of Object.entries(filter)) {
    if (key === '$and') for (const each of condition as Members[]) add(equalitiesIn(each));
    else if (key === '$or') add(commonTo(condition as Members[]));
    else if (!UNUSUAL_PATH.test(key)) add([[key, tokensFor(condition)]]);
  }
  return found;
}
