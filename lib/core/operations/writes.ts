import { checkOperation, type Access } from '../../access/access';
import { parseInput } from '../../document/action-input';
import { parsePatch, patchedResource, pointerIntoPatch } from '../../document/json-patch';
import { checkWritePreconditions, namesTags } from '../../document/preconditions';
import { malformed, parseResource, primaryData, type SentResource } from '../../document/request-document';
import { ApiError, withSource } from '../../errors/api-error';
import { resolveChain } from '../../read/target';
import { JSON_PATCH } from '../../util/media-types';
import { typesAffectedBy } from '../../write/dependents';
import { removeRecord } from '../../write/remove';
import { assignRecord, createRecord, updateRecord, type Update } from '../../write/writes';
import type { Call } from '../call';
import { emptyAnswer } from '../documents';
import { withIdempotency, type Write } from '../idempotency';
import { NO_CONTENT, replyOf, type Answer } from '../reply';
import { bodyOf, contextOf, typeOf, type RequestContext } from '../request-context';
import { enumerate } from './reads';
import { beginWrite, isAnswered, saveAndAnswer, savedAnswer, targetOf, writeOptions } from './write-steps';

export async function sentResource(context: RequestContext, { limits }: Access): Promise<SentResource> {
  return parseResource(primaryData((await bodyOf(context, limits)).document));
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
  const { endpoint, preconditions } = context.call;
  checkOperation(typeOf(context), 'create');
  const access = await beginWrite(context, 'resource');
  const sent = await sentResource(context, access);
  return withIdempotency(context, access, async (context, access) => {
    const target = await resolveChain(access, endpoint.links);
    if (preconditions.ifMatch ?? preconditions.ifNoneMatch) await checkCollectionPreconditions(context);
    return savedAnswer(context, access, await createRecord(access, target, sent, writeOptions(context, access)));
  });
}

export async function update(context: RequestContext): Promise<Answer | undefined> {
  checkOperation(typeOf(context), 'update');
  const access = await beginWrite(context, 'resource');
  const also = context.options.jsonPatch && context.call.endpoint.takesJsonPatch ? JSON_PATCH : undefined;
  const { document, mediaType } = await bodyOf(context, access.limits, { also });
  if (mediaType === JSON_PATCH) return applyPatch(context, access, parsePatch(document, '', access.limits));
  const sent = parseResource(primaryData(document));
  if (sent.id === undefined) throw malformed('/data', 'Give the resource to update its "id".');
  return saveAndAnswer(context, access, (inner, target, options) => updateRecord(inner, target, sent, options));
}

export async function assign(context: RequestContext): Promise<Answer | undefined> {
  const type = typeOf(context);
  if (!type.allows('create')) checkOperation(type, 'update');
  const access = await beginWrite(context, 'resource');
  const sent = await sentResource(context, access);
  return saveAndAnswer(context, access, (inner, target, options) => assignRecord(inner, target, sent, options));
}

export async function modify(context: RequestContext): Promise<Answer | undefined> {
  checkOperation(typeOf(context), 'update');
  const access = await beginWrite(context, 'resource');
  const { limits } = access;
  const { document, mediaType } = await bodyOf(context, limits, { also: JSON_PATCH });
  const patch =
    mediaType === JSON_PATCH ? parsePatch(document, '', limits) : parsePatch(primaryData(document), '/data', limits);
  return applyPatch(context, access, patch);
}

function applyPatch(
  context: RequestContext,
  access: Access,
  patch: ReturnType<typeof parsePatch>,
): Promise<Answer | undefined> {
  const patched: Update = async (current) =>
    patchedResource(await current.shown(), await current.visibleFields(), patch, access.limits);
  return saveAndAnswer(context, access, (inner, target, options) =>
    updateRecord(inner, target, patched, options).catch((error: unknown) => {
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
  if (isPurge) parseInput((await bodyOf(context, outer.limits, { isOptional: true })).document);
  const write: Write = async (context, access) => {
    await removeRecord(access, await targetOf(context, access), writeOptions(context, access), isPurge);
    context.progress.receipt = NO_CONTENT;
    return isAnswered(context) ? undefined : emptyAnswer(access);
  };
  return withIdempotency(context, outer, write, { types: [type, ...typesAffectedBy(type, isPurge)] });
}
