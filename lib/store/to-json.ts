import { isDate, isMap, isRegExp, isUint8Array } from 'node:util/types';
import { isArray, isPlainObject, mapDefined, mapValues, own, type Json } from '../util/json';

interface Foreign {
  readonly _bsontype?: string;
  readonly sub_type?: number;
  readonly pattern?: string;
  readonly options?: string;
  toJSON?: () => unknown;
  toUUID(): Foreign;
  toString(encoding?: string): string;
}

export const UUID_SUBTYPE = 4;

/** Shows any value by the type that it turns out to have: for free-form data, and whatever custom code returns. */
export function toJson(value: unknown): Json {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return null;
  if (isArray(value)) return Array.from(value, toJson);
  if (isDate(value)) return Number.isNaN(value.getTime()) ? null : value.toISOString();
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64');
  if (isMap(value)) return Object.fromEntries(Array.from(value.keys(), (key) => [String(key), toJson(value.get(key))]));
  if (isRegExp(value)) return String(value);
  const foreign = value as Foreign;
  const tag = isPlainObject(value) ? undefined : foreign._bsontype;
  if (tag === 'Binary')
    return foreign.sub_type === UUID_SUBTYPE ? foreign.toUUID().toString() : foreign.toString('base64');
  if (tag === 'BSONRegExp') return `/${foreign.pattern}/${foreign.options}`;
  if (tag === 'Decimal128' || tag === 'Long') return foreign.toString();
  const plain = typeof foreign.toJSON === 'function' ? foreign.toJSON() : value;
  return plain === value ? mapValues(value as Record<string, unknown>, toJson) : toJson(plain);
}

/** The text of each id in a stored value: one id, an array of them, or none. */
export function idsIn(value: unknown): string[] {
  if (isArray(value)) return mapDefined(value, idOf);
  const id = idOf(value);
  return id === undefined ? [] : [id];
}

export function idOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return undefined;
  const { toHexString, _id } = value as { toHexString?: () => string; _id?: unknown };
  if (typeof toHexString === 'function') return toHexString.call(value);
  // Middleware may have swapped a reference for its target.
  if (_id !== undefined && _id !== value) return idOf(_id);
  const json = toJson(value);
  return typeof json === 'object' ? undefined : String(json);
}

/** The ids at a dotted path, which may pass through arrays. */
export function idsAt(root: unknown, [name, ...rest]: readonly string[]): string[] {
  if (name === undefined) return idsIn(root);
  if (isArray(root)) return root.flatMap((element) => idsAt(element, [name, ...rest]));
  return isPlainObject(root) ? idsAt(own(root, name), rest) : [];
}
