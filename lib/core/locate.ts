import { failure } from '../errors/catalogue';
import type { CompiledRegistry } from '../schema/resource-type';
import { own } from '../util/json';
import type { Endpoint } from './call';
import { allowedMethods, BATCH_PATH, isReserved, matchRoute, relationshipNameIn, routesOf } from './routes';

/** What a URL of the router has. */
export interface Located {
  /** Undefined for a method that the URL never has. One whose operation is off has an endpoint, which refuses it. */
  readonly endpoint: Endpoint | undefined;
  allowed(): string[];
}

const NO_OPTIONS = Object.freeze({});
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
  // The URL of an action is the router's only for a POST, and only where it can be decoded.
  const mayAct = method === 'POST' && !segments.includes(undefined);
  const match = matchRoute(
    routesOf(type).filter(({ action }) => action === undefined || mayAct),
    rest,
  );
  if (match ? segments.includes(undefined) : isReserved(rest)) throw nothingAtUrl();
  if (!match) return undefined;

  const { route, params } = match;
  const { id } = params;
  const relationship = params.relationship && relationshipNameIn(type, params.relationship);
  const declared = type.relationships.get(relationship ?? '');
  const operation = own(route.methods, method)?.[0];
  return {
    endpoint: operation && {
      operation,
      links: [{ name: type.name, selector: id === undefined ? undefined : () => id }],
      relationship,
      action: route.action,
      takesJsonPatch: route.takesJsonPatch,
      // Only a declared name is spelt out, so that a client cannot make up patterns.
      pattern: () =>
        ['', type.path, ...route.path].map((part) => (part === ':relationship' && declared?.name) || part).join('/'),
      options: NO_OPTIONS,
      claimed: [],
      isRouted: true,
    },
    // A relationship that some callers cannot read must look like one that does not exist.
    allowed: () => allowedMethods(route, type, declared?.field.readable === true ? declared : undefined),
  };
}
