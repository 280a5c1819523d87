// What a request's values must look like, where a JSON Schema `type` or `format` allows more than the server takes.
import type { Shape } from '../../store/shape';
import { NOT_A_MAP_KEY, RESERVED_KEY } from '../../util/members';
import type { Schema } from './schema';

/** A pattern for the whole numbers from 0 to `most`. */
function upTo(most: string): string {
  // A smaller number of the same length shares a beginning with `most`, and then has a smaller digit.
  const smaller = [...most].flatMap((digit, place) =>
    digit === '0' ? [] : `${most.slice(0, place)}[0-${Number(digit) - 1}][0-9]{${most.length - place - 1}}`,
  );
  return [`[0-9]{1,${most.length - 1}}`, ...smaller, most].join('|');
}

const LETTER = '[A-Za-z0-9+/]';
const HEX = '[0-9a-fA-F]';
// No leap second, which a JavaScript date cannot hold.
const INSTANT = { pattern: '^[0-9-]{10}[Tt][0-9]{2}:[0-9]{2}:[0-5][0-9](\\.[0-9]{1,9})?([Zz]|[+-][0-9]{2}:[0-9]{2})$' };

const FORMS: Partial<Record<Shape['kind'], Schema>> = {
  // The lookahead allows 34 digits after any leading zeros, which is what a Decimal128 holds.
  decimal: {
    pattern: '^[+-]?(?=[0.]*([0-9]\\.?){0,34}([eE]|$))[0-9]+(\\.[0-9]+)?([eE][+-]?[0-9]{1,3})?$',
    maxLength: 99,
  },
  datetime: INSTANT,
  timestamp: INSTANT,
  uuid: { pattern: `^${HEX}{8}(-${HEX}{4}){3}-${HEX}{12}$` },
  objectid: { pattern: `^${HEX}{24}$` },
  // The letter before the padding must leave no bits over.
  binary: { pattern: `^(${LETTER}{4})*(${LETTER}[AQgw]==|${LETTER}{2}[AEIMQUYcgkosw048]=)?$` },
};
const INT64: Schema = { pattern: `^([+-]?(${upTo(String(2n ** 63n - 1n))})|${-(2n ** 63n)})$` };

export const MAP_KEYS: Schema = { not: { pattern: `${NOT_A_MAP_KEY.source}|${RESERVED_KEY.source}` } };

/** The keywords to add to a scalar's schema in a request. */
export function inputFormOf({ kind, wide, required, minimum = -Infinity, maximum = Infinity }: Shape): Schema {
  if (wide) return INT64;
  if (kind === 'int')
    return { minimum: Math.max(minimum, Number.MIN_SAFE_INTEGER), maximum: Math.min(maximum, Number.MAX_SAFE_INTEGER) };
  // Mongoose treats empty bytes as missing.
  return { ...FORMS[kind], ...(kind === 'binary' && required && { minLength: 1 }) };
}

/** The id that a client chooses for a new resource. It is a string, whatever type is stored. */
export function clientIdOf(kind: Shape['kind']): Schema {
  const number = { int: INT64, float: { pattern: '^-?[0-9]{1,15}(\\.[0-9]{1,15})?$' } };
  return { type: 'string', minLength: 1, ...{ ...FORMS, ...number }[kind] };
}
