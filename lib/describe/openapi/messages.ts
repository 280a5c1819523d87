import { STATUS_CODES } from 'node:http';
import { CATALOGUE } from '../../errors/catalogue';
import type { Members } from '../../util/json';
import { EVENT_STREAM, MEDIA_TYPE } from '../../util/media-types';
import { pascalCase, type Components } from '../values/components';
import { anyOf, codeList, STRING, textOf, wholeObjectOf, type Parameter, type Schema } from '../values/schema';

const HEADERS = {
  ETag: { description: 'For `If-None-Match` and `If-Match`.', schema: STRING },
  Location: { description: 'The URL of the new resource.', schema: STRING },
  'Retry-After': { description: 'Seconds to wait.', schema: STRING },
};

function header(name: string, description: string, schema = STRING): Parameter {
  return { name, in: 'header', description, schema };
}

export const IF_MATCH = header(
  'If-Match',
  'The ETag of a read with no query. The write then fails with 412 if the resource has changed.',
);
export const IF_NONE_MATCH = header('If-None-Match', 'The ETag of an earlier response.');
export const IDEMPOTENCY_KEY = header(
  'Idempotency-Key',
  'A new key for each write. A repeat with the same key is applied once, and gets the same answer.',
  { ...STRING, pattern: '^[!#-~][ -~]{0,254}$' },
);
export const LAST_EVENT_ID = header(
  'Last-Event-ID',
  'For an event stream: the id of the last event received. That document is not sent again.',
);

// A patch may read any member of the resource object, but cannot write links or meta.
const WRITTEN = '^/(type|id|attributes(/.*)?|relationships(/[^/]*(/data(/.*)?)?)?)$';
const READ = `${WRITTEN}|^(/relationships/[^/]*)?/(links|meta)(/.*)?$`;

function patchOperation(ops: string[], path: string, rest: Record<string, Schema> = {}): Schema {
  return wholeObjectOf({ op: textOf(...ops), path: { ...STRING, pattern: path }, ...rest });
}

export const PATCH_OPERATION = anyOf([
  patchOperation(['add', 'replace'], WRITTEN, { value: {} }),
  patchOperation(['remove'], WRITTEN),
  patchOperation(['move'], WRITTEN, { from: { ...STRING, pattern: WRITTEN } }),
  patchOperation(['copy'], WRITTEN, { from: { ...STRING, pattern: READ } }),
  patchOperation(['test'], READ, { value: {} }),
]);

export function response(description: string, schema: Schema, ...headers: (keyof typeof HEADERS)[]): Members {
  return {
    description,
    headers: headers.length > 0 ? Object.fromEntries(headers.map((name) => [name, HEADERS[name]])) : undefined,
    content: { [MEDIA_TYPE]: { schema } },
  };
}

/** A response that a live query can also give as an event stream. */
export function withEvents(found: Members): Members {
  const description =
    'Server-sent events. A `document` event holds the document, at once and whenever it changes. A `failure` event holds an error document, and ends the stream.';
  return {
    ...found,
    content: { ...(found.content as Members), [EVENT_STREAM]: { schema: { ...STRING, description } } },
  };
}

/** The responses of these statuses, each with the codes that it can carry. A compact description has one for them all. */
export function errorResponses(components: Components, document: Schema, statuses: readonly number[]): Members {
  const textAt = (status: number): string => {
    const codes = Object.entries(CATALOGUE).flatMap(([code, [its]]) => (its === status ? code : []));
    return `${STATUS_CODES[status]}: ${codeList(codes)}.`;
  };
  const named = statuses.map((status) => {
    const part = response(textAt(status), document, ...(status === 503 ? (['Retry-After'] as const) : []));
    return [status, components.responses.add(pascalCase(STATUS_CODES[status] as string), part)] as const;
  });
  const other = components.responses.add('OtherError', response('Any other failure.', document));
  if (!components.isCompact) return { ...Object.fromEntries(named), default: other };
  const list = statuses.toSorted().map((status) => `- ${status} ${textAt(status)}`);
  const any = response(['A failure, such as:', ...list].join('\n'), document, 'Retry-After');
  return { default: components.responses.add('Failure', any) };
}
