import type { ServerResponse } from 'node:http';
import type { Client } from '../client/client-types';
import type { ClientSchema } from '../client/schema-types';
import { conditionFor } from '../core/condition-for';
import type { Action } from '../declare/declaration';
import type { MiddlewareOptions } from '../core/options';
import type { ApiRequest } from '../declare/request';
import type { Security } from '../describe/openapi/security';
import { Runtime } from '../schema/registry';
import { Dispatcher, type Visit } from './dispatcher';
import { sendError } from './error-handler';
import { answerFetch } from './fetch';
import { clientFor, type InProcessOptions } from './in-process';
import { methodOf } from './incoming';
import { checkedOptions, type Middleware, type Next } from './options';
import { match, mounts, ownRoute, runHandlers, type OwnRoute, type RouteHandler } from './own-routes';
import { isRestify } from './respond';
import { nodeIncoming, serve } from './serve';

/** The options of `router`. Routes that you add to it inherit them. */
export interface RouterOptions extends MiddlewareOptions {
  /** Lets the PATCH of a resource also take `application/json-patch+json`, as `modify` does. */
  jsonPatch?: boolean;
  /** False turns `/openapi.json` and `/docs` off. An object names your API in them, and says how callers log in. */
  docs?: boolean | { title?: string; version?: string; security?: Security };
}

/** Adds a route, which comes before the router's own. The path may have `:parameters`. */
export type AddRoute = (path: string, ...handlers: (RouteHandler | readonly unknown[])[]) => Router;

/** One middleware that serves every resource of a registry. */
export interface Router extends Middleware {
  readonly get: AddRoute;
  readonly post: AddRoute;
  readonly patch: AddRoute;
  readonly put: AddRoute;
  readonly delete: AddRoute;
  /** Answers a Fetch request, under the path of `baseUrl`. Rules find the members of `locals` on their `req`. */
  readonly fetch: (request: Request, locals?: object) => Promise<Response>;
  /** A MongoDB filter for the rows of a resource that this caller may read, or apply another action to. Field rules and transaction filters are not in it. */
  readonly conditionFor: (req: object, name: string, action?: Action) => Promise<Record<string, unknown>>;
  /** The client of this API, in process and under this caller's rules. `Schema` comes from a generated module. */
  readonly as: {
    <Schema extends ClientSchema = ClientSchema>(
      req: object,
      options: InProcessOptions & { results: 'plain' },
    ): Client<Schema, 'plain'>;
    <Schema extends ClientSchema = ClientSchema>(req: object, options?: InProcessOptions): Client<Schema>;
  };
  /** Ends the live queries and refuses new ones, for a shutdown. Other requests are still served. */
  readonly close: () => Promise<void>;
}

/** The options behind each router, for the entry points that are given one. */
export const routerOptions = new WeakMap<Router, MiddlewareOptions>();

function runOwn(route: OwnRoute, { incoming: { req }, mount, segments }: Visit, res: ServerResponse, done: Next): void {
  const outer = req.params;
  req.params = { ...outer, ...match(route, segments) };
  mounts.set(req, { ...mount, pattern: () => `/${route.path.join('/')}` });
  runHandlers(route.handlers, req, res, (error) => {
    req.params = outer;
    mounts.delete(req);
    done(error);
  });
}

/** Tries the user's own routes in turn, then the router's, and then the next middleware. */
function dispatch(dispatcher: Dispatcher, req: ApiRequest, res: ServerResponse, next: Next): void {
  const visit = dispatcher.visit(nodeIncoming(req, res));
  const finish: Next = (error) => {
    // Too late to be rendered, so it is the framework's to deal with.
    if (error && res.headersSent) return next(error);
    if (error) sendError(res, error, dispatcher.options.onError, req);
    // Restify would otherwise go on to route a request that has been answered.
    if (isRestify(res)) next(false);
  };
  const tryFrom = ([route, ...rest]: readonly OwnRoute[]): void => {
    if (route) return runOwn(route, visit, res, (error) => (error || res.headersSent ? finish(error) : tryFrom(rest)));
    const pending = dispatcher.answer(visit);
    return pending ? serve(pending, req, res, finish) : next();
  };
  tryFrom(visit.fitting.filter(({ method }) => method === methodOf(req)));
}

/** Serves every resource of a registry, with links, relationship URLs, atomic operations, docs and its own error handling. */
export function router(options: RouterOptions = {}): Router {
  const { docs = true } = options;
  // "docs" is checked as a flag, so that a misspelling of it gets its suggestion.
  const { docs: _, ...shared } = checkedOptions({ ...options, docs: true }, 'router', ['docs', 'jsonPatch']);
  const dispatcher = new Dispatcher(shared, docs, 'registry' in options && !options.registry);
  (shared.registry ?? Runtime).checkAtMount();
  const adder =
    (method: string): AddRoute =>
    (path, ...handlers) => {
      dispatcher.ownRoutes.push(ownRoute(method, path, handlers));
      return api;
    };
  const middleware: Middleware = (req, res, next) => dispatch(dispatcher, req, res, next);
  const api: Router = Object.assign(middleware, {
    get: adder('GET'),
    post: adder('POST'),
    patch: adder('PATCH'),
    put: adder('PUT'),
    delete: adder('DELETE'),
    fetch: (request: Request, locals?: object) => answerFetch(dispatcher, request, locals),
    conditionFor: (req: object, name: string, action: Action = 'read') =>
      conditionFor(shared, req as ApiRequest, name, action),
    as: ((req: object, inProcess?: InProcessOptions) => clientFor(dispatcher, req, inProcess)) as Router['as'],
    close: () => dispatcher.liveQueries.close(),
  });
  routerOptions.set(api, shared);
  return api;
}
