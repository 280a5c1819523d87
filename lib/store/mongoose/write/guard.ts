// A guard is a condition that a row still holds what was read: compare-and-swap with no version field.
import { isDate, isRegExp } from 'node:util/types';
import { isArray, isPlainObject, own, type Members } from '../../../util/json';
import type { Guard } from '../../row';

/** The BSON types that a value may have come from, where JavaScript cannot hold it exactly. */
function lossyTypes(value: unknown): string[] | undefined {
  if (value === undefined) return ['missing', 'undefined'];
  return isRegExp(value) ? ['regex'] : isDate(value) && Number.isNaN(value.getTime()) ? ['date'] : undefined;
}

/**
 * Whether a value must be compared member by member. JavaScript moves keys such as "2024" to the front of an object, while
 * MongoDB compares objects in stored order. The driver refuses to send an object with the key "_bsontype".
 */
function mayDiffer(value: unknown): boolean {
  if (isArray(value)) return value.some(mayDiffer);
  if (!isPlainObject(value)) return lossyTypes(value) !== undefined;
  return Object.entries(value).some(([key, member]) => /^(\d+|_bsontype)$/.test(key) || mayDiffer(member));
}

const hashOf = (value: unknown): Members => ({ $toHashedIndexKey: value });
const memberOf = (input: unknown, key: string): Members => ({ $getField: { field: { $literal: key }, input } });

function holds(stored: unknown, value: unknown): unknown {
  const types = lossyTypes(value);
  if (types) return { $in: [{ $type: stored }, types] };
  if (typeof value !== 'string' && !isArray(value) && !isPlainObject(value))
    return { $eq: [stored, { $literal: value }] };
  if (!mayDiffer(value)) {
    // The collection's collation can call "a" and "A" equal, and a hash does not.
    const isSame = { $and: [{ $eq: [stored, '$$read'] }, { $eq: [hashOf(stored), hashOf('$$read')] }] };
    return { $let: { vars: { read: { $literal: value } }, in: isSame } };
  }
  const inArray = isArray(value);
  const entries = Object.entries(value as Members);
  const size = { $size: inArray ? stored : { $objectToArray: stored } };
  const members = entries.map(([key, member]) =>
    holds(inArray ? { $arrayElemAt: [stored, Number(key)] } : memberOf(stored, key), member),
  );
  const isSameKind = { $eq: [{ $type: stored }, inArray ? 'array' : 'object'] };
  return { $cond: [isSameKind, { $and: [{ $eq: [size, entries.length] }, ...members] }, false] };
}

/** The top-level paths that a guard covers. */
export function guardedPaths(stored: Members, guard: Guard): string[] {
  return guard === 'all' ? Object.keys(stored) : [...new Set(guard.map((path) => path.split('.')[0] as string))];
}

/** The expression that a row still holds these values. */
export function unchanged(stored: Members, guard: Guard): unknown {
  if (guard === 'all') return holds('$$ROOT', stored);
  return { $and: guardedPaths(stored, guard).map((path) => holds(`$${path}`, own(stored, path))) };
}

/**
 * An expression whose value changes when the guarded values do, even those that the driver cannot send back as it read them.
 * A hash alone would not do, because it ignores the fractions of numbers.
 */
export function fingerprint(stored: Members, guard: Guard): unknown[] {
  const paths = guardedPaths(stored, guard);
  const hash = hashOf(guard === 'all' ? '$$ROOT' : { values: paths.map((path) => `$${path}`) });
  return [{ $toString: hash }, ...paths.map((path) => holds(memberOf('$$ROOT', path), own(stored, path)))];
}
