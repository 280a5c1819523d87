import type { ServerResponse } from 'node:http';
import { Access } from '../access/access';
import type { ApiRequest } from '../declare/request';
import type { Parameter } from '../query/parameters';
import { ParameterClaims } from '../request/parameter-claims';
import { RequestState } from '../request/request-state';
import { FilterTransaction } from '../request/transaction';
import type { ResourceType } from '../schema/resource-type';
import { layerLimits, type MiddlewareOptions } from './options';

/** A transaction that answers no request, for asking rules and filters what they allow. Only filters use the last two. */
export function dryTransaction(
  req: ApiRequest,
  type: ResourceType,
  { limits, pagination }: MiddlewareOptions,
  parameters: readonly Parameter[] = [],
  rawResponse: () => ServerResponse = () => undefined as never,
): FilterTransaction {
  const claims = new ParameterClaims(parameters, [], 'collection');
  return new FilterTransaction(
    new RequestState(req, type, layerLimits(limits, type.limits), claims, pagination),
    rawResponse,
  );
}

/** The caller's access under such a transaction. It makes no links, and writes nothing that could fail late. */
export function dryAccess(transaction: FilterTransaction): Access {
  const { queryTimeMs: timeMs } = transaction.limits;
  const db = { timeMs, session: undefined, fresh: false, commands: undefined, checkPresent() {} };
  return new Access(transaction, { links: { base: '', routed: false }, report() {}, scopes: new Map() }, db);
}
