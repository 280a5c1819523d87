import { checkOperation, type Access } from '../../access/access';
import { failure } from '../../errors/catalogue';
import type { QueryPlan } from '../../query/plan';
import { listGroups } from '../../read/groups';
import { listRows, type RowSet } from '../../read/list';
import { Presenter, type Presented } from '../../read/presenter';
import { narrowed, narrowedOne, requireOne, resolveChain } from '../../read/target';
import { TRASH } from '../../request/request-state';
import { documentAnswer } from '../documents';
import { checkQuery, open, typeOf, type RequestContext } from '../request-context';
import type { Answer } from '../reply';

/** Widens a set of rows by the deleted ones that the request asks for. */
async function withTrash<Set extends RowSet>(access: Access, set: Set): Promise<Set> {
  if (await access.trashScope(set.type)) return { ...set, trash: access.request.trash };
  throw failure('outside_scope', `You may not see the deleted resources of type "${set.type.type}".`, {
    source: { parameter: TRASH },
  });
}

export async function listAnswer(
  context: RequestContext,
  access: Access,
  set: RowSet,
  plan: QueryPlan,
): Promise<Answer> {
  const { grouping } = access.request;
  const rowSet = narrowed(access, access.request.trash ? await withTrash(access, set) : set);
  if (grouping) {
    access.transaction.response.meta.groups = await listGroups(access, rowSet, plan, grouping);
    return documentAnswer(context, access, { data: [] });
  }
  const presenter = new Presenter(access, plan, true);
  let presented!: Presented;
  const listing = await listRows(
    access,
    rowSet,
    plan,
    presenter.needsOf(set.type),
    context.options.count ?? true,
    async (rows) => (presented = await presenter.present(set.type, rows)),
  );
  const { data, included } = presented;
  const { distances, rows } = listing;
  if (distances)
    data.forEach(
      (resource, index) => (resource.meta = { ...resource.meta, distance: distances.get(rows[index]?.key ?? '') }),
    );
  return documentAnswer(context, access, { data, included, listing });
}

export function singleAnswer(
  context: RequestContext,
  access: Access,
  { data, included, version }: Presented,
): Promise<Answer> {
  return documentAnswer(context, access, { data: data[0] ?? null, included, version });
}

/** A sparse resource has no version, since `If-Match` compares all of it. */
export const isWhole = (plan: QueryPlan): boolean => Object.keys(plan.fields).length === 0;

export const isLive = ({ call }: RequestContext): boolean => call.beforeRead !== undefined;

export async function enumerate(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  checkOperation(type, 'read');
  const access = await open(context, type, 'collection');
  const plan = checkQuery(context, access);
  return listAnswer(context, access, await resolveChain(access, context.call.endpoint.links), plan);
}

export async function read(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  checkOperation(type, 'read');
  const access = await open(context, type, 'resource');
  const { request } = access;
  if (type.softDelete && request.parameters.claimName(TRASH)) request.readTrash(request.parameters.all);
  // Which parameters apply depends on whether the id is a label for a list.
  if (!type.options.labels) checkQuery(context, access);
  const target = await resolveChain(access, context.call.endpoint.links);
  if (target.label === 'many') request.becomeCollection();
  const plan = context.progress.plan ?? checkQuery(context, access);
  if (target.label === 'many') return listAnswer(context, access, target, plan);
  const presenter = new Presenter(access, plan, isLive(context));
  const one = request.trash ? await withTrash(access, target) : target;
  const rows = one.label ? [] : [await requireOne(access, await narrowedOne(access, one), presenter.needsOf(type))];
  return singleAnswer(context, access, await presenter.present(type, rows, isWhole(plan)));
}
