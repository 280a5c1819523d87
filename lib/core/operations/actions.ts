import type { Access } from '../../access/access';
import type { TypeOperation } from '../../declare/operations';
import { parseInput } from '../../document/action-input';
import { checkWritePreconditions } from '../../document/preconditions';
import { resolveChain } from '../../read/target';
import { didYouMean } from '../../util/names';
import {
  authorizeCollectionAction,
  runCollectionAction,
  runResourceAction,
  type ActionCall,
} from '../../write/actions';
import { restoreRecord } from '../../write/restore';
import { documentAnswer, emptyAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { JSONAPI, NO_CONTENT, type Answer } from '../reply';
import { bodyOf, typeOf, type RequestContext } from '../request-context';
import { beginWrite, savedAnswer, targetOf, writeOptions } from './write-steps';
import { remove } from './writes';

function declaredAction(context: RequestContext): TypeOperation {
  const { type, actions } = typeOf(context);
  const { action: name = '', links } = context.call.endpoint;
  const declared = actions.get(name);
  if (!declared)
    throw new TypeError(
      `action() names "${name}", which is no action of "${type}".${didYouMean(name, actions.keys())}`,
    );
  if (declared.kind === 'collectionAction' || links.at(-1)?.selector) return declared;
  throw new TypeError(
    `action() needs a selector to say which record "${name}" runs on, as in ['Booking', param('id')].`,
  );
}

async function onResource(
  context: RequestContext,
  access: Access,
  declared: TypeOperation,
  call: ActionCall,
): Promise<Answer | undefined> {
  const [target, options] = [await targetOf(context, access), writeOptions(context, access)];
  if (declared.kind === 'restore') return savedAnswer(context, access, await restoreRecord(access, target, options));
  const { saved, meta } = await runResourceAction(access, target, declared, call, options);
  Object.assign(access.transaction.response.meta, meta);
  if (!saved.change.isErased) return savedAnswer(context, access, saved);
  context.progress.receipt = NO_CONTENT;
  return emptyAnswer(access);
}

async function onCollection(
  context: RequestContext,
  access: Access,
  declared: TypeOperation,
  call: ActionCall,
): Promise<Answer> {
  await resolveChain(access, context.call.endpoint.links);
  // Its URL has nothing to read, and so no ETag.
  checkWritePreconditions({ ifMatch: context.call.preconditions.ifMatch }, []);
  const meta = await runCollectionAction(access, declared, call);
  context.progress.receipt = meta
    ? { status: 200, document: { jsonapi: JSONAPI, meta: { incomplete: true } } }
    : NO_CONTENT;
  if (!meta) return emptyAnswer(access);
  Object.assign(access.transaction.response.meta, meta);
  const answer = await documentAnswer(context, access, { data: undefined });
  // With no data, a document must have its `meta`, however empty.
  return { ...answer, document: { ...answer.document, meta: access.transaction.response.meta } };
}

export async function action(context: RequestContext): Promise<Answer | undefined> {
  const declared = declaredAction(context);
  if (declared.kind === 'purge') return remove(context, true);
  const access = await beginWrite(context, declared.kind === 'collectionAction' ? 'nothing' : 'resource');
  if (declared.kind === 'collectionAction') await authorizeCollectionAction(access, declared);
  const input = parseInput((await bodyOf(context, access.limits, { isOptional: true })).document);
  const call = { input, clientFor: context.call.clientFor as ActionCall['clientFor'] };
  const run = declared.kind === 'collectionAction' ? onCollection : onResource;
  const types = declared.declaration?.transaction === false ? [] : undefined;
  return withIdempotency(context, access, (context, access) => run(context, access, declared, call), { types });
}
