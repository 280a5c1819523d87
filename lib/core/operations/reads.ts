import { checkOperation, type Access } from '../../access/access';
import { failure } from '../../errors/catalogue';
import type { QueryPlan } from '../../query/plan';
import { listGroups } from '../../read/groups';
import { listRows, type RowSet } from '../../read/list';
import { Presenter, type Presented } from '../../read/presenter';
import { narrowed, narrowedOne, requireOne, resolveChain } from '../../read/target';
import { documentAnswer } from '../documents';
import { checkQuery, open, typeOf, type Job } from '../request-context';
import type { Answer } from '../reply';

export async function listAnswer(job: Job, access: Access, set: RowSet, plan: QueryPlan): Promise<Answer> {
  const { trash, grouping } = access.request;
  if (trash && !(await access.trashScope(set.type)))
    throw failure('outside_scope', `You may not see the deleted resources of type "${set.type.type}".`, {
      source: { parameter: 'filter[trash]' },
    });
  const rowSet = narrowed(access, trash ? { ...set, trash } : set);
  if (grouping) {
    access.transaction.response.meta.groups = await listGroups(access, rowSet, plan, grouping);
    return documentAnswer(job, access, { data: [] });
  }
  const presenter = new Presenter(access, plan);
  let presented!: Presented;
  const listing = await listRows(
    access,
    rowSet,
    plan,
    presenter.needsOf(set.type),
    job.options.count ?? true,
    async (rows) => (presented = await presenter.present(set.type, rows)),
  );
  const { data, included } = presented;
  const { distances, rows } = listing;
  if (distances)
    data.forEach(
      (resource, index) => (resource.meta = { ...resource.meta, distance: distances.get(rows[index]?.key ?? '') }),
    );
  return documentAnswer(job, access, { data, included, listing });
}

export function singleAnswer(job: Job, access: Access, { data, included, version }: Presented): Promise<Answer> {
  return documentAnswer(job, access, { data: data[0] ?? null, included, version });
}

/** A sparse resource has no version, since `If-Match` compares all of it. */
export const isWhole = (plan: QueryPlan): boolean => Object.keys(plan.fields).length === 0;

export async function enumerate(job: Job): Promise<Answer> {
  const type = typeOf(job);
  checkOperation(type, 'read');
  const access = await open(job, type, 'collection');
  const plan = checkQuery(job, access);
  return listAnswer(job, access, await resolveChain(access, job.call.endpoint.links), plan);
}

export async function read(job: Job): Promise<Answer> {
  const type = typeOf(job);
  checkOperation(type, 'read');
  const access = await open(job, type, 'resource');
  // Which parameters apply depends on whether the id is a label for a list.
  if (!type.options.labels) checkQuery(job, access);
  const target = await resolveChain(access, job.call.endpoint.links);
  if (target.label === 'many') access.request.becomeCollection();
  const plan = job.progress.plan ?? checkQuery(job, access);
  if (target.label === 'many') return listAnswer(job, access, target, plan);
  const presenter = new Presenter(access, plan);
  const rows = target.label
    ? []
    : [await requireOne(access, await narrowedOne(access, target), presenter.needsOf(type))];
  return singleAnswer(job, access, await presenter.present(type, rows, isWhole(plan)));
}
