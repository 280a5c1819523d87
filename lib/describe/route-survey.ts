import type { ServerResponse } from 'node:http';
import type { Endpoint } from '../core/call';
import { toApiError } from '../core/failures';
import { layerLimits, type MiddlewareOptions, type WriteMiddlewareOptions } from '../core/options';
import { DEFAULT_OPTIONS } from '../core/routes';
import type { ApiRequest } from '../declare/request';
import { parametersOf } from '../declare/selectors';
import { ParameterClaims } from '../request/parameter-claims';
import { RequestState } from '../request/request-state';
import { FilterTransaction, runFilters } from '../request/transaction';
import { Runtime } from '../schema/registry';
import type { ResourceType } from '../schema/resource-type';
import type { VisibleTypes } from '../schema/visible-types';
import type { Audience } from './audience';
import { routerRoutes, subjectsOf, type Allowance, type ConcreteRoute, type ServedRoute } from './routes';

/** A route that a user added to a router. It has an endpoint if our middleware is among its handlers. */
export interface AddedRoute {
  readonly method: string;
  /** Literal text, or `:name` for a parameter. */
  readonly segments: readonly string[];
  readonly endpoint: Endpoint | undefined;
}

/** What a list of filters did, when it was run with no data to read. */
interface Rehearsal {
  readonly state: RequestState;
  /** The keys of the fields that `view` handlers take away, by the name of their type. */
  readonly dropped: ReadonlyMap<string, readonly string[]>;
}

/** The routes that a user built from our middleware, each with that middleware's options. */
function describable(own: AddedRoute, router: MiddlewareOptions): [ConcreteRoute, WriteMiddlewareOptions][] {
  const { endpoint } = own;
  if (!endpoint) return [];
  const { operation, links, relationship, action, claimed, options } = endpoint;
  const registry = (options.registry ?? router.registry ?? Runtime).compiled;
  const last = links.at(-1);
  const type = last && registry.named(last.name);
  const route: ConcreteRoute = {
    method: own.method,
    path: own.segments.map((segment) => (segment.startsWith(':') ? { parameter: segment.slice(1) } : segment)),
    operation,
    registry,
    type,
    relationship: relationship && type?.publicPath(relationship),
    action,
    own: { selector: last?.selector, requiredParameters: claimed },
  };
  return [[route, options]];
}

/** Finds out what a router's routes allow one caller, by running their transaction filters on that caller's request. */
export class RouteSurvey {
  private readonly rehearsals = new Map<ResourceType, Map<unknown, Promise<Rehearsal | undefined>>>();
  private readonly visibleTypesOf = new Map<Rehearsal, VisibleTypes>();
  /** What each type's own reads drop from it. No other route may tell of those fields. */
  private readonly withheld = new Map<ResourceType, readonly string[]>();
  private readonly refusals: unknown[] = [];

  constructor(
    private readonly req: ApiRequest,
    /** Asked only by a filter that uses `response.raw`. */
    private readonly rawResponse: () => ServerResponse,
    private readonly audience: Audience,
    private readonly options: MiddlewareOptions,
  ) {}

  async run(ownRoutes: readonly AddedRoute[]): Promise<ServedRoute[]> {
    const registry = (this.options.registry ?? Runtime).compiled;
    for (const type of registry.types) {
      const rehearsal = await this.rehearse(type, { ...DEFAULT_OPTIONS.enumerate, ...this.options }, false);
      this.withheld.set(type, rehearsal ? (rehearsal.dropped.get(type.type) ?? []) : type.fields.map(({ key }) => key));
    }
    if (this.refusals.length > 0 && this.refusals.length === registry.types.length) throw this.refusals[0];
    const served: ServedRoute[] = [];
    for (const route of routerRoutes(registry)) served.push(await this.serve(route, {}));
    for (const [route, options] of ownRoutes.flatMap((own) => describable(own, this.options)))
      served.push(await this.serve(route, options));
    return served;
  }

  /** All that the filters were seen to do. It is equal for callers to whom they allow the same. */
  async findings(): Promise<unknown[]> {
    const rehearsals = await Promise.all([...this.rehearsals.values()].flatMap((each) => [...each.values()]));
    return rehearsals.map(
      (each) =>
        each && [each.state.parameters.names, each.state.parameters.families, each.state.pageStyles, [...each.dropped]],
    );
  }

  private async serve(route: ConcreteRoute, own: WriteMiddlewareOptions): Promise<ServedRoute> {
    const defaults = DEFAULT_OPTIONS[route.operation];
    const options = { ...defaults, ...this.options, ...own };
    const allowances = new Map<ResourceType, Allowance>();
    for (const type of subjectsOf(route)) {
      const rehearsal = await this.rehearse(type, options, own.filters !== undefined);
      if (!rehearsal) continue;
      allowances.set(type, {
        visibleTypes: this.visibleTypesUnder(rehearsal),
        limits: layerLimits(defaults.limits, this.options.limits, route.type && type.limits, own.limits),
        families: rehearsal.state.parameters.families,
        pageStyles: rehearsal.state.pageStyles,
        parameters: [...rehearsal.state.parameters.names, ...(options.allowParams ?? [])],
      });
    }
    return { ...route, allowances, options };
  }

  private visibleTypesUnder(rehearsal: Rehearsal): VisibleTypes {
    const dropped = (type: ResourceType): string[] => [
      ...new Set([...(this.withheld.get(type) ?? []), ...(rehearsal.dropped.get(type.type) ?? [])]),
    ];
    const visibleTypes =
      this.visibleTypesOf.get(rehearsal) ?? this.audience.visibleTypes(rehearsal.state.type.registry, dropped);
    this.visibleTypesOf.set(rehearsal, visibleTypes);
    return visibleTypes;
  }

  /** Each list of filters runs once for a type. Undefined when it turns the caller away. */
  private rehearse(type: ResourceType, options: MiddlewareOptions, isOwn: boolean): Promise<Rehearsal | undefined> {
    const byFilters = this.rehearsals.get(type) ?? new Map<unknown, Promise<Rehearsal | undefined>>();
    const rehearsal =
      byFilters.get(options.filters) ??
      this.start(type, options).catch((error: unknown) => {
        // A route's own filters may count on its parameters and on the middleware before it, and have neither here.
        if (!isOwn && toApiError(error).status >= 500) throw error;
        this.refusals.push(error);
        return undefined;
      });
    this.rehearsals.set(type, byFilters.set(options.filters, rehearsal));
    return rehearsal;
  }

  private async start(type: ResourceType, { filters, limits, pagination }: MiddlewareOptions): Promise<Rehearsal> {
    const parameters = new ParameterClaims(parametersOf(this.req), [], 'collection');
    const state = new RequestState(this.req, type, layerLimits(limits, type.limits), parameters, pagination);
    await runFilters(new FilterTransaction(state, this.rawResponse), filters ?? []);
    // The built-in filters ask for their parameters only when the plan is worked out.
    state.planner.current();
    const { subscriptions } = state;
    const affected = subscriptions.has('view') ? type.registry.types : [];
    return { state, dropped: new Map(affected.map((each) => [each.type, subscriptions.droppedFrom(each)])) };
  }
}
