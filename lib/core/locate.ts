import { failure } from '../errors/catalogue';
import type { CompiledRegistry } from '../schema/resource-type';
import { own } from '../util/json';
import type { Endpoint } from './call';
import { allowedMethods, BATCH_PATH, isReserved, matchAction, matchRoute, relationshipNameIn, routeOn } from './routes';

/** What a URL of the router has. */
export interface Located {
  /** Undefined for a method that the URL never has. One whose operation is off has an endpoint, which refuses it. */
  readonly endpoint: Endpoint | undefined;
  allowed(): string[];
}

const NO_OPTIONS = Object.freeze({});
const ROUTED = { options: NO_OPTIONS, claimed: [], isRouted: true };
const BATCH: Endpoint = {
  operation: 'operations',
  links: [],
  options: NO_OPTIONS,
  claimed: [],
  pattern: () => `/${BATCH_PATH}`,
};

export const nothingAtUrl = (): Error => failure('resource_not_found', 'Nothing is at this URL. Check its path.');

/** Looks a path's segments up in the route table. Undefined for a path that is left to the application. */
export function locate(
  registry: CompiledRegistry,
  method: string,
  segments: readonly (string | undefined)[],
): Located | undefined {
  const [first = '', ...rest] = segments.map((segment) => segment ?? '');
  const type = registry.byPath.get(first);
  if (!type && first === BATCH_PATH && rest.length === 0)
    return { endpoint: method === 'POST' ? BATCH : undefined, allowed: () => ['POST'] };
  if (!type) return undefined;
  const chainTo = (id: string | undefined): Endpoint['links'] => [
    { name: type.name, selector: id === undefined ? undefined : () => id },
  ];
  const acting = method === 'POST' && !segments.includes(undefined) && matchAction(type, rest);
  if (acting)
    return {
      endpoint: {
        operation: 'action',
        links: chainTo(acting.id),
        action: acting.action,
        pattern: () => `/${type.path}${acting.id === undefined ? '' : '/:id'}/actions/${acting.action}`,
        ...ROUTED,
      },
      allowed: () => ['POST'],
    };
  const match = matchRoute(rest);
  if (match ? segments.includes(undefined) : isReserved(rest)) throw nothingAtUrl();
  if (!match) return undefined;

  const { id } = match;
  const route = routeOn(type, match.route);
  const relationship = match.relationship && relationshipNameIn(type, match.relationship);
  const operation = own(route.methods, method)?.[0];
  return {
    endpoint: operation && {
      operation,
      links: chainTo(id),
      relationship,
      takesJsonPatch: route.takesJsonPatch,
      // Only a declared name is spelt out, so that a client cannot make up patterns.
      pattern: () =>
        ['', type.path, ...route.path]
          .map((part) => (part === ':relationship' && type.relationships.get(relationship ?? '')?.name) || part)
          .join('/'),
      ...ROUTED,
    },
    allowed() {
      const declared = type.relationships.get(relationship ?? '');
      // A relationship that some callers cannot read must look like one that does not exist.
      return allowedMethods(route, type, declared?.field.readable === true ? declared : undefined);
    },
  };
}
