import type { Test } from '../query/plan';
import type { ScalarType } from '../query/policy';
import { attachment } from '../util/attachment';

// Kept beside the tests and not in them, because an adapter gets the same objects and its `Filter` type is public.
const marked = attachment<Test, readonly string[] | null>();

/**
 * Marks a test that the library makes on stored ids, so that no default or setter applies to it.
 * With `texts`, it matches the values that a read shows as exactly these texts, whatever their type and the collation.
 */
export function onIds<Kind extends Test>(test: Kind, texts: readonly string[] | null = null): Kind {
  marked.set(test, texts);
  return test;
}

/** What `onIds` was given. Undefined for a client's test. */
export const idTextsOf = (test: Test): readonly string[] | null | undefined => marked.get(test);

/** Compares keys of a type, given as text, in the order of the values that they stand for. */
export function keyOrder(type: ScalarType): (a: string, b: string) => number {
  // An old row's key may be no number.
  const whole = (key: string): bigint | string => (/^-?\d+$/.test(key) ? BigInt(key) : key);
  const valueOf = type === 'float' ? Number : type === 'int' ? whole : String;
  return (a, b) => (valueOf(a) < valueOf(b) ? -1 : 1);
}
