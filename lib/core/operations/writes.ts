import { checkOperation, type Access } from '../../access/access';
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
import { once, type Write } from '../idempotency';
import { bodyOf, jobOf, typeOf, type Job } from '../request-context';
import { NO_CONTENT, replyOf, type Answer } from '../reply';
import { enumerate } from './reads';
import { beginWrite, isAnswered, savedAnswer, targetOf, writeOptions } from './write-steps';

async function sentResource(job: Job, { limits }: Access): Promise<SentResource> {
  return parseResource(primaryData((await bodyOf(job, limits)).document));
}

/** A POST's preconditions are about the collection. Only the router knows that a GET of the same URL lists it. */
async function checkCollectionPreconditions(job: Job): Promise<void> {
  const { call, progress } = job;
  const { preconditions, endpoint } = call;
  const isListed = endpoint.isRouted === true && typeOf(job).allows('read');
  if (!isListed) return checkWritePreconditions({ ifMatch: preconditions.ifMatch }, []);
  if (!namesTags(preconditions)) return checkWritePreconditions(preconditions, []);
  const listing: Call = {
    ...call,
    method: 'GET',
    endpoint: { ...endpoint, operation: 'enumerate' },
    parameters: () => [],
  };
  const list = await enumerate(jobOf(listing, { ...progress }));
  checkWritePreconditions(preconditions, [replyOf(list, {}).headers.ETag?.slice(1, -1) ?? '']);
}

export async function create(job: Job): Promise<Answer | undefined> {
  const { endpoint, preconditions } = job.call;
  checkOperation(typeOf(job), 'create');
  const access = await beginWrite(job, 'resource');
  const sent = await sentResource(job, access);
  return once(job, access, async (job, access) => {
    const target = await resolveChain(access, endpoint.links);
    if (preconditions.ifMatch ?? preconditions.ifNoneMatch) await checkCollectionPreconditions(job);
    return savedAnswer(job, access, await createRecord(access, target, sent, writeOptions(job, access)));
  });
}

export async function update(job: Job): Promise<Answer | undefined> {
  checkOperation(typeOf(job), 'update');
  const access = await beginWrite(job, 'resource');
  const also = job.options.jsonPatch && job.call.endpoint.takesJsonPatch ? JSON_PATCH : undefined;
  const { document, mediaType } = await bodyOf(job, access.limits, { also });
  if (mediaType === JSON_PATCH) return applyPatch(job, access, parsePatch(document, '', access.limits));
  const sent = parseResource(primaryData(document));
  if (sent.id === undefined) throw malformed('/data', 'Give the resource to update its "id".');
  return once(job, access, async (job, access) => {
    const target = await targetOf(job, access);
    return savedAnswer(job, access, await updateRecord(access, target, sent, writeOptions(job, access)));
  });
}

export async function assign(job: Job): Promise<Answer | undefined> {
  const type = typeOf(job);
  if (!type.allows('create')) checkOperation(type, 'update');
  const access = await beginWrite(job, 'resource');
  const sent = await sentResource(job, access);
  return once(job, access, async (job, access) => {
    const target = await targetOf(job, access);
    return savedAnswer(job, access, await assignRecord(access, target, sent, writeOptions(job, access)));
  });
}

export async function modify(job: Job): Promise<Answer | undefined> {
  checkOperation(typeOf(job), 'update');
  const access = await beginWrite(job, 'resource');
  const { limits } = access;
  const { document, mediaType } = await bodyOf(job, limits, { also: JSON_PATCH });
  const patch =
    mediaType === JSON_PATCH ? parsePatch(document, '', limits) : parsePatch(primaryData(document), '/data', limits);
  return applyPatch(job, access, patch);
}

function applyPatch(job: Job, access: Access, patch: ReturnType<typeof parsePatch>): Promise<Answer | undefined> {
  const patched: Update = async (current) => patchedResource(await current.shown(), patch, access.limits);
  return once(job, access, async (job, access) => {
    const target = await targetOf(job, access);
    const saved = await updateRecord(access, target, patched, writeOptions(job, access)).catch((error: unknown) => {
      // The client sent operations, so a pointer into the patched resource is moved to the one that wrote there.
      if (!(error instanceof ApiError) || !/^\/data(\/\D|$)/.test(error.source?.pointer ?? '')) throw error;
      throw withSource(error, (source) => ({ pointer: pointerIntoPatch(patch, source?.pointer ?? '/data') }));
    });
    return savedAnswer(job, access, saved);
  });
}

export async function remove(job: Job): Promise<Answer | undefined> {
  const type = typeOf(job);
  checkOperation(type, 'delete');
  const write: Write = async (job, access) => {
    await removeRecord(access, await targetOf(job, access), writeOptions(job, access));
    job.progress.receipt = NO_CONTENT;
    return isAnswered(job) ? undefined : emptyAnswer(access);
  };
  return once(job, await beginWrite(job, 'nothing'), write, { types: [type, ...typesAffectedBy(type)] });
}
