// A guard is a condition that a row still holds what was read: compare-and-swap with no version field.
import { isDate, isRegExp } from 'node:util/types';
import { isArray, isPlainObject, own, topLevelOf, type Members } from '../../../util/json';
import type { Guard } from '../../row';
import { hashOf } from '../filter/ids';

/** The BSON types that a value may have come from, where JavaScript cannot hold it exactly. */
function lossyTypes(value: unknown): string[] | undefined {
  if (value === undefined) return ['missing', 'undefined'];
  return isRegExp(value) ? ['regex'] : isDate(value) && Number.isNaN(value.getTime()) ? ['date'] : undefined;
}

/** Whether the driver cannot send a value back as it was read. It refuses an object with the key "_bsontype". */
function isLossy(value: unknown): boolean {
  if (!isArray(value) && !isPlainObject(value)) return lossyTypes(value) !== undefined;
  return Object.hasOwn(value, '_bsontype') || Object.values(value).some(isLossy);
}

/**
 * How many levels of a value may not be in their stored order. JavaScript moves keys such as "2024" to the front of an
 * object, while MongoDB compares objects in stored order.
 */
function reorderedDepth(value: unknown): number {
  if (!isArray(value) && !isPlainObject(value)) return 0;
  const below = Object.values(value).reduce((most: number, member) => Math.max(most, reorderedDepth(member)), 0);
  return below > 0 || (!isArray(value) && Object.keys(value).some((key) => /^\d+$/.test(key))) ? below + 1 : 0;
}

/** Whether a value in a filter is sure to match the stored one that it was read from. */
export const isSentAsRead = (value: unknown): boolean => !isLossy(value) && reorderedDepth(value) === 0;

/** Deeper than this, `inKeyOrder` would pass the server's limit on nesting. */
const DEEPEST_ORDERED = 12;

/** An expression for a value with the members of its objects in order of key, down to a depth. Its size follows the depth alone. */
function inKeyOrder(value: string, depth: number): unknown {
  if (depth === 0) return value;
  const members = { $sortArray: { input: { $objectToArray: value }, sortBy: { k: 1 } } };
  const entries = { $cond: [{ $isArray: value }, { $map: { input: value, in: { v: '$$this' } } }, members] };
  const ordered = { $map: { input: entries, in: ['$$this.k', inKeyOrder('$$this.v', depth - 1)] } };
  return { $cond: [{ $in: [{ $type: value }, ['array', 'object']] }, [{ $type: value }, ordered], value] };
}

const memberOf = (input: unknown, key: string): Members => ({ $getField: { field: { $literal: key }, input } });

function holds(stored: unknown, value: unknown): unknown {
  const types = lossyTypes(value);
  if (types) return { $in: [{ $type: stored }, types] };
  if (typeof value !== 'string' && !isArray(value) && !isPlainObject(value))
    return { $eq: [stored, { $literal: value }] };
  const depth = reorderedDepth(value);
  if (!isLossy(value) && depth <= DEEPEST_ORDERED) {
    // The collection's collation can call "a" and "A" equal, and a hash does not.
    const isSame = { $and: [{ $eq: ['$$now', '$$read'] }, { $eq: [hashOf('$$now'), hashOf('$$read')] }] };
    const ordered = { now: inKeyOrder('$$now', depth), read: inKeyOrder('$$read', depth) };
    const test = depth > 0 ? { $let: { vars: ordered, in: isSame } } : isSame;
    return { $let: { vars: { now: stored, read: { $literal: value } }, in: test } };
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
  return guard === 'all' ? Object.keys(stored) : [...new Set(guard.map(topLevelOf))];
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
