// Conditions are judged on a row as it was read, so that a verdict and the values that it covers are from the same moment.
import { attachment } from '../../../util/attachment';
import { copyDeep, type Members } from '../../../util/json';
import type { Guard, Row } from '../../row';

/** By the `stored` values of a row, which every copy of the row shares. */
const kept = attachment<Members, { paths: Guard; values: Members }>();

export function pick(values: Members, paths: Guard): Members {
  if (paths === 'all') return values;
  return Object.fromEntries(Object.entries(values).filter(([path]) => path === '_id' || paths.includes(path)));
}

/** Notes that a row holds these top-level paths just as the database does. Middleware can change a row in place, hence the copy. */
export function keepForJudging({ stored }: Row, paths: Guard, mayChange = true): void {
  const values = pick(stored, paths);
  kept.set(stored, { paths, values: mayChange ? copyDeep(values) : values });
}

/** Undefined unless the row is known to hold all of these paths. */
export function valuesToJudge({ stored }: Row, needed: Guard): Members | undefined {
  const entry = kept.get(stored);
  if (!entry || entry.paths === 'all') return entry?.values;
  return needed !== 'all' && needed.every((path) => entry.paths.includes(path)) ? entry.values : undefined;
}
