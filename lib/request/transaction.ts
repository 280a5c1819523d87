import type { ServerResponse } from 'node:http';
import type { Transaction, TransactionEvents, TransactionFilter, TransactionResponse } from '../declare/contract';
import type { ApiRequest } from '../declare/request';
import { onlyValue } from '../declare/selectors';
import { checkCondition } from '../query/condition';
import type { Limits } from '../query/limits';
import type { Parameter } from '../query/parameters';
import type { QueryPlan } from '../query/plan';
import type { Policy } from '../query/policy';
import type { RequestState } from './request-state';

class FilterResponse implements TransactionResponse {
  readonly meta: Record<string, unknown> = {};
  readonly links: Record<string, unknown> = {};
  data: TransactionResponse['data'] = undefined;

  /** Only Node's servers have a response to give. Other callers make one when a filter first asks. */
  constructor(private readonly rawResponse: () => ServerResponse) {}

  get raw(): ServerResponse {
    return this.rawResponse();
  }
}

/** The public face of a request's state, which filters and custom accessors get. */
export class FilterTransaction implements Transaction {
  readonly req: ApiRequest;
  readonly resource: Transaction['resource'];
  readonly limits: Limits;
  readonly response: TransactionResponse;

  constructor(
    readonly state: RequestState,
    rawResponse: () => ServerResponse,
  ) {
    this.req = state.req;
    this.resource = state.type.resource;
    this.limits = state.limits;
    this.response = new FilterResponse(rawResponse);
  }

  get plan(): QueryPlan {
    return this.state.planner.current();
  }

  get policy(): Policy {
    return this.state.policy;
  }

  refine(step: (plan: QueryPlan) => QueryPlan): void {
    this.state.planner.add(step, false);
  }

  param(name: string): string | undefined {
    const { parameters, planner } = this.state;
    if (parameters.claimName(name)) planner.restart();
    return onlyValue(parameters.all, name);
  }

  params(family: string): readonly Parameter[] {
    return this.state.parameters.claimFamily(family);
  }

  where(condition: object): void {
    this.state.conditions.push(checkCondition(condition, 'A transaction.where condition'));
  }

  subscribe<Event extends keyof TransactionEvents>(
    type: string,
    event: Event,
    handler: TransactionEvents[Event],
  ): void {
    this.state.subscriptions.add(type, event, handler);
    if (event === 'view') this.state.forgetVisibleTypes();
  }

  unsubscribe<Event extends keyof TransactionEvents>(
    type: string,
    event: Event,
    handler: TransactionEvents[Event],
  ): void {
    this.state.subscriptions.remove(type, event, handler);
    if (event === 'view') this.state.forgetVisibleTypes();
  }
}

/** Runs the filters in order, and then the `start` handlers that they subscribed. */
export async function runFilters(transaction: FilterTransaction, filters: readonly TransactionFilter[]): Promise<void> {
  for (const filter of filters) {
    const pending = filter(transaction);
    if (pending) await pending;
  }
  const { state, resource, req } = transaction;
  for (const handler of state.subscriptions.of(state.type, 'start')) await handler(resource, req);
}

export async function runEndHandlers({ state, resource }: FilterTransaction): Promise<void> {
  for (const handler of state.subscriptions.of(state.type, 'end')) await handler(resource);
}
