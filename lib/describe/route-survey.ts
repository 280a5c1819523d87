import type { ServerResponse } from 'node:http';
import type { Endpoint } from '../core/call';
import { dryAccess } from '../core/dry-access';
import { toApiError } from '../core/failures';
import { layerLimits, type MiddlewareOptions, type WriteMiddlewareOptions as Options } from '../core/options';
import { DEFAULT_OPTIONS } from '../core/routes';
import type { ApiRequest } from '../declare/request';
import { parametersOf } from '../declare/selectors';
import { Runtime } from '../schema/registry';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import type { VisibleTypes } from '../schema/visible-types';
import { mapValues, own } from '../util/json';
import { remembered } from '../util/remembered';
import type { Audience } from './audience';
import { pacer } from './pace';
import { routerRoutes, subjectsOf, type Allowance, type ConcreteRoute, type ServedRoute } from './routes';

/** A route that a user added to a router. It has an endpoint if our middleware is among its handlers. */
export interface AddedRoute {
  readonly method: string;
  /** Literal text, or `:name` for a parameter. */
  readonly path: readonly string[];
  readonly endpoint: Endpoint | undefined;
}

/** What a list of filters did, when it was run with no data to read. */
interface Rehearsal extends Pick<Allowance, 'families' | 'pageStyles' | 'parameters'> {
  /** The keys of the fields that `view` handlers take away, by the name of their type. */
  readonly dropped: Readonly<Record<string, readonly string[]>>;
}

/** The routes that a user built from our middleware, each with that middleware's options. */
function describable(added: AddedRoute, router: MiddlewareOptions): [ConcreteRoute, Options][] {
  const { endpoint } = added;
  if (!endpoint) return [];
  const { operation, links, relationship, action, claimed, options } = endpoint;
  const registry = (options.registry ?? router.registry ?? Runtime).compiled;
  const last = links.at(-1);
  const type = last && registry.named(last.name);
  const route: ConcreteRoute = {
    method: added.method,
    path: added.path.map((segment) => (segment.startsWith(':') ? { parameter: segment.slice(1) } : segment)),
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
  /** What the filters were seen to do. Callers with the same findings can share a description. */
  readonly findings: (Rehearsal | undefined)[] = [];
  private readonly rehearsals = new Map<ResourceType, Map<unknown, Rehearsal | undefined>>();
  private readonly visibleTypes = new Map<CompiledRegistry, Map<string, VisibleTypes>>();
  /** What each type's own reads drop from it. No other route may tell of those fields. */
  private readonly withheld = new Map<ResourceType, readonly string[]>();
  private readonly refusals: unknown[] = [];
  private readonly giveWay = pacer();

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
      this.withheld.set(
        type,
        rehearsal ? (own(rehearsal.dropped, type.type) ?? []) : type.fields.map(({ key }) => key),
      );
    }
    if (this.refusals.length > 0 && this.refusals.length === registry.types.length) throw this.refusals[0];
    const served: ServedRoute[] = [];
    const stock = mapValues(DEFAULT_OPTIONS, (defaults) => ({ ...defaults, ...this.options }));
    for (const route of routerRoutes(registry)) served.push(await this.serve(route, stock[route.operation] as Options));
    for (const [route, given] of ownRoutes.flatMap((added) => describable(added, this.options)))
      served.push(await this.serve(route, { ...stock[route.operation], ...given }, given));
    return served;
  }

  private async serve(route: ConcreteRoute, options: Options, ownOptions: Options = {}): Promise<ServedRoute> {
    const defaults = DEFAULT_OPTIONS[route.operation];
    const allowances = new Map<ResourceType, Allowance>();
    for (const type of subjectsOf(route)) {
      const rehearsal = await this.rehearse(type, options, ownOptions.filters !== undefined);
      if (!rehearsal) continue;
      const { dropped, families, pageStyles, parameters } = rehearsal;
      allowances.set(type, {
        visibleTypes: this.visibleTypesWithout(type.registry, dropped),
        limits: layerLimits(defaults.limits, this.options.limits, route.type && type.limits, ownOptions.limits),
        families,
        pageStyles,
        parameters: [...parameters, ...(options.allowParams ?? [])],
      });
    }
    return { allowances, options, ...route };
  }

  /** Routes that drop the same fields share these, and all that is worked out from them. */
  private visibleTypesWithout(registry: CompiledRegistry, dropped: Rehearsal['dropped']): VisibleTypes {
    const keysOf = (type: ResourceType): string[] => [
      ...new Set([...(this.withheld.get(type) ?? []), ...(own(dropped, type.type) ?? [])]),
    ];
    const byDropped = remembered(this.visibleTypes, registry, () => new Map<string, VisibleTypes>());
    return remembered(byDropped, JSON.stringify(dropped), () => this.audience.visibleTypes(registry, keysOf));
  }

  /** Each list of filters runs once for a type. Undefined when it turns the caller away. */
  private async rehearse(
    type: ResourceType,
    options: MiddlewareOptions,
    isOwn: boolean,
  ): Promise<Rehearsal | undefined> {
    await this.giveWay();
    const byFilters = remembered(this.rehearsals, type, () => new Map<unknown, Rehearsal | undefined>());
    if (byFilters.has(options.filters)) return byFilters.get(options.filters);
    const rehearsal = await this.start(type, options).catch((error: unknown) => {
      // A route's own filters may count on its parameters and on the middleware before it, and have neither here.
      if (!isOwn && toApiError(error).status >= 500) throw error;
      this.refusals.push(error);
      return undefined;
    });
    byFilters.set(options.filters, rehearsal);
    this.findings.push(rehearsal);
    return rehearsal;
  }

  private async start(type: ResourceType, options: MiddlewareOptions): Promise<Rehearsal> {
    const { req, rawResponse, audience } = this;
    const request = { req, type, parameters: parametersOf(req), rawResponse, canRead: audience.canRead };
    const { request: state } = await dryAccess(request, options);
    // The built-in filters ask for their parameters only when the plan is worked out.
    state.planner.current();
    const { subscriptions, parameters, pageStyles } = state;
    const affected = subscriptions.has('view') ? type.registry.types : [];
    const drops = affected.map((each) => [each.type, subscriptions.droppedFrom(each)] as const);
    const dropped = Object.fromEntries(drops.filter(([, keys]) => keys.length > 0));
    return { families: parameters.families, parameters: parameters.names, pageStyles, dropped };
  }
}
