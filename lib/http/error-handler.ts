import type { ServerResponse } from 'node:http';
import { failureReply } from '../core/failures';
import type { ErrorListener } from '../core/options';
import type { Reply } from '../core/reply';
import { checkOptions, FUNCTION } from '../declare/option-checks';
import type { ApiRequest } from '../declare/request';
import { isPlainObject } from '../util/json';
import type { Next } from './options';
import { isRestify, send } from './respond';

/** Connect error middleware. */
export type ErrorMiddleware = (error: unknown, req: ApiRequest, res: ServerResponse, next: Next) => void;

/** The options behind each `errorHandler()`, so that `api.fetch` knows it for ours. */
export const errorHandlers = new WeakMap<object, { onError?: ErrorListener }>();

/** The reply to a failure. An error of the http-errors package also sets its headers, such as the WWW-Authenticate of a 401. */
export function errorReply(
  error: unknown,
  onError: ErrorListener | undefined,
  req: ApiRequest,
  res: () => ServerResponse,
): Reply {
  const { headers, expose } = (error ?? {}) as { headers?: unknown; expose?: unknown };
  if (expose !== undefined && isPlainObject(headers))
    for (const [name, value] of Object.entries(headers)) res().setHeader(name, value as string);
  return failureReply(error, onError, req);
}

export function sendError(
  res: ServerResponse,
  error: unknown,
  onError: ErrorListener | undefined,
  req: ApiRequest,
): void {
  const reply = errorReply(error, onError, req, () => res);
  send(res, reply);
}

/** Renders any error as a JSON:API error document. Server-side failures also go to `onError`, and the client sees nothing of them. */
export function errorHandler(options: { onError?: ErrorListener } = {}): ErrorMiddleware {
  checkOptions(options, { onError: FUNCTION }, 'errorHandler()', ' Mount it as app.use(errorHandler()).');
  const handler: ErrorMiddleware = (error, req, res, next) => {
    if (res.headersSent) return next(error);
    sendError(res, error, options.onError, req);
    if (isRestify(res)) next();
  };
  errorHandlers.set(handler, options);
  return handler;
}
