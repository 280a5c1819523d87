import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { Abandoned } from '../access/access';
import type { BodyStream, Reply } from '../core/reply';
import type { ApiRequest } from '../declare/request';
import { headersOf } from '../errors/catalogue';
import { announcesBody } from '../util/http-messages';
import type { Incoming } from './incoming';
import type { Next } from './options';
import { isRestify, send, setHeaders, startResponse } from './respond';
import { pipeToResponse } from './streams';

const hasLeft = (req: ApiRequest, res: ServerResponse): boolean =>
  (req.httpVersionMajor >= 2 ? ((res as { stream?: Readable }).stream ?? res) : res).destroyed === true;

/** A request of Node's HTTP/1 or HTTP/2 server. */
export function nodeIncoming(req: ApiRequest, res: ServerResponse): Incoming {
  // A mock request, as in a unit test, is no stream. It has only its `body`.
  const isStream = (): boolean => typeof req.readableEnded === 'boolean';
  return {
    req,
    rawResponse: () => res,
    hasBody: () => announcesBody(req) || req.httpVersionMajor >= 2 || !isStream(),
    openBody: () => (req.readableEnded || !isStream() ? undefined : req),
    closeBody: (stream: Readable) => stream.resume(),
    isAbandoned: () => hasLeft(req, res),
  };
}

/** Sends a reply when it comes, or passes its failure to `next`. */
export function serve(pending: Promise<Reply>, req: ApiRequest, res: ServerResponse, next: Next): void {
  const end = (): unknown => isRestify(res) && next();
  const fail = (error: object): unknown => {
    if (error instanceof Abandoned) return end();
    // The application may render the error itself.
    if (!res.headersSent) setHeaders(res, headersOf(error));
    return next(error);
  };
  const sendStream = (reply: Reply, stream: BodyStream): Promise<void> | void => {
    if (req.method !== 'HEAD' && !res.headersSent && !hasLeft(req, res))
      return pipeToResponse(stream, startResponse(res, reply));
    stream.close();
    send(res, reply);
  };
  pending
    .then((reply) => (reply.stream ? sendStream(reply, reply.stream) : send(res, reply)))
    .then(end, fail)
    .catch((error: unknown) => console.error(error));
}
