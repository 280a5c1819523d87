import type { AnyQuery } from '../types';

/** The parts of a query that Mongoose 8 and 9 both have but do not type. */
interface QueryInternals {
  readonly _transforms: readonly unknown[];
  /** What `exec` calls between the `pre` and the `post` middleware. */
  _find(): Promise<unknown>;
  /** Applies `sanitizeFilter`, and casts. A failure is left in `error()`. */
  _castConditions(): void;
  _applyTranslateAliases?(): void;
}

export const internalsOf = (query: AnyQuery): QueryInternals => query as unknown as QueryInternals;
