import type { ServerResponse } from 'node:http';
import { Access } from '../access/access';
import type { ApiRequest } from '../declare/request';
import type { Parameter } from '../query/parameters';
import { ParameterClaims } from '../request/parameter-claims';
import { RequestState } from '../request/request-state';
import { FilterTransaction, runFilters } from '../request/transaction';
import type { ResourceType } from '../schema/resource-type';
import { layerLimits, type MiddlewareOptions } from './options';

/** What the rules and filters of a request that is not answered are asked about. */
export interface DryRequest {
  readonly req: ApiRequest;
  readonly type: ResourceType;
  readonly parameters?: readonly Parameter[];
  /** Asked only by a filter that uses `response.raw`. */
  readonly rawResponse?: () => ServerResponse;
  readonly canRead?: RequestState['canRead'];
}

/** Runs the filters of `options` with no data to read, and gives the caller's access under them. It makes no links. */
export async function dryAccess(request: DryRequest, options: MiddlewareOptions): Promise<Access> {
  const { req, type, parameters = [], rawResponse = () => undefined as never } = request;
  const limits = layerLimits(options.limits, type.limits);
  const claims = new ParameterClaims(parameters, [], 'collection');
  const state = new RequestState(req, type, limits, claims, options.pagination);
  state.canRead = request.canRead;
  const transaction = new FilterTransaction(state, rawResponse);
  await runFilters(transaction, options.filters ?? []);
  const db = { timeMs: limits.queryTimeMs, session: undefined, fresh: false, commands: undefined, checkPresent() {} };
  return new Access(transaction, { links: { base: '', routed: false }, report() {}, scopes: new Map() }, db);
}
