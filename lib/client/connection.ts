import { jsonOf } from './bodies';
import { DocumentError } from './document-error';
import { isArray, isObject, type Members } from './members';
import type { ErrorObject, LinksAndMeta } from './types';
import { queryString } from './urls';

export const MEDIA_TYPE = 'application/vnd.api+json';
export const JSON_PATCH = 'application/json-patch+json';

type HeaderValues = Readonly<Record<string, string | undefined>>;

/** The options of `createClient`. */
export interface ClientOptions {
  /** Where the router is mounted, such as `/api`. */
  url: string;
  /** Sent with every request. A function is asked again for each one. */
  headers?: HeaderValues | (() => HeaderValues | PromiseLike<HeaderValues>);
  /** Takes the place of the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** The options of every call. */
export interface CallOptions {
  signal?: AbortSignal | undefined;
  /** Query parameters that your own server code reads. */
  params?: Readonly<Record<string, string | undefined>> | undefined;
}

/** The options of every write. */
export interface WriteOptions extends CallOptions {
  /** The `top.etag` of an earlier result. The write fails with 412 if the resource has changed since. */
  ifMatch?: string | undefined;
  /** Makes the write safe to repeat, on a router with the `idempotency` option. */
  idempotencyKey?: string | undefined;
}

/** A response's document, if it has one, and its ETag. */
export interface Received {
  readonly document: Members | undefined;
  readonly etag: string | undefined;
}

/** The error for a failed response. A proxy may have answered with something other than an error document. */
export function failureOf(text: string, status: number, response?: Response): DocumentError {
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    // The status is then all that is known.
  }
  const { errors, links, meta } = isObject(document) ? document : ({} as Members);
  const stated = isArray(errors) ? errors : [{ status: String(status), title: `The server answered ${status}.` }];
  return new DocumentError(stated as ErrorObject[], { links, meta } as LinksAndMeta, status, response);
}

/** Sends requests to one API. */
export class Connection {
  constructor(private readonly options: ClientOptions) {
    if (typeof options?.url !== 'string') throw new TypeError("createClient needs a url, as in { url: '/api' }.");
  }

  /** The application's headers, and then these. */
  async headers(own: HeaderValues): Promise<Record<string, string>> {
    const { headers } = this.options;
    const given = typeof headers === 'function' ? await headers() : headers;
    const entries = [...Object.entries(given ?? {}), ...Object.entries(own)];
    return Object.fromEntries(
      entries.flatMap(([name, value]) => (value === undefined ? [] : [[name.toLowerCase(), value]])),
    );
  }

  /** Resolves only for a success. */
  async fetch(path: string, init: RequestInit): Promise<Response> {
    const { url, fetch: send = fetch } = this.options;
    const response = await send(url.replace(/\/$/, '') + path, init);
    if (response.ok) return response;
    throw failureOf(await response.text(), response.status, response);
  }

  async send(
    method: string,
    path: string,
    options: WriteOptions = {},
    document?: object,
    mediaType = MEDIA_TYPE,
  ): Promise<Received> {
    const target = path + queryString(options);
    const body = document && jsonOf(document);
    const headers = await this.headers({
      Accept: mediaType === JSON_PATCH ? MEDIA_TYPE : mediaType,
      'Content-Type': body && mediaType,
      'If-Match': options.ifMatch,
      'Idempotency-Key': options.idempotencyKey,
    });
    const response = await this.fetch(target, { method, headers, body, signal: options.signal });
    const text = await response.text();
    return {
      document: text === '' ? undefined : (JSON.parse(text) as Members),
      etag: response.headers.get('ETag') ?? undefined,
    };
  }
}
