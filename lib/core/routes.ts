import { isOpenToWrites } from '../declare/bound-field';
import type { Action } from '../declare/declaration';
import { dashCase } from '../declare/key-style';
import type { TypeOperation } from '../declare/operations';
import { filter, include, paginate, paginateCursor, paginateOffset, select, sort } from '../request/built-in';
import type { CompiledRegistry, Relationship, ResourceType } from '../schema/resource-type';
import { memoized } from '../util/remembered';
import type { DefaultOptions } from './options';

/** What a middleware does. */
export type Operation =
  | 'enumerate'
  | 'read'
  | 'create'
  | 'update'
  | 'remove'
  | 'updateMany'
  | 'removeMany'
  | 'assign'
  | 'modify'
  | 'related'
  | 'relationship'
  | 'operations'
  | 'action';

/** One kind of URL under a type's path. The router, `Allow`, OpenAPI and a batch's `href`s all follow from these. */
export interface Route {
  /** Literal segments, `:id` and `:relationship`. */
  readonly path: readonly string[];
  /** By method: what it does, and the action that the type must allow. */
  readonly methods: Readonly<Record<string, readonly [Operation, Action]>>;
  /** With the router's `jsonPatch`, its PATCH also takes a JSON Patch. */
  readonly takesJsonPatch?: boolean;
  /** The name of the action that it runs. */
  readonly action?: string;
}

export const LINKAGE_ROUTE: Route = {
  path: [':id', 'relationships', ':relationship'],
  methods: {
    GET: ['relationship', 'read'],
    PATCH: ['relationship', 'update'],
    POST: ['relationship', 'update'],
    DELETE: ['relationship', 'update'],
  },
};

const COLLECTION_ROUTE: Route = { path: [], methods: { GET: ['enumerate', 'read'], POST: ['create', 'create'] } };
const BULK_ROUTE: Route = {
  path: [],
  methods: { ...COLLECTION_ROUTE.methods, PATCH: ['updateMany', 'update'], DELETE: ['removeMany', 'delete'] },
};

/** The routes that every type has. */
export const ROUTES: readonly Route[] = [
  COLLECTION_ROUTE,
  {
    path: [':id'],
    methods: { GET: ['read', 'read'], PATCH: ['update', 'update'], DELETE: ['remove', 'delete'] },
    takesJsonPatch: true,
  },
  { path: [':id', ':relationship'], methods: { GET: ['related', 'read'] } },
  LINKAGE_ROUTE,
];

const actionRoute = ({ name, kind }: TypeOperation): Route => ({
  path: kind === 'collectionAction' ? ['actions', name] : [':id', 'actions', name],
  methods: { POST: ['action', 'update'] },
  action: name,
});

/** The routes of one type. Those of its actions come first, since their paths can also fit a route with parameters. */
export const routesOf = memoized(({ actions, options }: ResourceType): readonly Route[] => [
  ...Array.from(actions.values(), actionRoute),
  ...ROUTES.map((route) => (options.bulk && route === COLLECTION_ROUTE ? BULK_ROUTE : route)),
]);

/** The operations that a type with `live` also serves as an event stream. */
export const LIVE_OPERATIONS: readonly Operation[] = ['enumerate', 'read', 'related'];

/** Where batches are posted, unless a type has taken that path. */
export const BATCH_PATH = 'operations';

const forResources = (): DefaultOptions => ({ filters: [select(), include()] });
// `read` has the list filters too, since a label may turn one resource into a list.
const forLists = (): DefaultOptions => ({
  filters: [filter(), sort(), select(), include(), paginate(), paginateOffset(), paginateCursor()],
});

export const DEFAULT_OPTIONS: Readonly<Record<Operation, DefaultOptions>> = {
  enumerate: forLists(),
  read: forLists(),
  related: forLists(),
  relationship: forLists(),
  create: forResources(),
  update: forResources(),
  assign: forResources(),
  modify: forResources(),
  remove: { filters: [] },
  updateMany: { filters: [filter()] },
  removeMany: { filters: [filter()] },
  operations: { filters: [] },
  action: forResources(),
};

const startsWith = (segments: readonly string[], path: readonly string[]): boolean =>
  path.every((part, index) => part[0] === ':' || part === segments[index]);

/** The first route that fits some segments, with the values that they give its `:parameters`. */
export function matchRoute<Each extends Pick<Route, 'path'>>(
  routes: readonly Each[],
  segments: readonly string[],
): { route: Each; params: Record<string, string> } | undefined {
  const route = routes.find(({ path }) => path.length === segments.length && startsWith(segments, path));
  const named = route?.path.flatMap((part, index) => (part[0] === ':' ? [[part.slice(1), segments[index]]] : []));
  return route && { route, params: Object.fromEntries(named ?? []) as Record<string, string> };
}

/** Whether segments that fit no route are still not the application's to serve. */
export const isReserved = (segments: readonly string[]): boolean => startsWith(segments, LINKAGE_ROUTE.path);

/** kitsu and Orbit put relationship names into paths in dash-case. */
export function relationshipNameIn({ relationships }: ResourceType, segment: string): string {
  return relationships.has(segment)
    ? segment
    : ([...relationships.keys()].find((name) => dashCase(name) === segment) ?? segment);
}

/** The methods of a route that some caller could use. `relationship` is given only where the caller may know of it. */
export function allowedMethods({ methods }: Route, type: ResourceType, relationship?: Relationship): string[] {
  const takes = (method: string): boolean =>
    !relationship || method === 'GET' || (isEverWritable(relationship) && (relationship.many || method === 'PATCH'));
  return Object.entries(methods).flatMap(([method, [, action]]) =>
    type.allows(action) && takes(method) ? method : [],
  );
}

const isEverWritable = ({ field }: Relationship): boolean => field.writable !== false && isOpenToWrites(field, false);

/** The value of `Allow`. */
export function allowHeader(methods: readonly string[]): string {
  return [...new Set([...methods, 'OPTIONS'])]
    .flatMap((method) => (method === 'GET' ? ['GET', 'HEAD'] : method))
    .join(', ');
}

export const servesBatches = ({ byPath }: CompiledRegistry): boolean => !byPath.has(BATCH_PATH);
