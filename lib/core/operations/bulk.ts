// A PATCH or a DELETE of a collection, on a type with `bulk: true`.
import { checkOperation, type Access } from '../../access/access';
import { onlyValue } from '../../declare/selectors';
import { malformed } from '../../document/request-document';
import { headerFault } from '../../errors/catalogue';
import { GROUP_FAMILIES } from '../../query/groups';
import { familyOf, malformedQuery, queryFault, type Parameter } from '../../query/parameters';
import { narrowed } from '../../read/target';
import { TRASH } from '../../request/request-state';
import { valueAt } from '../../util/json';
import { didYouMean, quote } from '../../util/names';
import { MAX_ROWS, removingEach, updatingEach, writeMatching, type BulkWrite } from '../../write/bulk';
import { wrongType } from '../../write/writes';
import { documentAnswer } from '../documents';
import { withIdempotency, type Write } from '../idempotency';
import { receiptOf, type Answer } from '../reply';
import {
  bodyOf,
  checkQuery,
  open,
  selectedBy,
  typeOf,
  type OpenRequest,
  type RequestContext,
} from '../request-context';
import { sentResource } from './writes';

const NOT_FOR_BULK = ['page', 'sort', ...GROUP_FAMILIES];

function refuseStray(parameter: Parameter | undefined): void {
  if (!parameter) return;
  const { name } = parameter;
  const detail = `${quote(name)} does not apply to a write by filter. Remove it.${didYouMean(name, [MAX_ROWS, 'filter'])}`;
  throw malformedQuery(name, detail);
}

/** Refuses whatever would make the rows that are written differ from those that the caller has in mind. */
async function beginBulk(context: RequestContext, action: 'update' | 'delete'): Promise<OpenRequest> {
  const type = typeOf(context);
  checkOperation(type, action);
  checkOperation(type, 'read');
  const opened = await open(context, type, 'count');
  const { request } = opened.access;
  const sent = request.parameters.all;
  request.parameters.claimName(MAX_ROWS);
  refuseStray(sent.find(({ name }) => name === TRASH || NOT_FOR_BULK.includes(familyOf(name))));
  const { ifMatch, ifNoneMatch } = context.call.preconditions;
  if ((ifMatch ?? ifNoneMatch) !== undefined) {
    const header = ifMatch === undefined ? 'If-None-Match' : 'If-Match';
    const detail = `${header} cannot guard a write by filter. Leave the header out, and put the condition in the filter.`;
    throw headerFault('invalid_query_string', header, detail);
  }
  const { filter, search, scope } = checkQuery(opened);
  // A read ignores a parameter that nothing claims. Here it may be a misspelt guard.
  refuseStray(request.parameters.unclaimed()[0]);
  const isSent = sent.some(({ name, value }) => familyOf(name) === 'filter' && value.trim() !== '');
  if (isSent && (filter ?? search ?? scope ?? request.conditions[0])) return opened;
  const detail = `To ${action} many resources, send a filter with a condition, such as filter=id=in=(1,2).`;
  throw malformedQuery('filter', detail);
}

function maxRowsOf({ request }: Access): number {
  const text = onlyValue(request.parameters.all, MAX_ROWS);
  if (text === undefined || /^\d+$/.test(text)) return Number(text ?? Infinity);
  throw queryFault('value_type_mismatch', MAX_ROWS, `${MAX_ROWS} takes a whole number, not ${quote(text)}.`);
}

function writeAndCount(outer: OpenRequest, bulk: BulkWrite): Promise<Answer | undefined> {
  const maxRows = maxRowsOf(outer.access);
  const write: Write = async (request) => {
    const { access, progress } = request;
    const meta = { count: await writeMatching(access, narrowed(access, await selectedBy(request)), bulk, maxRows) };
    progress.receipt = receiptOf(200, { meta });
    return documentAnswer(request, { meta });
  };
  return withIdempotency(outer, write, { types: [typeOf(outer), ...bulk.affected] });
}

export async function updateMany(context: RequestContext): Promise<Answer | undefined> {
  const type = typeOf(context);
  const request = await beginBulk(context, 'update');
  const sent = await sentResource(request);
  if (sent.type !== type.type) throw wrongType(type, sent);
  if ((sent.id ?? sent.lid) !== undefined)
    throw malformed('/data/id', 'The filter says which resources to update, so the body takes no "id".');
  return writeAndCount(request, updatingEach(sent));
}

export async function removeMany(context: RequestContext): Promise<Answer | undefined> {
  const request = await beginBulk(context, 'delete');
  const { document } = await bodyOf(request, { isOptional: true });
  if (valueAt(document, ['data']) !== undefined)
    throw malformed('/data', 'The filter says which resources to delete, so send no "data".');
  return writeAndCount(request, removingEach(typeOf(context)));
}
