import type { Test } from '../../../query/plan';
import type { Members } from '../../../util/json';
import { escapePattern } from '../../../util/names';
import { trailOf, type Shape } from '../../shape';
import { isOneOf, toBson } from './conditions';
import type { Driver } from '../types';

export const SIGNS = { '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' } as const;

export function patternOf(test: Test & { kind: 'text' | 'regex' }): { $regex: string; $options: string } {
  if (test.kind === 'regex') return { $regex: test.pattern, $options: test.flags };
  const { match, value, ignoreCase } = test;
  const start = match === 'equals' || match === 'startsWith' ? '^' : '';
  // "$" would also match before a final line break.
  const end = match === 'equals' || match === 'endsWith' ? '\\z' : '';
  return { $regex: start + escapePattern(value) + end, $options: ignoreCase ? 'i' : '' };
}

/** Both ends of a range must hold for the same element of an array. */
function onOneElement(root: Shape, path: string, range: Members): Members {
  const segments = path.split('.');
  for (let length = segments.length; length > 0; length--) {
    const array = segments.slice(0, length).join('.');
    if (trailOf(root, array)?.at(-1)?.kind !== 'array') continue;
    const inner = segments.slice(length).join('.');
    return { [array]: { $elemMatch: inner ? { [inner]: range } : range } };
  }
  return { [path]: range };
}

/** The condition that a stored value of the path's own type passes a test. */
export function testStored(test: Test, driver: Driver, root: Shape): Members {
  const { path, type } = test;
  switch (test.kind) {
    case 'null':
      return { [path]: null };
    case 'compare': {
      const value = toBson(driver, type, test.value);
      return { [path]: test.operator === '==' ? value : { [SIGNS[test.operator]]: value } };
    }
    case 'in':
      return isOneOf(
        path,
        test.values.map((value) => toBson(driver, type, value)),
      );
    case 'range':
      return onOneElement(root, path, { $gte: toBson(driver, type, test.from), $lt: toBson(driver, type, test.below) });
    default:
      return { [path]: patternOf(test) };
  }
}
