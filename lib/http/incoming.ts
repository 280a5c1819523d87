import type { ServerResponse } from 'node:http';
import type { Call, Endpoint, Mount } from '../core/call';
import type { ApiRequest } from '../declare/request';
import { parametersOf } from '../declare/selectors';
import type { Preconditions, Tags } from '../document/preconditions';
import { readBody, type BodySource } from './body';
import { negotiate } from './negotiate';
import { localPathOf, routeOf, selfUrlOf } from './urls';

/** An HTTP request, from Node's server or from Fetch. */
export interface Incoming extends BodySource {
  readonly req: ApiRequest;
  /** Where filters set their headers. */
  readonly rawResponse: () => ServerResponse;
  /** The open transaction that an in-process call joins. */
  readonly session?: object | undefined;
}

export const methodOf = ({ method = '' }: ApiRequest): string => (method === 'HEAD' ? 'GET' : method);

function tagsIn(header: string | undefined, pattern: RegExp): Tags | undefined {
  if (header === undefined) return undefined;
  return header.trim() === '*' ? '*' : header.split(',').flatMap((tag) => pattern.exec(tag.trim())?.[1] ?? []);
}

export function preconditionsOf({ headers }: ApiRequest): Preconditions {
  return {
    ifMatch: tagsIn(headers['if-match'], /^"(.*)"$/),
    ifNoneMatch: tagsIn(headers['if-none-match'], /^(?:W\/)?"(.*)"$/),
  };
}

export function callOf(incoming: Incoming, endpoint: Endpoint, mount: Mount | undefined): Call {
  const { req, rawResponse, isAbandoned } = incoming;
  return {
    endpoint,
    mount,
    method: methodOf(req),
    req,
    preconditions: preconditionsOf(req),
    idempotencyKey: req.headers['idempotency-key']?.toString(),
    session: incoming.session,
    rawResponse,
    negotiate: ({ acceptJson }) => negotiate(req, acceptJson === true),
    parameters: () => parametersOf(req),
    body: (limits, format, { acceptJson }) =>
      readBody(req, incoming, limits, { acceptJson: acceptJson === true, ...format }),
    selfUrl: (baseUrl) => selfUrlOf(req, baseUrl, mount?.path),
    localPath: (href, baseUrl) => localPathOf(href, req, baseUrl),
    route: () => routeOf(req, mount?.path, (endpoint.pattern ?? mount?.pattern)?.()),
    isAbandoned,
  };
}
