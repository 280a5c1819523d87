import { Readable } from 'node:stream';
import { Abandoned } from '../access/access';
import type { Reply } from '../core/reply';
import type { ApiRequest } from '../declare/request';
import { answer } from './answer';
import type { Dispatcher, Visit } from './dispatcher';
import { errorHandlers, errorReply } from './error-handler';
import { methodOf, type Incoming } from './incoming';
import { endpoints, match, type OwnRoute } from './own-routes';
import { detachedResponse } from './respond';
import { pathOf } from './urls';
import { toResponse } from './web-response';

/** What nginx logs when a client leaves early. Nobody reads it, but a Fetch handler has to return something. */
const CLIENT_CLOSED_REQUEST = 499;

/** Never cancels the body, since some servers then close the connection before the client has read its 413. */
function streamOf(body: ReadableStream<Uint8Array>, signal: AbortSignal): Readable {
  const reader = body.getReader();
  const stream = new Readable({
    signal,
    read: () =>
      void reader.read().then(
        ({ done, value }) => stream.push(done ? null : value),
        (error: Error) => stream.destroy(error),
      ),
    destroy(error, done) {
      reader.releaseLock();
      done(error);
    },
  });
  return stream.on('error', () => undefined);
}

function fetchIncoming(request: Request, req: ApiRequest): Incoming {
  const { signal } = request;
  return {
    req,
    rawResponse: detachedResponse(req),
    hasBody: () => request.body !== null && req.headers['content-length'] !== '0',
    openBody: () => (request.bodyUsed || !request.body ? undefined : streamOf(request.body, signal)),
    closeBody: (stream) => stream.destroy(),
    isAbandoned: () => signal.aborted,
  };
}

/** A route with a handler of the user's may be a guard. It cannot run without Node's `res`, and must not be passed over. */
function answerOwn(route: OwnRoute, { incoming, mount, segments }: Visit): Promise<Reply> {
  const { endpoint, handlers, method } = route;
  if (!endpoint || !handlers.every((handler) => endpoints.has(handler) || errorHandlers.has(handler))) {
    throw new TypeError(
      `api.fetch cannot serve the route ${method} /${route.path.join('/')}, which has a Connect handler of your own. Move that code to a transaction filter, a scope or your framework.`,
    );
  }
  const { req, rawResponse } = incoming;
  req.params = match(route, segments);
  const first = handlers.findIndex((handler) => endpoints.has(handler));
  const catcher = handlers
    .slice(first)
    .map((handler) => errorHandlers.get(handler))
    .find(Boolean);
  return answer(incoming, endpoint, mount).catch((error: Error) =>
    catcher && !(error instanceof Abandoned)
      ? errorReply(error, catcher.onError, req, rawResponse)
      : Promise.reject(error),
  );
}

/** Answers a Fetch request as the router does over HTTP. */
export async function answerFetch(dispatcher: Dispatcher, request: Request, locals: object = {}): Promise<Response> {
  if (typeof request?.headers?.get !== 'function' || !URL.canParse(request.url))
    throw new TypeError("api.fetch takes a Request, as in api.fetch(new Request('http://localhost/api/books')).");
  const { baseUrl = '/', onError } = dispatcher.options;
  const { pathname, search } = new URL(request.url);
  const mountPath = pathOf(baseUrl).replace(/\/$/, '');
  // What Express would have made of the URL, under this mount path.
  const urls = {
    url: (pathname.slice(mountPath.length) || '/') + search,
    baseUrl: mountPath,
    originalUrl: pathname + search,
  };
  const headers = Object.fromEntries(request.headers);
  const req = { ...locals, ...urls, method: request.method, headers, params: {} } as unknown as ApiRequest;
  const incoming = fetchIncoming(request, req);
  let reply: Reply | undefined;
  try {
    const visit = `${pathname}/`.startsWith(`${mountPath}/`) ? dispatcher.visit(incoming) : undefined;
    const own = visit?.fitting.find(({ method }) => method === methodOf(req));
    reply = visit && (await (own ? answerOwn(own, visit) : dispatcher.answer(visit)));
    if (!reply) throw dispatcher.notFound();
  } catch (error) {
    if (error instanceof Abandoned) return new Response(null, { status: CLIENT_CLOSED_REQUEST });
    reply = errorReply(error, onError, req, incoming.rawResponse);
  }
  return toResponse(reply, incoming.rawResponse(), request);
}
