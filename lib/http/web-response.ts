import type { ServerResponse } from 'node:http';
import type { Reply } from '../core/reply';
import { setHeaders } from './respond';
import { toWebStream } from './streams';

export function toResponse(
  { status, headers, body, stream }: Reply,
  raw: ServerResponse,
  { method, signal }: Pick<RequestInit, 'method' | 'signal'>,
): Response {
  setHeaders(raw, headers);
  const entries = Object.entries(raw.getHeaders()).flatMap(([name, value]) =>
    [value ?? []].flat().map((each): [string, string] => [name, String(each)]),
  );
  if (method === 'HEAD') stream?.close();
  const content = method === 'HEAD' ? null : stream ? toWebStream(stream, signal) : body;
  return new Response(content, { status, headers: entries });
}
