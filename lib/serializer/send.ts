import type { ServerResponse } from 'node:http';
import { endResponse } from '../util/http-messages';
import { isPlainObject } from '../util/json';
import { MEDIA_TYPE } from '../util/media-types';

const WITHOUT_BODY = [204, 205, 304];

/** Ends a response with a document. Unlike `res.json`, it adds no charset, which JSON:API forbids. */
export function send(res: ServerResponse, document: object, status = 200): void {
  if (!isPlainObject(document) || !['data', 'errors', 'meta'].some((member) => document[member] !== undefined)) {
    throw new TypeError('send() takes a document with "data", "errors" or "meta". Make one with serialize().');
  }
  if (!Number.isInteger(status) || status < 200 || status > 599) {
    throw new RangeError(`send() takes a status from 200 to 599, not ${String(status)}.`);
  }
  const body = WITHOUT_BODY.includes(status) ? undefined : JSON.stringify(document);
  res.statusCode = status;
  if (body !== undefined) {
    res.setHeader('Content-Type', MEDIA_TYPE);
    res.setHeader('Content-Length', Buffer.byteLength(body));
  }
  endResponse(res, body);
}
