import type { IncomingMessage } from 'node:http';
import { parse, type ContentType } from 'content-type';
import type { BodyFormat } from '../core/call';
import type { ApiError } from '../errors/api-error';
import { headerFault } from '../errors/catalogue';
import { ATOMIC_EXTENSION, EVENT_STREAM, JSON_PATCH, MEDIA_TYPE } from '../util/media-types';

const WILDCARDS = ['*/*', 'application/*'];

const extensionsOf = ({ parameters }: ContentType): string[] => parameters.ext?.split(' ').filter(Boolean) ?? [];

/** Why this instance of the JSON:API media type cannot be served, if it cannot. */
function objectionTo(instance: ContentType, allowed: readonly string[]): string | undefined {
  const parameter = Object.keys(instance.parameters).find((name) => !allowed.includes(name));
  if (parameter !== undefined)
    return `takes no parameters but "ext" and "profile", so remove ${JSON.stringify(parameter)}`;
  return extensionsOf(instance).every((uri) => uri === ATOMIC_EXTENSION)
    ? undefined
    : `has one extension here, ${ATOMIC_EXTENSION}`;
}

const unsupportedMedia = (detail: string): ApiError => headerFault('unsupported_media_type', 'Content-Type', detail);

function rangesIn(accept: string): ContentType[] {
  const ranges: ContentType[] = [];
  for (let start = 0; start < accept.length; start = (ranges.at(-1) as ContentType).index + 1)
    ranges.push(parse(accept, { comma: true, start }));
  return ranges;
}

/** Whether the request names event streams, and likes them no less than documents. */
export function prefersEvents({ headers: { accept } }: IncomingMessage): boolean {
  if (!accept || !/event-stream/i.test(accept)) return false;
  const ranges = rangesIn(accept);
  const weightOf = (wanted: string): number =>
    Math.max(0, ...ranges.flatMap(({ type, parameters }) => (type === wanted ? Number(parameters.q ?? 1) : [])));
  return weightOf(EVENT_STREAM) > 0 && weightOf(EVENT_STREAM) >= weightOf(MEDIA_TYPE);
}

function checkAccept(accept: string, acceptJson: boolean): void {
  const ranges = rangesIn(accept);
  const isWanted = ({ parameters }: ContentType): boolean => Number(parameters.q ?? 1) !== 0;
  const instances = ranges.filter(({ type }) => type === MEDIA_TYPE);
  const objections = instances.map((instance) => objectionTo(instance, ['ext', 'profile', 'q']));
  const isServed =
    instances.length > 0
      ? instances.some((instance, index) => isWanted(instance) && objections[index] === undefined)
      : ranges.some(
          (range) =>
            isWanted(range) && (WILDCARDS.includes(range.type) || (acceptJson && range.type === 'application/json')),
        );
  if (isServed) return;
  const detail = objections[0] ? `${MEDIA_TYPE} ${objections[0]}.` : `Responses are ${MEDIA_TYPE}. Accept that type.`;
  throw headerFault('not_acceptable', 'Accept', detail);
}

/** The rules that hold for every request, with or without a body. */
export function negotiate(
  { headers: { accept, 'content-type': contentType } }: IncomingMessage,
  acceptJson: boolean,
): void {
  if (contentType !== undefined && contentType !== MEDIA_TYPE) {
    const sent = parse(contentType);
    const objection = sent.type === MEDIA_TYPE ? objectionTo(sent, ['ext', 'profile']) : undefined;
    if (objection) throw unsupportedMedia(`${MEDIA_TYPE} ${objection}.`);
  }
  if (accept && accept !== MEDIA_TYPE && accept !== '*/*') checkAccept(accept, acceptJson);
}

/**
 * A browser sends a POST with no body to another origin unasked, cookies included. Our media type makes it ask first (a CORS
 * preflight), as it must for every other write.
 */
export function checkPreflighted(req: IncomingMessage, accepted: Accepted): void {
  const site = req.headers['sec-fetch-site'];
  if (site === 'cross-site' || site === 'same-site') mediaTypeOf(req, accepted);
}

export interface Accepted extends BodyFormat {
  readonly acceptJson: boolean;
}

/** Checks the media type of a body, and gives it. */
export function mediaTypeOf(
  { headers: { 'content-type': header = '' } }: IncomingMessage,
  { acceptJson, also, extension }: Accepted,
): string {
  if (header === MEDIA_TYPE && !extension) return header;
  const sent = parse(header);
  const isPlainJson = sent.type === also || (acceptJson && sent.type === 'application/json');
  if (isPlainJson && !/^utf-?8$/i.test(sent.parameters.charset ?? 'utf-8'))
    throw unsupportedMedia('Send the body in UTF-8.');
  if (isPlainJson || (sent.type === MEDIA_TYPE && (!extension || extensionsOf(sent).includes(extension))))
    return sent.type;
  const wanted = `${MEDIA_TYPE}${extension ? `;ext="${extension}"` : ''}${also ? `, or ${also}` : ''}`;
  const cause =
    sent.type === JSON_PATCH
      ? 'A JSON Patch needs the router option jsonPatch: true, and the URL of one resource. '
      : '';
  throw unsupportedMedia(`${cause}Send the body with Content-Type: ${wanted}`);
}
