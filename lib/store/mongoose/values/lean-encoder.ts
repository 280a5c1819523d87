import { isDate } from 'node:util/types';
import { isArray, isPlainObject, type Json, type Members } from '../../../util/json';
import { memoized } from '../../../util/remembered';
import { isoDate } from '../../iso-date';
import { membersOf, type Shape } from '../../shape';
import { toJson } from '../../to-json';
import type { PathShape } from '../schema/shapes';

/** Gives undefined where only a document can say what the value is: a default, or a stored value of the wrong type. */
export type LeanEncoder = (stored: unknown) => Json | undefined;

const bsonType = (value: unknown): unknown => (value as { _bsontype?: unknown })._bsontype;
const binarySubtype = (value: unknown): unknown => (value as { sub_type?: unknown }).sub_type;

const text: LeanEncoder = (value) => (typeof value === 'string' ? value : undefined);
const SCALARS: Partial<Record<Shape['kind'], LeanEncoder>> = {
  string: text,
  enum: text,
  float: (value) => (Number.isFinite(value) ? (value as number) : undefined),
  int: (value) => (typeof value === 'number' && (value | 0) === value ? value : undefined),
  bool: (value) => (typeof value === 'boolean' ? value : undefined),
  timestamp: (value) => (value instanceof Date || isDate(value) ? isoDate(value) : undefined),
  objectid: (value) =>
    bsonType(value) === 'ObjectId' ? (value as { toHexString(): string }).toHexString() : undefined,
  decimal: (value) => (bsonType(value) === 'Decimal128' ? toJson(value) : undefined),
  uuid: (value) => (binarySubtype(value) === 4 ? toJson(value) : undefined),
  binary: (value) => (binarySubtype(value) === 0 ? toJson(value) : undefined),
};

const wideInt: LeanEncoder = (value) => {
  if (Number.isSafeInteger(value)) return (value as number).toString();
  return typeof value === 'bigint' || bsonType(value) === 'Long' ? toJson(value) : undefined;
};

/** A group of paths with nothing to show is absent, whatever hidden values it holds. */
export function nullIfEmpty(group: Record<string, Json>): Json {
  for (const name in group) if (group[name] !== null) return group;
  return null;
}

function objectEncoder(shape: PathShape): LeanEncoder {
  return (value) => {
    if (!isPlainObject(value)) return undefined;
    const shown: Record<string, Json> = {};
    for (const [name, member] of membersOf(shape, value)) {
      if (member.hidden) continue;
      const encoded = leanEncoder(member)(value[name]);
      if (encoded === undefined) return undefined;
      shown[name] = encoded;
    }
    return shape.nested ? nullIfEmpty(shown) : shown;
  };
}

function collectionEncoder({ kind, element }: PathShape): LeanEncoder {
  return (value) => {
    if (!(kind === 'array' ? isArray(value) : isPlainObject(value))) return undefined;
    const shown = Object.values(value as Members).map(leanEncoder(element as PathShape));
    if (shown.includes(undefined)) return undefined;
    if (kind === 'array') return shown as Json[];
    return Object.fromEntries(Object.keys(value as Members).map((key, index) => [key, shown[index] as Json]));
  };
}

function presentEncoder(shape: PathShape): LeanEncoder {
  if (shape.kind === 'object') return objectEncoder(shape);
  if (shape.element) return collectionEncoder(shape);
  if (shape.wide) return wideInt;
  // A custom schema type has a cast that we do not know.
  if (shape.kind === 'json') return !shape.type || shape.type.instance === 'Mixed' ? toJson : () => undefined;
  return SCALARS[shape.kind] as LeanEncoder;
}

function compile(shape: PathShape): LeanEncoder {
  const encode = presentEncoder(shape);
  if (shape.nested) return (value) => encode(value === undefined ? {} : value);
  const isEmptyByDefault = shape.kind === 'array' && shape.type !== undefined && !('default' in shape.type.options);
  const absent = shape.hasDefault && !shape.volatile ? undefined : null;
  return (value) => {
    if (value === undefined) return isEmptyByDefault ? [] : absent;
    return value === null ? null : encode(value);
  };
}

/** Shows a stored value without making a document. */
export const leanEncoder = memoized(compile);
