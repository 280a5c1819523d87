// The steps that the operations which write have in common.
import type { Access } from '../../access/access';
import type { ResourceObject } from '../../declare/contract';
import { resourceUrl } from '../../document/render';
import { UNSHAPED } from '../../read/presenter';
import { identify } from '../../read/record-cache';
import { narrowedOne, resolveChain, type Target } from '../../read/target';
import { own, valueAt } from '../../util/json';
import { toUriReference } from '../../util/uri';
import type { Saved } from '../../write/save';
import type { WriteOptions } from '../../write/write-target';
import { asRead, presentSaved } from '../../write/writes';
import { documentAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { JSONAPI, type Answer } from '../reply';
import { checkQuery, open, typeOf, type RequestContext } from '../request-context';

export async function beginWrite(context: RequestContext, answers: 'resource' | 'nothing'): Promise<Access> {
  const access = await open(context, typeOf(context), answers);
  checkQuery(context, access);
  return access;
}

export async function targetOf({ call }: RequestContext, access: Access): Promise<Target> {
  return narrowedOne(access, await resolveChain(access, call.endpoint.links));
}

export const isAnswered = ({ progress }: RequestContext): boolean => progress.status !== undefined;

export function writeOptions(context: RequestContext, access: Access, relationship?: string): WriteOptions {
  const { ifMatch, ifNoneMatch } = context.call.preconditions;
  const accept = async (): Promise<void> => {
    if (isAnswered(context)) return;
    access.transaction.response.meta.accepted = true;
    context.progress.answer(await documentAnswer(context, access, { data: undefined }, 202));
  };
  const includes = access.request.parameters.takes('include') ? context.progress.plan?.includes : undefined;
  return { ifMatch, ifNoneMatch, relationship, includes, onValid: context.options.noWait ? accept : undefined };
}

const locatedAt = (url: unknown): Answer['headers'] =>
  typeof url === 'string' ? { Location: toUriReference(url) } : undefined;

/** Answers a create or an update with the resource. If that fails, the receipt that is noted first is sent instead. */
export async function savedAnswer(context: RequestContext, access: Access, saved: Saved): Promise<Answer | undefined> {
  if (isAnswered(context)) return undefined;
  const { type, before } = saved.change;
  const created = !before;
  const { plan } = access.request;
  const { links } = context.caller;
  const status = created ? 201 : 200;
  const bare = { data: identify(saved.change), included: plan.includes ? [] : undefined };
  const headers = locatedAt(created && links.routed && type.allows('read') && resourceUrl(type, bare.data.id, links));
  context.progress.receipt = { status, headers, document: { jsonapi: JSONAPI, ...bare, meta: { incomplete: true } } };

  const row = await asRead(access, saved);
  if (!row) {
    access.transaction.response.meta.incomplete = true;
    return { ...(await documentAnswer(context, access, bare, status)), headers };
  }
  const isSparse = own(plan.fields, type.type) !== undefined;
  const presented = await presentSaved(access, saved, row, plan, !isSparse);
  const { version } = isSparse ? await presentSaved(access, saved, row, UNSHAPED, true) : presented;
  const data = presented.data[0] as ResourceObject;
  const answer = await documentAnswer(context, access, { data, included: presented.included, version }, status);
  const url = created && (valueAt(data.links, ['self', 'href']) ?? data.links?.self);
  return Object.assign(answer, { headers: locatedAt(url) });
}

type Save = (access: Access, target: Target, options: WriteOptions) => Promise<Saved>;

/** Saves the one record that the call selects, once for each `Idempotency-Key`, and answers with it. */
export function saveAndAnswer(outer: RequestContext, outerAccess: Access, save: Save): Promise<Answer | undefined> {
  return withIdempotency(outer, outerAccess, async (context, access) =>
    savedAnswer(context, access, await save(access, await targetOf(context, access), writeOptions(context, access))),
  );
}
