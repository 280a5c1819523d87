import { isPlainObject, type Members } from '../../../util/json';

/** The collation that the output of `explain` names, or undefined for plain byte order. */
export function collationIn(plan: unknown): Members | undefined {
  if (typeof plan !== 'object' || plan === null) return undefined;
  const { collation } = plan as Members;
  if (isPlainObject(collation) && collation.locale && collation.locale !== 'simple') return collation;
  return Object.values(plan).map(collationIn).find(Boolean);
}
