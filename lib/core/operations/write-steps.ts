// The steps that the operations which write have in common.
import type { Access } from '../../access/access';
import type { ResourceObject } from '../../declare/contract';
import { resourceUrl } from '../../document/render';
import { UNSHAPED } from '../../read/presenter';
import { identify } from '../../read/record-cache';
import { narrowedOne, type Target } from '../../read/target';
import { runEndHandlers } from '../../request/transaction';
import { own, valueAt } from '../../util/json';
import { toUriReference } from '../../util/uri';
import type { Saved } from '../../write/save';
import type { WriteOptions } from '../../write/write-target';
import { asRead, presentSaved } from '../../write/writes';
import { documentAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { NO_CONTENT, receiptOf, type Answer } from '../reply';
import { checkQuery, open, selectedBy, typeOf, type OpenRequest, type RequestContext } from '../request-context';

export async function beginWrite(context: RequestContext, answers: 'resource' | 'nothing'): Promise<OpenRequest> {
  const request = await open(context, typeOf(context), answers);
  checkQuery(request);
  return request;
}

export const targetOf = async (request: OpenRequest): Promise<Target> =>
  narrowedOne(request.access, await selectedBy(request));

export const isAnswered = ({ progress }: RequestContext): boolean => progress.status !== undefined;

export function writeOptions(request: OpenRequest, relationship?: string): WriteOptions {
  const { call, options, progress, access } = request;
  const { ifMatch, ifNoneMatch } = call.preconditions;
  const accept = async (): Promise<void> => {
    if (!isAnswered(request)) progress.answer(await documentAnswer(request, { meta: { accepted: true } }, 202));
  };
  const includes = access.request.parameters.takes('include') ? progress.plan?.includes : undefined;
  return { ifMatch, ifNoneMatch, relationship, includes, onValid: options.noWait ? accept : undefined };
}

const locatedAt = (url: unknown): Answer['headers'] =>
  typeof url === 'string' ? { Location: toUriReference(url) } : undefined;

/** Answers a create or an update with the resource. If that fails, the receipt that is noted first is sent instead. */
export async function savedAnswer(request: OpenRequest, saved: Saved): Promise<Answer | undefined> {
  if (isAnswered(request)) return undefined;
  const { access } = request;
  const { type, before } = saved.change;
  const created = !before;
  const { plan } = access.request;
  const { links } = request.caller;
  const status = created ? 201 : 200;
  const bare = { data: identify(saved.change), included: plan.includes ? [] : undefined };
  const headers = locatedAt(created && links.routed && type.allows('read') && resourceUrl(type, bare.data.id, links));
  request.progress.receipt = { ...receiptOf(status, bare), headers };

  const row = await asRead(access, saved);
  if (!row) return { ...(await documentAnswer(request, { ...bare, meta: { incomplete: true } }, status)), headers };
  const isSparse = own(plan.fields, type.type) !== undefined;
  const presented = await presentSaved(access, saved, row, plan, !isSparse);
  const { version } = isSparse ? await presentSaved(access, saved, row, UNSHAPED, true) : presented;
  const data = presented.data[0] as ResourceObject;
  const answer = await documentAnswer(request, { data, included: presented.included, version }, status);
  const url = created && (valueAt(data.links, ['self', 'href']) ?? data.links?.self);
  return Object.assign(answer, { headers: locatedAt(url) });
}

/** Answers a write that leaves nothing to show. */
export async function noContent(request: OpenRequest): Promise<Answer | undefined> {
  if (isAnswered(request)) return undefined;
  request.progress.receipt = NO_CONTENT;
  await runEndHandlers(request.access.transaction);
  return NO_CONTENT;
}

type Save = (access: Access, target: Target, options: WriteOptions) => Promise<Saved>;

/** Saves the one record that the call selects, once for each `Idempotency-Key`, and answers with it. */
export function saveAndAnswer(outer: OpenRequest, save: Save): Promise<Answer | undefined> {
  return withIdempotency(outer, async (request) =>
    savedAnswer(request, await save(request.access, await targetOf(request), writeOptions(request))),
  );
}
