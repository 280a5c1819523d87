import type { TransactionFilter } from '../declare/contract';
import type { ApiRequest, OfRequest } from '../declare/request';
import { DEFAULT_LIMITS, resolveLimits, type Limits } from '../query/limits';
import type { PageStyle } from '../query/page';
import type { Registry } from '../schema/registry';
import { memoized } from '../util/remembered';

/** Takes the failures that no client is told about. */
export type ErrorListener = { listen(error: unknown, req: ApiRequest): unknown }['listen'];

/** Where the answers to writes with an `Idempotency-Key` are kept. */
export interface IdempotencyOptions {
  /** A Mongoose or driver collection, on the same client as the models. It gets a TTL index. */
  collection: object;
  /** Gives the caller's id. Keys are kept for each caller. */
  caller: OfRequest<unknown>;
  /** How long a key is kept; a day by default. */
  ttlSeconds?: number;
}

/** The options of every middleware and of the router. */
export interface MiddlewareOptions {
  /** `Runtime` by default. */
  registry?: Registry;
  /** Replaces the default transaction filters. Null is none, as in jsonapify. */
  filters?: readonly TransactionFilter[] | null;
  limits?: Partial<Limits>;
  /** Makes links absolute, as in `https://example.com/api`. */
  baseUrl?: string;
  /** Query parameters that the application reads itself. */
  allowParams?: readonly string[];
  /** Whether lists carry their total. `'estimate'` uses the collection's estimate where nothing narrows the query. */
  count?: boolean | 'estimate';
  /** The page style when the request shows none; `'number'` by default. */
  pagination?: PageStyle;
  /** Takes `application/json` for the JSON:API media type in requests. */
  acceptJson?: boolean;
  /** Makes a write that is repeated with the same `Idempotency-Key` apply once. */
  idempotency?: IdempotencyOptions;
  /** `console.error` by default. */
  onError?: ErrorListener;
}

/** The options of middleware that writes. */
export interface WriteMiddlewareOptions extends MiddlewareOptions {
  /** Validates, answers 202, and then saves. A late failure goes to `onError`. */
  noWait?: boolean;
  /** @internal The router's option of this name. */
  jsonPatch?: boolean;
}

/** The options that a kind of middleware starts from. */
export interface DefaultOptions extends WriteMiddlewareOptions {
  filters: TransactionFilter[];
}

const layeredOn = memoized((base: Limits) => memoized((layer: Partial<Limits>) => resolveLimits(base, layer)));

/** Equal layers give the same object, which lets default plans be cached by it. */
export function layerLimits(...layers: (Partial<Limits> | undefined)[]): Limits {
  return layers.reduce((limits: Limits, layer) => (layer ? layeredOn(limits)(layer) : limits), DEFAULT_LIMITS);
}
