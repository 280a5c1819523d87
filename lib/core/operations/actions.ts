import type { TypeOperation } from '../../declare/operations';
import { parseInput } from '../../document/action-input';
import { checkWritePreconditions } from '../../document/preconditions';
import { didYouMean } from '../../util/names';
import {
  authorizeCollectionAction,
  runCollectionAction,
  runResourceAction,
  type ActionCall,
} from '../../write/actions';
import { restoreRecord } from '../../write/restore';
import { documentAnswer } from '../documents';
import { withIdempotency } from '../idempotency';
import { receiptOf, type Answer } from '../reply';
import { bodyOf, selectedBy, typeOf, type OpenRequest, type RequestContext } from '../request-context';
import { beginWrite, noContent, savedAnswer, targetOf, writeOptions } from './write-steps';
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

async function onResource(request: OpenRequest, action: TypeOperation, call: ActionCall): Promise<Answer | undefined> {
  const { access } = request;
  const [target, options] = [await targetOf(request), writeOptions(request)];
  if (action.kind === 'restore') return savedAnswer(request, await restoreRecord(access, target, options));
  const { saved, meta } = await runResourceAction(access, target, action, call, options);
  Object.assign(access.transaction.response.meta, meta);
  return saved.change.isErased ? noContent(request) : savedAnswer(request, saved);
}

async function onCollection(
  request: OpenRequest,
  action: TypeOperation,
  call: ActionCall,
): Promise<Answer | undefined> {
  await selectedBy(request);
  // Its URL has nothing to read, and so no ETag.
  checkWritePreconditions({ ifMatch: request.call.preconditions.ifMatch }, []);
  const meta = await runCollectionAction(request.access, action, call);
  if (!meta) return noContent(request);
  request.progress.receipt = receiptOf(200);
  const answer = await documentAnswer(request, { meta });
  // With no data, a document must have its `meta`, however empty.
  return { ...answer, document: { ...answer.document, meta: request.access.transaction.response.meta } };
}

export async function action(context: RequestContext): Promise<Answer | undefined> {
  const declared = declaredAction(context);
  if (declared.kind === 'purge') return remove(context, true);
  const outer = await beginWrite(context, declared.kind === 'collectionAction' ? 'nothing' : 'resource');
  if (declared.kind === 'collectionAction') await authorizeCollectionAction(outer.access, declared);
  const input = parseInput((await bodyOf(outer, { isOptional: true })).document);
  const call = { input, clientFor: context.call.clientFor as ActionCall['clientFor'] };
  const run = declared.kind === 'collectionAction' ? onCollection : onResource;
  const types = declared.declaration?.transaction === false ? [] : undefined;
  return withIdempotency(outer, (request) => run(request, declared, call), { types });
}
