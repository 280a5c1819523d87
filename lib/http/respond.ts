import type { IncomingMessage, ServerResponse } from 'node:http';
import fresh from 'fresh';
import { digest } from '../document/version';
import { endResponse } from '../util/http-messages';
import { MEDIA_TYPE } from '../util/media-types';

/** A response, before it is written. */
export interface Reply {
  readonly status: number;
  readonly document?: object;
  readonly mediaType?: string | undefined;
  /** Without its quotes. A read that has none gets the digest of its body. */
  readonly etag?: string | undefined;
  readonly location?: string | undefined;
}

export const NO_CONTENT: Reply = Object.freeze({ status: 204 });
export const JSONAPI = Object.freeze({ version: '1.1' });

/** Restify finishes a request only when its last handler calls `next`. It patches every response's prototype, so look at the instance. */
export const isRestify = (res: ServerResponse): boolean => Object.hasOwn(res, 'serverName');

function varyOnAccept(res: ServerResponse): void {
  const current = res.getHeader('Vary')?.toString();
  if (!current) res.setHeader('Vary', 'Accept');
  else if (!/(^|,)\s*(accept|\*)\s*(,|$)/i.test(current)) res.setHeader('Vary', `${current}, Accept`);
}

export function send(
  req: IncomingMessage,
  res: ServerResponse,
  { status, document, mediaType = MEDIA_TYPE, etag, location }: Reply,
): void {
  const body = document && Buffer.from(JSON.stringify(document));
  const isRead = status === 200 && (req.method === 'GET' || req.method === 'HEAD');
  const tag = etag ?? (isRead && body ? digest(body) : undefined);
  // Only this header counts: `fetch` adds `Cache-Control: no-cache` beside it, which is meant for caches.
  const noneMatch = isRead ? req.headers['if-none-match'] : undefined;
  const isFresh = noneMatch !== undefined && fresh({ 'if-none-match': noneMatch }, { etag: `"${tag}"` });
  res.statusCode = isFresh ? 304 : status;
  // Or Restify would send an error a second time, after its `restifyError` listeners.
  if (isRestify(res)) Object.assign(res, { _sent: true });
  varyOnAccept(res);
  if (tag !== undefined) res.setHeader('ETag', `"${tag}"`);
  if (location !== undefined) res.setHeader('Location', location);
  if (!body || isFresh) return endResponse(res);
  // Set directly, since Express would add a charset, which JSON:API forbids.
  res.setHeader('Content-Type', mediaType);
  res.setHeader('Content-Length', body.length);
  endResponse(res, body);
}

/** The versions in `If-Match`. A weak tag never matches, and what follows a dot in ours is not part of the version. */
export function versionsIn(header: string | undefined): string[] | '*' | undefined {
  if (header === undefined) return undefined;
  if (header.trim() === '*') return '*';
  return header.split(',').flatMap((tag) => /^\s*"([\w-]+)(?:\.[\w-]+)?"\s*$/.exec(tag)?.[1] ?? []);
}
