// A write to all the rows that a filter matches: a bounded loop over the write of one row, in one transaction.
import type { Access } from '../access/access';
import type { TypedRow } from '../access/scope-evaluator';
import { both } from '../access/selection';
import { AttributeChanges, knownField, unknownMember, type WriteRules } from '../document/attribute-changes';
import type { SentResource } from '../document/request-document';
import { amended, ApiError, Faults, throwAll } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import { DEFAULT_LIMITS, pastLimit } from '../query/limits';
import { listRows, type Listing } from '../read/list';
import { findOne, type Target } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import type { Change } from './commit';
import { typesAffectedBy } from './dependents';
import { Lookups } from './lookups';
import { removeRow } from './remove';
import { canWrite, knowsOf } from './request-edits';
import { retryOnConflict } from './transactions';
import { FOR_WRITING, WriteTarget } from './write-target';
import { updateRow } from './writes';

export const MAX_ROWS = 'maxRows';

/** What a request does to each row that it matches. */
export interface BulkWrite {
  /** The other types that it can write to. */
  readonly affected: readonly ResourceType[];
  /** Called where no row matches, and so no write of a row will look at the body. */
  checkBody?(access: Access): void;
  /** Starts one attempt, and gives its write of one row. */
  begin(): (current: WriteTarget) => Promise<Change>;
}

/** The body names the collection's type, but the update of one row must name that row's own subtype. */
export const updatingEach = (sent: SentResource): BulkWrite => ({
  affected: [],
  checkBody: (access) => checkFieldNames(access, sent),
  begin: () => async (current) => (await updateRow(current, { ...sent, type: current.type.type }, {})).change,
});

export const removingEach = (type: ResourceType): BulkWrite => ({
  affected: typesAffectedBy(type),
  begin() {
    const removal = { isPurge: false, dependents: 0 };
    return (current) => removeRow(current, removal, {});
  },
});

/** The first `size` rows that a GET with the same query would list. */
function listed(access: Access, target: Target, size: number): Promise<Listing> {
  return listRows(
    access,
    target,
    { ...access.request.plan, page: { style: 'offset', offset: 0, size } },
    FOR_WRITING,
    false,
  );
}

async function matchedRows(access: Access, target: Target, maxRows: number): Promise<TypedRow[]> {
  const { limits } = access;
  const most = Math.min(maxRows, limits.bulkRows ?? DEFAULT_LIMITS.bulkRows);
  const { rows, hasMore } = await listed(access, target, most + 1);
  if (rows.length <= most && !hasMore) return rows.map((row) => ({ type: target.type.typeOf(row), row }));
  if (most < maxRows) throw pastLimit('too_many_rows', 'The filter matches too many resources', limits, 'bulkRows');
  const detail = `The filter matches more than ${most} resources, which is what ${MAX_ROWS} allows. Nothing was changed.`;
  throw failure('too_many_rows', detail, { source: { parameter: MAX_ROWS }, meta: { limit: most } });
}

/** A row as it is stored now. After the application's code, it must also still match the filter. */
async function foundAgain(
  access: Access,
  target: Target,
  { type, row }: TypedRow,
  mustMatch: boolean,
): Promise<WriteTarget | undefined> {
  const located = { ...target, filter: both(target.filter, await type.store.locatorOf(row, access.db)) };
  const now = mustMatch ? (await listed(access, located, 1)).rows[0] : await findOne(access, located, FOR_WRITING);
  return now && new WriteTarget(access, target, now);
}

/** The names in an update that a type has no field for, as the write of an empty row would find them. */
function unknownFields(access: Access, type: ResourceType, sent: SentResource): ApiError[] {
  const rules: WriteRules = {
    visible: access.fieldsOf(type),
    isNew: false,
    shown: undefined,
    current: () => null,
    canWrite: (field) => canWrite(access, field, false),
    knows: (field) => knowsOf(access, type, field, false),
  };
  const faults = new Faults();
  // `beforeRender` can add attributes, which a client may send back.
  if (!type.options.beforeRender) new AttributeChanges(rules, faults).add(sent.attributes);
  for (const [name, { pointer }] of sent.relationships)
    if (knownField(rules, name)?.section !== 'relationships')
      faults.add(unknownMember(rules, 'relationships', name, pointer));
  return faults.errors.filter(({ code }) => code === 'unknown_field');
}

/** Refuses a body that no type of the collection could take. */
function checkFieldNames(access: Access, sent: SentResource): void {
  const refusals = access.request.type.family.map((type) => unknownFields(access, type, sent));
  if (refusals.every((errors) => errors.length > 0)) throwAll(refusals[0] ?? []);
}

function naming({ type, row }: TypedRow, error: unknown): unknown {
  if (!(error instanceof ApiError) || error.status >= 500) return error;
  return amended(error, ({ meta }) => ({ meta: { ...meta, id: type.idOf(row) } }));
}

/** Writes all the matching rows, or none. It gives how many matched. */
export function writeMatching(outer: Access, target: Target, bulk: BulkWrite, maxRows: number): Promise<number> {
  return retryOnConflict(outer, [target.type, ...bulk.affected], async (access) => {
    const records = await matchedRows(access, target, maxRows);
    if (records.length === 0) bulk.checkBody?.(access);
    // Shared answers are kept by key, and an import can leave one key on two rows, as text and as an ObjectId.
    const hasTwins = new Set(records.map(({ row }) => row.key)).size < records.length;
    const shared = hasTwins ? undefined : new Lookups(access, records);
    const write = bulk.begin();
    let ranUserCode = false;
    for (const [index, record] of records.entries()) {
      // `onDelete` and the application's code can change the rows that are still to come.
      const mayBeOutdated: boolean = ranUserCode || (index > 0 && bulk.affected.length > 0);
      const current: WriteTarget | undefined = mayBeOutdated
        ? await foundAgain(access, target, record, ranUserCode)
        : new WriteTarget(access, target, record.row, shared);
      if (!current) continue;
      const change: Change = await write(current).catch((error: unknown) =>
        Promise.reject(naming(record, error) as Error),
      );
      ranUserCode ||= change.ranUserCode;
    }
    return records.length;
  });
}
