import assert from 'node:assert';
import { Agent, createServer } from 'node:http';
import { once } from 'node:events';
import supertest from 'supertest';
import { checkDocument } from './check-document';

export const MEDIA_TYPE = 'application/vnd.api+json';
export const ATOMIC = `${MEDIA_TYPE};ext="https://jsonapi.org/ext/atomic"`;

/** Sends one request over HTTP. */
export async function overHttp(origin, method, url, headers, body, agent: Agent | false = false) {
  const request = supertest(origin)[method.toLowerCase()](url).agent(agent).responseType('blob');
  request.set(headers).serialize((raw) => raw);
  if (body !== undefined) request.send(body);
  const response = await request;
  return {
    status: response.status,
    headers: response.headers,
    text: response.body.length ? response.body.toString() : '',
  };
}

/** A client for the server at `origin()`. Every response passes the strict document check. */
export function clientOf(origin: () => string, transport = overHttp) {
  async function send(method, url, body?, headers = {}) {
    const all = { ...(body !== undefined && { 'Content-Type': MEDIA_TYPE }), Accept: MEDIA_TYPE, ...headers };
    const sent = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const { text, ...response } = await transport(origin(), method, url, all, sent);
    const document = text ? JSON.parse(text) : undefined;
    if (text) {
      assert.match(response.headers['content-type'], /^application\/vnd\.api\+json(; ?(ext|profile)="[^"]+")*$/);
      checkDocument(document, { sparse: /[?&]fields/.test(url) });
      assert.equal('errors' in document, response.status >= 400);
    } else {
      assert(method === 'HEAD' || [204, 304].includes(response.status), `${response.status} came with no document`);
    }
    return { status: response.status, headers: response.headers, text, body: document, error: document?.errors?.[0] };
  }
  const withBody = (method) => (url, body?, headers?) => send(method, url, body, headers);
  return {
    get origin() {
      return origin();
    },
    send,
    get: (url, headers?) => send('GET', url, undefined, headers),
    post: withBody('POST'),
    put: withBody('PUT'),
    patch: withBody('PATCH'),
    delete: withBody('DELETE'),
    /** Sends Atomic Operations. */
    batch: (operations, headers?, url = '/operations') =>
      send('POST', url, { 'atomic:operations': operations }, { 'Content-Type': ATOMIC, Accept: ATOMIC, ...headers }),
  };
}

/** Serves a request handler (an Express app, say) on loopback for the enclosing suite. Call it outside any test. */
export function useServer(handler, options = {}) {
  // A new connection for each request would slow the tests down. With no timeout, a kept one cannot close under a request.
  const server = createServer({ keepAliveTimeout: 0, ...options }, handler);
  const agent = new Agent({ keepAlive: true });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => {
    server.closeAllConnections();
    return once(server.close(), 'close');
  });
  const origin = () => `http://127.0.0.1:${(server.address() as any).port}`;
  return clientOf(origin, (to, method, url, headers, body) => overHttp(to, method, url, headers, body, agent));
}

/** The ids of a response's primary data. */
export const idsOf = (response) => response.body.data.map(({ id }) => id);

/** One attribute of each resource in a response's primary data. */
export const valuesOf = (response, name) => response.body.data.map(({ attributes }) => attributes[name]);
