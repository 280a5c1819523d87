// The model works on plain JSON.
import { isDeepStrictEqual } from 'node:util';

export const copy = (value) => JSON.parse(JSON.stringify(value));

export const valueAt = (row, path: string) => path.split('.').reduce((value, key) => value?.[key], row);

export function setAt(row, path: string, value) {
  const [outer, inner] = path.split('.');
  row[outer] = inner ? { ...row[outer], [inner]: value } : value;
}

export const without = (object, ...keys: string[]): any =>
  Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));

/** Drops nulls, empty arrays and empty objects, which a client cannot tell from absent values. */
export function tidy(value) {
  if (Array.isArray(value)) return value.length > 0 ? Array.from(value, tidy) : undefined;
  if (typeof value !== 'object' || value === null) return value ?? undefined;
  const members = Object.entries(value)
    .map(([key, member]) => [key, tidy(member)])
    .filter(([, member]) => member !== undefined);
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}

export const same = (left, right) => isDeepStrictEqual(tidy(left), tidy(right));

/** A line for each top-level member that differs. */
export const differences = (expected, actual): string[] =>
  Object.keys({ ...expected, ...actual })
    .filter((key) => !same(expected[key], actual[key]))
    .map((key) => `${key} is ${JSON.stringify(actual[key])}, not ${JSON.stringify(expected[key])}`);
