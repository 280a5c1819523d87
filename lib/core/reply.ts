import { checkIfMatch, type Preconditions } from '../document/preconditions';
import { digest } from '../document/version';
import { MEDIA_TYPE } from '../util/media-types';

/** What an operation gives. */
export interface Answer {
  readonly status: number;
  readonly document?: object;
  readonly mediaType?: string | undefined;
  /** Without its quotes. A read that has none gets the digest of its body. */
  readonly etag?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
}

/** A body that comes over time. */
export interface BodyStream {
  readonly isClosed: boolean;
  readonly closed: Promise<void>;
  /** The next chunk, or undefined at the end. Ask for one at a time. */
  next(): Promise<Buffer | undefined>;
  close(): void;
}

/** An answer that is ready to be sent. */
export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | undefined;
  /** Takes the place of `body`. Whoever gets it must read it to its end, or close it. */
  readonly stream?: BodyStream;
}

export const NO_CONTENT: Answer = Object.freeze({ status: 204 });
export const JSONAPI = Object.freeze({ version: '1.1' });

/** The answer to a write that is committed, for when the full one cannot be made. */
export function receiptOf(status: number, members: { meta?: object; [name: string]: unknown } = {}): Answer {
  return { status, document: { jsonapi: JSONAPI, ...members, meta: { ...members.meta, incomplete: true } } };
}

/** `read` holds the preconditions of a GET. A write has checked its own before it was made. */
export function replyOf(
  { status, document, mediaType = MEDIA_TYPE, etag, headers }: Answer,
  read?: Preconditions,
): Reply {
  const body = document && Buffer.from(JSON.stringify(document));
  return encodedReply({ status, mediaType, etag, headers: { Vary: 'Accept', ...headers } }, body, read);
}

/** The same for a body that is bytes already. */
export function encodedReply(
  { status, mediaType = '', etag, headers: given }: Answer,
  body: Buffer | undefined,
  read?: Preconditions,
): Reply {
  const headers: Record<string, string> = { ...given };
  const tag = etag ?? (read && body && digest(body));
  if (tag) headers.ETag = `"${tag}"`;
  if (read && tag) {
    checkIfMatch(read, [tag]);
    // `fetch` sends `Cache-Control: no-cache` beside this header, but that is meant for caches and not for us.
    if (read.ifNoneMatch === '*' || read.ifNoneMatch?.includes(tag)) return { status: 304, headers, body: undefined };
  }
  if (body) {
    headers['Content-Type'] = mediaType;
    headers['Content-Length'] = String(body.length);
  }
  return { status, headers, body };
}
