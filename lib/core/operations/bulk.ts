// A PATCH or a DELETE of a collection, on a type with `bulk: true`.
import { checkOperation, type Access } from '../../access/access';
import { onlyValue } from '../../declare/selectors';
import { malformed } from '../../document/request-document';
import { failure } from '../../errors/catalogue';
import { GROUP_FAMILIES } from '../../query/groups';
import { familyOf, queryFault, type Parameter } from '../../query/parameters';
import { narrowed, resolveChain } from '../../read/target';
import { TRASH } from '../../request/request-state';
import { valueAt } from '../../util/json';
import { didYouMean, quote } from '../../util/names';
import { MAX_ROWS, removingEach, updatingEach, writeMatching, type BulkWrite } from '../../write/bulk';
import { wrongType } from '../../write/writes';
import { documentAnswer } from '../documents';
import { withIdempotency, type Write } from '../idempotency';
import { JSONAPI, type Answer } from '../reply';
import { bodyOf, checkQuery, open, typeOf, type RequestContext } from '../request-context';
import { sentResource } from './writes';

const NOT_FOR_BULK = ['page', 'sort', ...GROUP_FAMILIES];

function refuseStray(parameter: Parameter | undefined): void {
  if (!parameter) return;
  const { name } = parameter;
  const detail = `${quote(name)} does not apply to a write by filter. Remove it.${didYouMean(name, [MAX_ROWS, 'filter'])}`;
  throw queryFault('invalid_query_string', name, detail);
}

/** Refuses whatever would make the rows that are written differ from those that the caller has in mind. */
async function beginBulk(context: RequestContext, action: 'update' | 'delete'): Promise<Access> {
  const type = typeOf(context);
  checkOperation(type, action);
  checkOperation(type, 'read');
  const access = await open(context, type, 'count');
  const { request } = access;
  const sent = request.parameters.all;
  request.parameters.claimName(MAX_ROWS);
  refuseStray(sent.find(({ name }) => name === TRASH || NOT_FOR_BULK.includes(familyOf(name))));
  const { ifMatch, ifNoneMatch } = context.call.preconditions;
  if ((ifMatch ?? ifNoneMatch) !== undefined) {
    const header = ifMatch === undefined ? 'If-None-Match' : 'If-Match';
    const detail = `${header} cannot guard a write by filter. Leave the header out, and put the condition in the filter.`;
    throw failure('invalid_query_string', detail, { source: { header } });
  }
  const { filter, search, scope } = checkQuery(context, access);
  // A read ignores a parameter that nothing claims. Here it may be a misspelt guard.
  refuseStray(request.parameters.unclaimed()[0]);
  const isSent = sent.some(({ name, value }) => familyOf(name) === 'filter' && value.trim() !== '');
  if (isSent && (filter ?? search ?? scope ?? request.conditions[0])) return access;
  const detail = `To ${action} many resources, send a filter with a condition, such as filter=id=in=(1,2).`;
  throw queryFault('invalid_query_string', 'filter', detail);
}

function maxRowsOf({ request }: Access): number {
  const text = onlyValue(request.parameters.all, MAX_ROWS);
  if (text === undefined || /^\d+$/.test(text)) return Number(text ?? Infinity);
  throw queryFault('value_type_mismatch', MAX_ROWS, `${MAX_ROWS} takes a whole number, not ${quote(text)}.`);
}

function writeAndCount(context: RequestContext, outer: Access, bulk: BulkWrite): Promise<Answer | undefined> {
  const maxRows = maxRowsOf(outer);
  const write: Write = async (context, access) => {
    const target = narrowed(access, await resolveChain(access, context.call.endpoint.links));
    const count = await writeMatching(access, target, bulk, maxRows);
    context.progress.receipt = { status: 200, document: { jsonapi: JSONAPI, meta: { count, incomplete: true } } };
    access.transaction.response.meta.count = count;
    return documentAnswer(context, access, { data: undefined });
  };
  return withIdempotency(context, outer, write, { types: [typeOf(context), ...bulk.affected] });
}

export async function updateMany(context: RequestContext): Promise<Answer | undefined> {
  const type = typeOf(context);
  const access = await beginBulk(context, 'update');
  const sent = await sentResource(context, access);
  if (sent.type !== type.type) throw wrongType(type, sent);
  if ((sent.id ?? sent.lid) !== undefined)
    throw malformed('/data/id', 'The filter says which resources to update, so the body takes no "id".');
  return writeAndCount(context, access, updatingEach(sent));
}

export async function removeMany(context: RequestContext): Promise<Answer | undefined> {
  const access = await beginBulk(context, 'delete');
  const { document } = await bodyOf(context, access.limits, { isOptional: true });
  if (valueAt(document, ['data']) !== undefined)
    throw malformed('/data', 'The filter says which resources to delete, so send no "data".');
  return writeAndCount(context, access, removingEach(typeOf(context)));
}
