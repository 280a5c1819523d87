import { checkOperation } from '../../access/access';
import { parseInput } from '../../document/action-input';
import { parsePatch, patchedResource, pointerIntoPatch } from '../../document/json-patch';
import { checkWritePreconditions, namesTags } from '../../document/preconditions';
import { malformed, parseResource, primaryData, type SentResource } from '../../document/request-document';
import { ApiError, withSource } from '../../errors/api-error';
import { JSON_PATCH } from '../../util/media-types';
import { typesAffectedBy } from '../../write/dependents';
import { removeRecord } from '../../write/remove';
import { assignRecord, createRecord, updateRecord, type Update } from '../../write/writes';
import type { Call } from '../call';
import { withIdempotency, type Write } from '../idempotency';
import { replyOf, type Answer } from '../reply';
import { bodyOf, contextOf, selectedBy, typeOf, type OpenRequest, type RequestContext } from '../request-context';
import { enumerate } from './reads';
import { beginWrite, noContent, saveAndAnswer, savedAnswer, targetOf, writeOptions } from './write-steps';

export async function sentResource(request: OpenRequest): Promise<SentResource> {
  return parseResource(primaryData((await bodyOf(request)).document));
}

/** A POST's preconditions are about the collection. Only the router knows that a GET of the same URL lists it. */
async function checkCollectionPreconditions(context: RequestContext): Promise<void> {
  const { call, progress } = context;
  const { preconditions, endpoint } = call;
  const isListed = endpoint.isRouted === true && typeOf(context).allows('read');
  if (!isListed) return checkWritePreconditions({ ifMatch: preconditions.ifMatch }, []);
  if (!namesTags(preconditions)) return checkWritePreconditions(preconditions, []);
  const listing: Call = {
    ...call,
    method: 'GET',
    endpoint: { ...endpoint, operation: 'enumerate' },
    parameters: () => [],
  };
  const list = await enumerate(contextOf(listing, { ...progress }));
  checkWritePreconditions(preconditions, [replyOf(list, {}).headers.ETag?.slice(1, -1) ?? '']);
}

export async function create(context: RequestContext): Promise<Answer | undefined> {
  const { ifMatch, ifNoneMatch } = context.call.preconditions;
  checkOperation(typeOf(context), 'create');
  const outer = await beginWrite(context, 'resource');
  const sent = await sentResource(outer);
  return withIdempotency(outer, async (request) => {
    const target = await selectedBy(request);
    if (ifMatch ?? ifNoneMatch) await checkCollectionPreconditions(request);
    return savedAnswer(request, await createRecord(request.access, target, sent, writeOptions(request)));
  });
}

export async function update(context: RequestContext): Promise<Answer | undefined> {
  checkOperation(typeOf(context), 'update');
  const request = await beginWrite(context, 'resource');
  const also = context.options.jsonPatch && context.call.endpoint.takesJsonPatch ? JSON_PATCH : undefined;
  const { document, mediaType } = await bodyOf(request, { also });
  if (mediaType === JSON_PATCH) return applyPatch(request, document, '');
  const sent = parseResource(primaryData(document));
  if (sent.id === undefined) throw malformed('/data', 'Give the resource to update its "id".');
  return saveAndAnswer(request, (access, target, options) => updateRecord(access, target, sent, options));
}

export async function assign(context: RequestContext): Promise<Answer | undefined> {
  const type = typeOf(context);
  if (!type.allows('create')) checkOperation(type, 'update');
  const request = await beginWrite(context, 'resource');
  const sent = await sentResource(request);
  return saveAndAnswer(request, (access, target, options) => assignRecord(access, target, sent, options));
}

export async function modify(context: RequestContext): Promise<Answer | undefined> {
  checkOperation(typeOf(context), 'update');
  const request = await beginWrite(context, 'resource');
  const { document, mediaType } = await bodyOf(request, { also: JSON_PATCH });
  if (mediaType === JSON_PATCH) return applyPatch(request, document, '');
  return applyPatch(request, primaryData(document), '/data');
}

/** `pointer` says where the operations are in the body. */
function applyPatch(request: OpenRequest, operations: unknown, pointer: string): Promise<Answer | undefined> {
  const { limits } = request.access;
  const patch = parsePatch(operations, pointer, limits);
  const patched: Update = async (current) =>
    patchedResource(await current.shown(), await current.visibleFields(), patch, limits);
  return saveAndAnswer(request, (access, target, options) =>
    updateRecord(access, target, patched, options).catch((error: unknown) => {
      // The client sent operations, so a pointer into the patched resource is moved to the one that wrote there.
      if (!(error instanceof ApiError) || !/^\/data(\/\D|$)/.test(error.source?.pointer ?? '')) throw error;
      throw withSource(error, (source) => ({ pointer: pointerIntoPatch(patch, source?.pointer ?? '/data') }));
    }),
  );
}

export async function remove(context: RequestContext, isPurge = false): Promise<Answer | undefined> {
  const type = typeOf(context);
  checkOperation(type, 'delete');
  const outer = await beginWrite(context, 'nothing');
  // A purge is a POST, and reading its body is what refuses one that another site's form sends.
  if (isPurge) parseInput((await bodyOf(outer, { isOptional: true })).document);
  const write: Write = async (request) => {
    await removeRecord(request.access, await targetOf(request), writeOptions(request), isPurge);
    return noContent(request);
  };
  return withIdempotency(outer, write, { types: [type, ...typesAffectedBy(type, isPurge)] });
}
