import type { Access } from '../../access/access';
import { parseOperations, type HrefReader } from '../../document/operations-document';
import { preconditionFailed } from '../../document/preconditions';
import { runEndHandlers } from '../../request/transaction';
import type { ResourceType } from '../../schema/resource-type';
import { ATOMIC_EXTENSION, ATOMIC_MEDIA_TYPE } from '../../util/media-types';
import { pathSegments } from '../../util/uri';
import { performBatch, typesOf, typesWrittenBy, type OperationResult } from '../../write/batch';
import { withIdempotency, type Write } from '../idempotency';
import { bodyOf, checkQuery, limitsFor, open, type RequestContext } from '../request-context';
import { JSONAPI, NO_CONTENT, type Answer } from '../reply';
import { matchRoute, ROUTES } from '../routes';

function hrefReader({ call, baseUrl }: RequestContext): HrefReader {
  return (href) => {
    const [name, ...rest] = pathSegments(call.localPath(href, baseUrl));
    const match = name && !/[?#]/.test(href) && !rest.includes(undefined) && matchRoute(ROUTES, rest as string[]);
    const isWritable = match && Object.values(match.route.methods).some(([, action]) => action !== 'read');
    return isWritable ? { name, id: match.params.id, relationship: match.params.relationship } : undefined;
  };
}

function resultsAnswer(results: readonly OperationResult[], meta: object): Answer {
  if (results.every(({ data }) => !data)) return NO_CONTENT;
  const jsonapi = { ...JSONAPI, ext: [ATOMIC_EXTENSION] };
  return {
    status: 200,
    mediaType: ATOMIC_MEDIA_TYPE,
    document: { jsonapi, 'atomic:results': results, ...(Object.keys(meta).length > 0 && { meta }) },
  };
}

export async function batch(context: RequestContext): Promise<Answer | undefined> {
  if (context.call.preconditions.ifMatch !== undefined)
    throw preconditionFailed('If-Match', 'A batch has no ETag, so If-Match cannot guard it. Leave the header out.');
  const { document } = await bodyOf(context, { extension: ATOMIC_EXTENSION });
  const sent = parseOperations(document, limitsFor(context.call), hrefReader(context));
  const types = typesOf(sent, context.registry);
  // Transaction filters are written for one resource, so they run once for each type in the batch.
  const accesses = new Map<ResourceType, Access>();
  for (const type of new Set(types)) accesses.set(type, (await open(context, type, 'nothing')).access);
  for (const access of accesses.values()) checkQuery({ ...context, access });
  const inOrder = types.map((type) => accesses.get(type) as Access);
  const write: Write = async ({ progress, access: first }) => {
    const results = await performBatch(sent, inOrder.with(0, first));
    progress.receipt = resultsAnswer(results, { incomplete: true });
    const meta = {};
    for (const { transaction } of accesses.values()) {
      await runEndHandlers(transaction);
      Object.assign(meta, transaction.response.meta);
    }
    return resultsAnswer(results, meta);
  };
  const extent = { types: typesWrittenBy(sent, inOrder), accesses };
  return withIdempotency({ ...context, access: inOrder[0] as Access }, write, extent);
}
