import { BATCH_PATH, routesOf, servesBatches, type Operation, type Route } from '../core/routes';
import type { WriteMiddlewareOptions } from '../core/options';
import type { Limits } from '../query/limits';
import type { PageStyle } from '../query/page';
import { isBareRule } from '../declare/bound-field';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import type { Selector } from '../declare/selectors';
import type { VisibleTypes } from '../schema/visible-types';

/** A literal segment of a path, or a parameter. */
export type Segment = string | { readonly parameter: string };

/** One method of one path, whoever asks. */
export interface ConcreteRoute {
  readonly method: string;
  readonly path: readonly Segment[];
  readonly operation: Operation;
  readonly registry: CompiledRegistry;
  /** The type at the end of the chain. A batch has none. */
  readonly type?: ResourceType | undefined;
  readonly relationship?: string | undefined;
  readonly action?: string | undefined;
  readonly takesJsonPatch?: boolean | undefined;
  /** The label that stands in the place of an id. */
  readonly label?: string;
  /** For a user's own route. */
  readonly own?: { readonly selector: Selector | undefined; readonly requiredParameters: readonly string[] };
}

/** What a route's filters and options allow one caller on one type. */
export interface Allowance {
  readonly visibleTypes: VisibleTypes;
  readonly limits: Limits;
  /** The parameter families that filters read. */
  readonly families: readonly string[];
  /** The preferred one first. */
  readonly pageStyles: readonly PageStyle[];
  /** The application's own query parameters. */
  readonly parameters: readonly string[];
}

/** A route as it is served to one caller. */
export interface ServedRoute extends ConcreteRoute {
  /** For each of `subjectsOf` that does not turn the caller away. */
  readonly allowances: ReadonlyMap<ResourceType, Allowance>;
  readonly options: Pick<WriteMiddlewareOptions, 'count' | 'noWait' | 'acceptJson' | 'idempotency'> & {
    jsonPatch?: boolean;
  };
}

/** The types that a route runs its transaction filters for. */
export function subjectsOf({ operation, registry, type, relationship = '' }: ConcreteRoute): readonly ResourceType[] {
  if (!type) return registry.types;
  if (operation !== 'related') return [type];
  const targets = type.relationships.get(relationship)?.targets ?? [];
  return targets.filter((target) => target.allows('read')).slice(0, 1);
}

function speltOut(type: ResourceType): ConcreteRoute[] {
  const spell = (route: Route, more: Pick<ConcreteRoute, 'relationship' | 'label'> = {}): ConcreteRoute[] => {
    const { path, methods, takesJsonPatch, action } = route;
    const values: Record<string, Segment | undefined> = {
      ':id': more.label ?? { parameter: 'id' },
      ':relationship': more.relationship,
    };
    const segments = [type.path, ...path.map((part) => values[part] ?? part)];
    return Object.entries(methods).map(([method, [operation]]) => ({
      method,
      operation,
      path: segments,
      takesJsonPatch,
      action,
      registry: type.registry,
      type,
      ...more,
    }));
  };
  const routes = routesOf(type);
  const ofRelationships = routes.filter(({ path }) => path.includes(':relationship'));
  const ofActions = routes.filter(({ action }) => action !== undefined);
  const others = routes.filter((route) => !ofRelationships.includes(route) && !ofActions.includes(route));
  const labels = Object.keys(type.options.labels ?? {});
  const relationships = [...type.relationships.values()].filter(({ field }) => !isBareRule(field));
  return [
    ...others.flatMap((route) => spell(route)),
    ...labels.flatMap((label) =>
      others.flatMap((route) => spell(route, { label })).filter(({ operation }) => operation === 'read'),
    ),
    ...relationships.flatMap(({ name }) => ofRelationships.flatMap((route) => spell(route, { relationship: name }))),
    ...ofActions.flatMap((route) => spell(route)),
  ];
}

/** The route table, spelt out for each type. Routes that turn out to be off are left out later. */
export function routerRoutes(registry: CompiledRegistry): ConcreteRoute[] {
  const batch: ConcreteRoute = { method: 'POST', operation: 'operations', path: [BATCH_PATH], registry };
  return [...registry.types.flatMap(speltOut), ...(servesBatches(registry) ? [batch] : [])];
}
