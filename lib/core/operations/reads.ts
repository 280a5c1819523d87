import { checkOperation, type Access } from '../../access/access';
import { queryFault } from '../../query/parameters';
import type { QueryPlan } from '../../query/plan';
import { listGroups } from '../../read/groups';
import { listRows, type RowSet } from '../../read/list';
import { Presenter, type Presented } from '../../read/presenter';
import { narrowed, narrowedOne, requireOne } from '../../read/target';
import { TRASH } from '../../request/request-state';
import { documentAnswer } from '../documents';
import { checkQuery, open, selectedBy, typeOf, type OpenRequest, type RequestContext } from '../request-context';
import type { Answer } from '../reply';

/** Widens a set of rows by the deleted ones, if the request asks for those. */
async function withTrash<Set extends RowSet>(access: Access, set: Set): Promise<Set> {
  const { trash } = access.request;
  if (!trash) return set;
  if (await access.trashScope(set.type)) return { ...set, trash };
  throw queryFault('outside_scope', TRASH, `You may not see the deleted resources of type "${set.type.type}".`);
}

export async function listAnswer(request: OpenRequest, set: RowSet, plan: QueryPlan): Promise<Answer> {
  const { access } = request;
  const { grouping } = access.request;
  const rowSet = narrowed(access, await withTrash(access, set));
  if (grouping)
    return documentAnswer(request, { data: [], meta: { groups: await listGroups(access, rowSet, plan, grouping) } });
  const presenter = new Presenter(access, plan, true);
  let presented!: Presented;
  const listing = await listRows(
    access,
    rowSet,
    plan,
    presenter.needsOf(set.type),
    request.options.count ?? true,
    async (rows) => (presented = await presenter.present(set.type, rows)),
  );
  const { data, included } = presented;
  const { distances, rows } = listing;
  if (distances)
    data.forEach(
      (resource, index) => (resource.meta = { ...resource.meta, distance: distances.get(rows[index]?.key ?? '') }),
    );
  return documentAnswer(request, { data, included, listing });
}

export const singleAnswer = (request: OpenRequest, presented: Presented): Promise<Answer> =>
  documentAnswer(request, { ...presented, data: presented.data[0] ?? null });

/** A sparse resource has no version, since `If-Match` compares all of it. */
export const isWhole = (plan: QueryPlan): boolean => Object.keys(plan.fields).length === 0;

export const isLive = ({ call }: RequestContext): boolean => call.beforeRead !== undefined;

export async function enumerate(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  checkOperation(type, 'read');
  const request = await open(context, type, 'collection');
  const plan = checkQuery(request);
  return listAnswer(request, await selectedBy(request), plan);
}

export async function read(context: RequestContext): Promise<Answer> {
  const type = typeOf(context);
  checkOperation(type, 'read');
  const request = await open(context, type, 'resource');
  const { access } = request;
  const state = access.request;
  if (type.softDelete && state.parameters.claimName(TRASH)) state.readTrash(state.parameters.all);
  // Which parameters apply depends on whether the id is a label for a list.
  if (!type.options.labels) checkQuery(request);
  const target = await selectedBy(request);
  if (target.label === 'many') state.becomeCollection();
  const plan = context.progress.plan ?? checkQuery(request);
  if (target.label === 'many') return listAnswer(request, target, plan);
  const presenter = new Presenter(access, plan, isLive(context));
  const one = await withTrash(access, target);
  const rows = one.label ? [] : [await requireOne(access, await narrowedOne(access, one), presenter.needsOf(type))];
  return singleAnswer(request, await presenter.present(type, rows, isWhole(plan)));
}
