import type { Operand, SortKey } from './plan';

// No stored path can start with a dollar sign.
const PREFIX = '$count.';

/** What a plan has in place of a stored path, for the number of members of a relationship. */
export const countPath = (relationship: string): string => PREFIX + relationship;

/** The relationship whose members a test or a sort key counts. Undefined for a stored value. */
export const countedBy = ({ path }: Pick<Operand, 'path'>): string | undefined =>
  path.startsWith(PREFIX) ? path.slice(PREFIX.length) : undefined;

/** Whether a sort key needs the rows of another type. */
export const isJoined = (key: SortKey): boolean => key.through !== undefined || countedBy(key) !== undefined;
