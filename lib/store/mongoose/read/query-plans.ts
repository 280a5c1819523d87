import { isPlainObject, type Members } from '../../../util/json';

/** The collation that the output of `explain` names, or undefined for plain byte order. */
export function collationIn(plan: unknown): Members | undefined {
  if (typeof plan !== 'object' || plan === null) return undefined;
  const { collation } = plan as Members;
  if (isPlainObject(collation) && collation.locale && collation.locale !== 'simple') return collation;
  return Object.values(plan).map(collationIn).find(Boolean);
}

/** Whether some plan looks a path's value up in an index. One that only passes over the path has every value as its bounds. */
export function looksUp(plan: unknown, path: string): boolean {
  if (typeof plan !== 'object' || plan === null) return false;
  const { indexBounds, stage } = plan as { indexBounds?: Record<string, string[]>; stage?: string };
  if (indexBounds) return indexBounds[path]?.[0]?.includes('MinKey') === false;
  return /^(IDHACK|EXPRESS|CLUSTERED)/.test(String(stage)) || Object.values(plan).some((each) => looksUp(each, path));
}
