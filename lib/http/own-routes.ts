import type { ServerResponse } from 'node:http';
import { matchRoute } from '../core/routes';
import type { ApiRequest } from '../declare/request';
import type { Endpoint } from '../core/call';
import type { AddedRoute } from '../describe/route-survey';
import type { RouterMount } from './answer';
import type { Next } from './options';

/** A handler of a user's own route. Its parameters may be declared as your framework's own types. */
export type RouteHandler = {
  handle(req: ApiRequest & { params: Record<string, string | string[]> }, res: ServerResponse, next: Next): unknown;
}['handle'];

/** A route that a user added to a router. */
export interface OwnRoute extends AddedRoute {
  readonly handlers: readonly RouteHandler[];
}

/** The endpoint behind each of our middleware. */
export const endpoints = new WeakMap<object, Endpoint>();

/** The router that is running a user's own route for a request. */
export const mounts = new WeakMap<object, RouterMount>();

export function ownRoute(method: string, path: string, given: readonly unknown[]): OwnRoute {
  const segments = typeof path === 'string' ? path.split('/').filter(Boolean) : [];
  if (
    typeof path !== 'string' ||
    !path.startsWith('/') ||
    segments.some((segment) => !/^(:\w+|[^:*?(){}]+)$/.test(segment))
  ) {
    throw new TypeError(
      `A route's path is made of plain segments and whole :parameters, as in /teams/:team/people; got ${String(path)}.`,
    );
  }
  const handlers = given.flat(Infinity);
  if (handlers.length === 0 || !handlers.every((handler) => typeof handler === 'function'))
    throw new TypeError(`The route ${path} needs one or more middleware functions.`);
  const endpoint = handlers.map((handler) => endpoints.get(handler)).find(Boolean);
  return { method, path: segments, endpoint, handlers: handlers as RouteHandler[] };
}

/** The route's parameters, when a path's segments fit it. */
export const match = (
  route: OwnRoute,
  segments: readonly (string | undefined)[],
): Record<string, string> | undefined =>
  segments.includes(undefined) ? undefined : matchRoute([route], segments as string[])?.params;

/** Runs handlers as Connect does: four-parameter ones take errors, and the others do not. */
export function runHandlers(
  handlers: readonly RouteHandler[],
  req: ApiRequest,
  res: ServerResponse,
  done: Next,
  error?: unknown,
): void {
  const failed = Boolean(error);
  const index = error === 'route' ? -1 : handlers.findIndex((handler) => (handler.length === 4) === failed);
  const handler = handlers[index] as ((...args: unknown[]) => unknown) | undefined;
  if (!handler) return done(error === 'route' ? undefined : error);
  const next: Next = (result) => runHandlers(handlers.slice(index + 1), req, res, done, result);
  const call = async (): Promise<unknown> => await (failed ? handler(error, req, res, next) : handler(req, res, next));
  call().catch((thrown: unknown) => next(thrown || new Error('A handler was rejected with no error.')));
}
