import { Abandoned } from '../access/access';
import type { Client } from '../client/client-types';
import { failureOf, type ClientOptions } from '../client/connection';
import { createClient } from '../client/create-client';
import type { Endpoint } from '../core/call';
import { locate, nothingAtUrl } from '../core/locate';
import type { MiddlewareOptions } from '../core/options';
import type { Reply } from '../core/reply';
import type { ApiRequest } from '../declare/request';
import { transientCause } from '../declare/stores';
import { clientSchemaOf } from '../describe/client/runtime-data';
import { Runtime } from '../schema/registry';
import { pathSegments } from '../util/uri';
import { errorReply } from './error-handler';
import type { Incoming } from './incoming';
import { prefersEvents } from './negotiate';
import { detachedResponse } from './respond';
import { pathOf } from './urls';
import { toResponse } from './web-response';

export type Send = (incoming: Incoming, endpoint: Endpoint) => Promise<Reply>;

/** The headers that are about one message. The others say who the caller is, so rules still get them. */
const OF_ONE_MESSAGE = /^(accept$|content-|if-|transfer-encoding$|idempotency-key$|last-event-id$)/;

/** The caller's request, with the method and URL of this call. A rule about writes must not take it for a GET. */
export function requestFor(
  caller: object,
  mountPath: string,
  url: string,
  { method, headers, body }: RequestInit,
): ApiRequest {
  const outer = Object.entries((caller as Partial<ApiRequest>).headers ?? {});
  const own = {
    method,
    url,
    baseUrl: mountPath,
    originalUrl: mountPath + url,
    headers: { ...Object.fromEntries(outer.filter(([name]) => !OF_ONE_MESSAGE.test(name))), ...headers },
    // Rules may rest on the parameters of the router's mount path, such as a tenant.
    params: { ...(caller as Partial<ApiRequest>).params },
    body,
  };
  return Object.create(caller, Object.getOwnPropertyDescriptors(own)) as ApiRequest;
}

/** A client whose transport hands each request of one caller to `send`. */
export function inProcessClient(
  send: Send,
  options: MiddlewareOptions,
  caller: object,
  session: { inTransaction(): boolean } | undefined,
  results?: 'plain',
): Client {
  const { registry = Runtime, baseUrl = '/', onError } = options;
  const mountPath = pathOf(baseUrl).replace(/\/$/, '');

  async function transport(url: string, init: RequestInit): Promise<Response> {
    const { signal } = init;
    signal?.throwIfAborted();
    const req = requestFor(caller, mountPath, url, init);
    // Otherwise a batch would take the session for its transaction, and could be left half applied.
    if (session && !session.inTransaction())
      throw new TypeError('The session of api.as has no open transaction. Start one, or leave the session out.');
    if (session && prefersEvents(req)) throw new TypeError('A live query cannot be part of a transaction.');
    const incoming: Incoming = {
      req,
      session,
      rawResponse: detachedResponse(req),
      hasBody: () => init.body !== undefined,
      openBody: () => undefined,
      closeBody: () => undefined,
      isAbandoned: () => signal?.aborted === true,
    };
    try {
      const endpoint = locate(registry.compiled, req.method ?? '', pathSegments(pathOf(url)))?.endpoint;
      if (!endpoint) throw nothingAtUrl();
      const reply = await send(incoming, endpoint);
      return toResponse(reply, incoming.rawResponse(), init);
    } catch (error) {
      if (error instanceof Abandoned) throw signal?.reason;
      // Whoever started the transaction knows the driver's own error, and runs the transaction again.
      const transient = transientCause(error);
      // With no session, a wrapped one comes from a transaction of this call's own, which has been tried enough.
      if (transient && (session || transient === error)) throw transient as Error;
      const { status, body } = errorReply(error, onError, req, incoming.rawResponse);
      // With `expose`, a hook or an action that lets this error pass answers with its status and message.
      throw Object.assign(failureOf(String(body), status), { cause: error, expose: status < 500 });
    }
  }
  const clientOptions: ClientOptions = { url: '', fetch: transport, ...(results && { results }) };
  return createClient(clientSchemaOf(registry.compiled), clientOptions);
}
