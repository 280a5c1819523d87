import type { ServerResponse } from 'node:http';
import { checkLimits } from '../query/limits';
import { PAGE_STYLES, type PageStyle } from '../query/page';
import { isCollection } from '../declare/stores';
import type { IdempotencyOptions, MiddlewareOptions } from '../core/options';
import { BOOLEAN, checkOptions, definedOptions, FUNCTION, NAMES, OBJECT, type Check } from '../declare/option-checks';
import { REGISTRY } from '../schema/registry';
import type { ApiRequest } from '../declare/request';
import { isArray } from '../util/json';

/** Passes a request, or with an error a failure, to the next handler. */
export type Next = (error?: unknown) => void;

/** Connect middleware, which Express and Restify take too. */
export type Middleware = (req: ApiRequest, res: ServerResponse, next: Next) => void;

const READ_OPTIONS = {
  registry: REGISTRY,
  filters: [
    (value) => value === null || (isArray(value) && value.every(FUNCTION[0])),
    'a list of transaction filters, such as [filter(), sort()]',
  ],
  limits: OBJECT,
  baseUrl: [
    (value) => typeof value === 'string' && /^(https?:\/\/[^/?#\s]+|(?=\/))(\/[^?#\s]*)?$/.test(value),
    'a URL or a path with no query, such as https://example.com/api',
  ],
  allowParams: NAMES,
  count: [(value) => typeof value === 'boolean' || value === 'estimate', "true, false or 'estimate'"],
  pagination: [(value) => PAGE_STYLES.includes(value as PageStyle), `one of: ${PAGE_STYLES.join(', ')}`],
  acceptJson: BOOLEAN,
  idempotency: OBJECT,
  onError: FUNCTION,
} satisfies Record<keyof MiddlewareOptions, Check>;

const IDEMPOTENCY_OPTIONS = {
  collection: [isCollection, "a collection, such as connection.collection('idempotency')"],
  caller: FUNCTION,
  ttlSeconds: [
    (value) => Number.isInteger(value) && Number(value) > 0 && Number(value) < 2 ** 31,
    'a whole number from 1 to 2^31',
  ],
} satisfies Record<keyof IdempotencyOptions, Check>;

function checkIdempotency(options: IdempotencyOptions, owner: string): void {
  checkOptions(options, IDEMPOTENCY_OPTIONS, owner);
  if (!options.collection || !options.caller) throw new TypeError(`${owner} needs a "collection" and a "caller".`);
}

/** Checks the options, and gives them without the undefined ones. `flags` names further options that are true or false. */
export function checkedOptions<Options extends MiddlewareOptions>(
  options: Options,
  owner: string,
  flags: readonly string[] = [],
): Options {
  checkOptions(
    options,
    { ...READ_OPTIONS, ...Object.fromEntries(flags.map((flag) => [flag, BOOLEAN])) },
    `${owner}()`,
    owner === 'router'
      ? ' Mount it as app.use(path, router({ registry })).'
      : " A selector goes inside the chain: ['Person', param('id')].",
  );
  checkLimits(options.limits);
  if (options.idempotency) checkIdempotency(options.idempotency, `"idempotency" of ${owner}()`);
  return definedOptions(options);
}
