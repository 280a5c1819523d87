import type { ApiError, ErrorSource } from '../errors/api-error';
import { failure, type ErrorCode } from '../errors/catalogue';
import { checkOptionNames } from '../util/names';

/** The limits on one request. A request that exceeds a limit is refused, and the error names that limit. */
export interface Limits {
  /** Rows in a page when the request names no size. */
  pageSize: number;
  /** The largest page that a request may ask for. */
  maxPageSize: number;
  /** Characters in all filter parameters together. */
  filterLength: number;
  /** Nested parentheses in a filter, and relationships in one filter or sort path. */
  filterDepth: number;
  /** Comparisons in all filter parameters together. */
  filterComparisons: number;
  /** Values in one list. */
  listValues: number;
  /** Keys in `sort`, or in `groupBy`. */
  sortKeys: number;
  /** Rows that filters, or a sort, may match through relationships. */
  joinRows: number;
  /** Groups in one response. */
  groups: number;
  /** Relationships in one include path. */
  includeDepth: number;
  /** Distinct include paths, where `a.b` also counts `a`. */
  includePaths: number;
  /** Included resources in a response. */
  included: number;
  /** Bytes in a request body, after decompression. */
  bodyBytes: number;
  /** Nested objects and arrays in a request body. */
  bodyDepth: number;
  /** Objects and arrays in a request body. Mongoose spends kilobytes on each, however short its text. */
  bodyObjects: number;
  /** Operations in an atomic batch or a JSON Patch. */
  operations: number;
  /** Milliseconds for one database command. */
  queryTimeMs: number;
  /** Rows that one request may unlink or cascade to. */
  dependents: number;
  /** Rows that one update or delete by filter may match. Optional, so that an application's own `Limits` need not have it. */
  bulkRows?: number;
  /** Live queries that one router has open. */
  liveStreams: number;
  /** Milliseconds that a live query waits between two reads. */
  liveIntervalMs: number;
  /** Milliseconds that a live query stays open. The client then reconnects, and so passes the login again. */
  liveAgeMs: number;
}

export const DEFAULT_LIMITS: Readonly<Required<Limits>> = Object.freeze({
  pageSize: 25,
  maxPageSize: 100,
  filterLength: 4096,
  filterDepth: 8,
  filterComparisons: 64,
  listValues: 100,
  sortKeys: 8,
  joinRows: 250_000,
  groups: 1000,
  includeDepth: 4,
  includePaths: 20,
  included: 10_000,
  bodyBytes: 1024 * 1024,
  bodyDepth: 32,
  bodyObjects: 50_000,
  operations: 1000,
  queryTimeMs: 10_000,
  dependents: 1000,
  bulkRows: 1000,
  liveStreams: 1000,
  liveIntervalMs: 250,
  liveAgeMs: 300_000,
});

export function checkLimits(limits: Partial<Limits> = {}): void {
  checkOptionNames(limits, Object.keys(DEFAULT_LIMITS), '"limits"');
  for (const [name, value] of Object.entries(limits)) {
    if (Number.isInteger(value) && value > 0 && value <= 2 ** 30) continue;
    throw new TypeError(`limits.${name} must be a whole number from 1 to 2^30, not ${String(value)}.`);
  }
  if ((limits.pageSize ?? 0) > (limits.maxPageSize ?? Infinity)) {
    throw new TypeError('limits.pageSize must not be more than limits.maxPageSize.');
  }
}

/** Later overrides win. `pageSize` and `maxPageSize` move together when an override of one would cross the other. */
export function resolveLimits(...overrides: (Partial<Limits> | undefined)[]): Readonly<Limits> {
  let limits: Limits = DEFAULT_LIMITS;
  for (const override of overrides) {
    if (!override) continue;
    const pageSize = Math.min(limits.pageSize, override.maxPageSize ?? Infinity);
    const maxPageSize = Math.max(limits.maxPageSize, override.pageSize ?? 0);
    limits = { ...limits, pageSize, maxPageSize, ...override };
  }
  return limits;
}

/** `subject` starts the sentence, as in "The filter has too many comparisons". */
export function pastLimit(
  code: ErrorCode,
  subject: string,
  limits: Limits,
  name: keyof Limits,
  source?: ErrorSource,
): ApiError {
  const meta = { limit: limits[name], limit_name: name };
  return failure(code, `${subject}: the limit (${name}) is ${limits[name]}.`, { source, meta });
}

/** A query parameter asks for more work than a limit allows. */
export const tooComplex = (subject: string, limits: Limits, name: keyof Limits, parameter: string): ApiError =>
  pastLimit('filter_complexity_exceeded', subject, limits, name, { parameter });
