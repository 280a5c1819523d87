// A filter also asks for the other types that old rows may hold a value as, such as an id as text. Some indexes cannot
// serve such a list. These conditions are added to it, so that they still can.
import { conjunctsOf, equalledValues } from '../../../query/plan';
import { isArray, isPlainObject, type Members } from '../../../util/json';
import type { RowFilter } from '../../row-filter';
import { allOf } from './conditions';
import type { PathShape } from '../schema/shapes';
import { testStored } from './stored-values';
import type { Driver } from '../types';

const ANY_TEXT = /^/;

/**
 * An index with another collation than the query's serves no list that has text in it. This adds a wider list, with a
 * pattern in place of the text. It matches the same rows, and the server reads only those that hold text in vain.
 */
export function withBoundsForAnyCollation(condition: Members): Members {
  const copy = { ...condition };
  const bounds: Members[] = [];
  for (const [key, value] of Object.entries(condition)) {
    if (key === '$and' || key === '$or') copy[key] = (value as Members[]).map(withBoundsForAnyCollation);
    // The values of the path's own type come first.
    if (key.startsWith('$') || !isPlainObject(value) || !isArray(value.$in)) continue;
    const others = value.$in.filter((each) => typeof each !== 'string');
    if (typeof value.$in[0] !== 'string' && others.length < value.$in.length)
      bounds.push({ [key]: { $in: [...others, ANY_TEXT] } });
  }
  return allOf([copy, ...bounds]);
}

/** A text index that starts with other paths needs one value for each, so a search compares these as they are stored. */
export function equalitiesOn(paths: readonly string[], filter: RowFilter, driver: Driver, root: PathShape): Members[] {
  return conjunctsOf(filter).flatMap((test): Members[] =>
    'type' in test && equalledValues(test)?.length === 1 && paths.includes(test.path)
      ? [testStored(test, driver, root)]
      : [],
  );
}
