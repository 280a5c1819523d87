import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { finished, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import readStream from 'raw-body';
import { checkBodyLimits } from '../document/body-limits';
import { malformed } from '../document/request-document';
import { failureAt, headerFault } from '../errors/catalogue';
import { Abandoned } from '../access/access';
import { pastLimit, type Limits } from '../query/limits';
import { isInexactInteger } from '../query/scalars';
import type { Body } from '../core/call';
import { attachment } from '../util/attachment';
import { announcesBody } from '../util/http-messages';
import { own } from '../util/json';
import { checkPreflighted, mediaTypeOf, type Accepted } from './negotiate';

/** Where a request's body comes from. */
export interface BodySource {
  hasBody(): boolean;
  /** Undefined when something else has read the body, and left the result in `req.body`. */
  openBody(): Readable | undefined;
  /** Whether the client has left, or has broken its upload off. */
  readonly isAbandoned: () => boolean;
  /** Deals with what is left of a body that has been read as far as it will be. */
  closeBody(stream: Readable): void;
}

const DECODERS: Readonly<Record<string, () => Transform>> = {
  gzip: createGunzip,
  deflate: createInflate,
  br: createBrotliDecompress,
};

/** A body can be read only once, but an application's own transaction may run the middleware again. */
const received = attachment<object, Buffer>();

const tooLarge = (limits: Limits): Error =>
  pastLimit('body_too_large', 'The body has too many bytes', limits, 'bodyBytes', { pointer: '' });

/** The one content coding of a body, or `identity`. */
function encodingOf(header: string | undefined): string {
  if (header === undefined) return 'identity';
  const listed = header
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => name !== '' && name !== 'identity');
  const encoding = listed.join().replace(/^x-gzip$/, 'gzip') || 'identity';
  if (encoding === 'identity' || own(DECODERS, encoding)) return encoding;
  const known = Object.keys(DECODERS).join(', ');
  const headers = { 'Accept-Encoding': known };
  throw headerFault('unsupported_media_type', 'Content-Encoding', `Encode the body with ${known}, or not at all.`, {
    headers,
  });
}

async function receive(source: BodySource, stream: Readable, encoding: string, limits: Limits): Promise<Buffer> {
  if (stream.destroyed || source.isAbandoned()) throw new Abandoned();
  const decoder = own(DECODERS, encoding)?.();
  // A pipe does not pass on its source's early end.
  if (decoder) finished(stream, { writable: false }, (error) => error && decoder.destroy(error));
  const outcome = await readStream(decoder ? stream.pipe(decoder) : stream, { limit: limits.bodyBytes }).catch(
    (error: { type?: string }) => error,
  );
  if (decoder) stream.unpipe(decoder);
  decoder?.on('error', () => undefined).destroy();
  const isBrokenOff = source.isAbandoned() || (stream.destroyed && !stream.readableEnded);
  source.closeBody(stream);
  if (Buffer.isBuffer(outcome)) return outcome;
  if (outcome.type === 'entity.too.large') throw tooLarge(limits);
  if (isBrokenOff) throw new Abandoned();
  throw headerFault('invalid_json', 'Content-Encoding', `The body is not valid ${encoding} data.`);
}

/** `JSON.parse` would round a long whole number in silence. As Infinity it is refused later, with a pointer. */
function markInexactIntegers(text: string): string {
  if (!/[:,[]\s*-?\d{16}/.test(text)) return text;
  let inString = false;
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/gs, (token) => {
    if (token === '"') inString = !inString;
    return !inString && /^-?[1-9]/.test(token) && isInexactInteger(token) ? '1e999' : token;
  });
}

function parseJson(sent: Buffer | string): unknown {
  if (typeof sent !== 'string' && (!isUtf8(sent) || sent[0] === 0 || sent[1] === 0)) {
    throw failureAt('', 'invalid_json', 'The body is not UTF-8. Save or send it as UTF-8, the only encoding of JSON.');
  }
  const text = sent.toString().replace(/^\ufeff/, '');
  try {
    return JSON.parse(markInexactIntegers(text));
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[0];
    throw failureAt(
      '',
      'invalid_json',
      `The body is not valid JSON${position ? ` near ${position}` : ''}. Check its quotes, commas and brackets.`,
    );
  }
}

/** Reads and parses a request's body, or takes it from a parser that ran first. */
export async function readBody(
  req: IncomingMessage & { body?: unknown },
  source: BodySource,
  limits: Limits,
  accepted: Accepted,
): Promise<Body> {
  // HTTP/2 and Fetch need not say that a body is empty.
  const isBare = !source.hasBody() || (req.headers['content-type'] === undefined && !announcesBody(req));
  if (isBare && accepted.isOptional) {
    checkPreflighted(req, accepted);
    return { document: undefined, mediaType: '' };
  }
  if (!source.hasBody()) throw malformed('', 'This request needs a JSON:API document as its body.');
  const mediaType = mediaTypeOf(req, accepted);
  if (Number(req.headers['content-length']) > limits.bodyBytes) throw tooLarge(limits);
  const stream = source.openBody();
  if (stream) received.set(req, await receive(source, stream, encodingOf(req.headers['content-encoding']), limits));
  const sent = received.get(req) ?? req.body;
  if (sent === undefined)
    throw new TypeError('An earlier middleware read the request body and left nothing in req.body.');
  const isText = typeof sent === 'string' || Buffer.isBuffer(sent);
  if (isText && Buffer.byteLength(sent) > limits.bodyBytes) throw tooLarge(limits);
  if (isText && sent.length === 0 && accepted.isOptional) return { document: undefined, mediaType };
  const document = isText ? parseJson(sent) : sent;
  checkBodyLimits(document, limits);
  return { document, mediaType };
}
