import type { IncomingMessage } from 'node:http';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- where Express applications declare `req.user`
  namespace Express {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- open for merging
    interface Request {}
  }
}

/** The request that rules and hooks get. It has whatever your application adds to `Express.Request`. */
export interface ApiRequest extends IncomingMessage, Express.Request {
  params?: Record<string, unknown>;
}

/** A function of the request. Its parameter may be declared as your framework's own request type. */
export type OfRequest<Result, Rest extends unknown[] = []> = {
  call(req: ApiRequest, ...rest: Rest): Result;
}['call'];

/** A value, or a promise of it. */
export type MaybePromise<Value> = Value | PromiseLike<Value>;

/** Adds nothing to `object`. Its literals make the compiler keep those of a condition, so that an enum can be checked. */
export interface WithLiterals {
  readonly [path: string]: '' | 0 | WithLiterals | readonly ('' | 0 | WithLiterals)[];
}

/** What a scope gives: a condition on stored paths, true for all rows, or false for none. */
export type RuleResult = MaybePromise<object | boolean | WithLiterals>;
