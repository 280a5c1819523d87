import type { ServerResponse } from 'node:http';
import type { ApiRequest } from '../declare/request';
import type { Preconditions } from '../document/preconditions';
import type { Limits } from '../query/limits';
import type { Parameter } from '../query/parameters';
import type { ChainLink } from '../schema/chain';
import type { DbContext } from '../store/db-context';
import type { ActionCall } from '../write/actions';
import type { MiddlewareOptions, WriteMiddlewareOptions } from './options';
import type { Operation } from './routes';

/** An operation on the records that a chain selects, whether mounted by hand or found in the route table. */
export interface Endpoint {
  readonly operation: Operation;
  readonly links: readonly ChainLink[];
  /** For `related` and `relationship`. */
  readonly relationship?: string | undefined;
  /** For `action`. */
  readonly action?: string | undefined;
  readonly options: WriteMiddlewareOptions;
  /** The query parameters that its selectors claim. */
  readonly claimed: readonly string[];
  /** The router made it from a URL. */
  readonly isRouted?: boolean;
  /** The pattern of its path below the router, where the router found it. */
  readonly pattern?: () => string;
  /** From the route table. */
  readonly takesJsonPatch?: boolean | undefined;
}

/** What a router tells the endpoints that it runs. */
export interface Mount {
  readonly path: string;
  readonly options: MiddlewareOptions;
  /** The pattern of the application's own route that it is running. */
  readonly pattern?: () => string;
  /** Whether it serves `/openapi.json`. */
  readonly isDescribed: boolean;
}

/** The media types that an operation takes, besides JSON:API's plain one. */
export interface BodyFormat {
  readonly also?: string;
  readonly extension?: string;
  /** With no body, the document is undefined. */
  readonly isOptional?: boolean;
}

export interface Body {
  readonly document: unknown;
  readonly mediaType: string;
}

/** One request, however it came in. The parts that can fail are functions, so that each fails at its turn. */
export interface Call {
  readonly endpoint: Endpoint;
  readonly mount: Mount | undefined;
  /** HEAD comes as GET. */
  readonly method: string;
  /** The caller. The core only hands it to the application's rules. */
  readonly req: ApiRequest;
  readonly preconditions: Preconditions;
  /** As it was sent. */
  readonly idempotencyKey?: string | undefined;
  /** A transaction of the caller's, for the call to join. */
  readonly session?: object | undefined;
  /** What filters get as `response.raw`. The core only hands it on. */
  readonly rawResponse: () => ServerResponse;
  /** Set for a live query, which so learns what its answer depends on. */
  readonly beforeRead?: DbContext['beforeRead'];
  /** Set for an action. It makes the in-process client of this caller. */
  readonly clientFor?: ActionCall['clientFor'];
  /** Throws if the caller's media types cannot be served. */
  negotiate(options: MiddlewareOptions): void;
  parameters(): readonly Parameter[];
  body(limits: Limits, format: BodyFormat, options: MiddlewareOptions): Promise<Body>;
  /** The call's own URL as links give it, without its query. */
  selfUrl(baseUrl: string | undefined): string;
  /** The path of an `href` in a batch, below the URL that serves the collections. */
  localPath(href: string, baseUrl: string | undefined): string;
  /** The pattern of the call's whole path, with no id in it. */
  route(): string | undefined;
  /** Whether the caller has left. */
  isAbandoned(): boolean;
}
