import { checkOperation, type Access } from '../access/access';
import { preconditionFailed } from '../document/preconditions';
import type { SentResource } from '../document/request-document';
import { ApiError } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import { Presenter, type Presented, type Shaping } from '../read/presenter';
import { findOne, type Target } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import { quote } from '../util/names';
import { commitRow } from './commit';
import { checkId, checkIdIsFree, seedsOf } from './ids';
import { RequestEdits } from './request-edits';
import { commitOf, saving, type Saved } from './save';
import { atomically, retryOnConflict, transactionOver, type OperationOf } from './transactions';
import { FOR_WRITING, outsideScope, withRow, WriteTarget, type WriteOptions } from './write-target';

/** The body of an update, or a way to work it out from the stored record. */
export type Update = SentResource | ((current: WriteTarget) => Promise<SentResource>);

export function wrongType(expected: ResourceType, { type }: SentResource): ApiError {
  return failureAt('/data/type', 'type_mismatch', `The type here is "${expected.type}", not ${quote(type)}.`);
}

export async function createRecord(
  access: Access,
  target: Target,
  sent: SentResource,
  options: WriteOptions = {},
): Promise<Saved> {
  const type = target.type.member(sent.type);
  if (!type) throw wrongType(target.type, sent);
  checkOperation(type, 'create');
  if (target.label) throw new ResourceNotFound(type.resource);
  const scope = type.scopes.create.length > 0 ? await access.scope(type, 'create') : [];
  if (!scope) throw outsideScope(type, 'You may not create a');
  const seeds = seedsOf(type, target, sent);
  const create = async (inner: Access): Promise<Saved> => {
    await type.store.beginTransaction?.(scope, inner.db);
    const edits = new RequestEdits(inner, type, undefined, sent);
    return saving(edits, async () => {
      await edits.apply(seeds);
      if (seeds.has(type.store.key)) await checkIdIsFree(inner, type, String(seeds.get(type.store.key)));
      return commitRow(inner, commitOf(edits, { scope, selector: target.selector, seeds }, options));
    });
  };
  return type.operations.create.inTransaction || access.db.session
    ? atomically(access, [type], create)
    : create(access);
}

export async function updateRow(current: WriteTarget, update: Update, options: WriteOptions): Promise<Saved> {
  const { access, type, row, target } = current;
  await current.authorize(type.operations.update, options);
  const sent = typeof update === 'function' ? await update(current) : update;
  if (!sent.isLinkageOnly && sent.type !== type.type) throw wrongType(type, sent);
  checkId(type, type.idOf(row), sent);
  // A body that was worked out from the record holds only for the record as it was.
  if (typeof update === 'function') current.guard = 'all';
  const edits = new RequestEdits(access, type, current, sent);
  return saving(edits, async () => {
    await edits.apply();
    return commitRow(access, commitOf(edits, { scope: current.scope, selector: target.selector }, options));
  });
}

const updating: OperationOf = ({ operations }) => operations.update;

export function updateRecord(access: Access, target: Target, update: Update, options: WriteOptions): Promise<Saved> {
  return withRow(access, target, updating, (current) => updateRow(current, update, options));
}

/** Updates the record that the target selects, or creates it. */
export async function assignRecord(
  outer: Access,
  target: Target,
  sent: SentResource,
  options: WriteOptions,
): Promise<Saved> {
  let isCreating = false;
  try {
    return await retryOnConflict(outer, transactionOver(target.type, updating), async (access) => {
      const row = await findOne(access, target, FOR_WRITING);
      isCreating = !row;
      if (row) return updateRow(new WriteTarget(access, target, row), sent, options);
      if (options.ifMatch)
        throw preconditionFailed('If-Match', 'The resource does not exist. Leave If-Match out to create it.');
      return createRecord(access, target, sent, options);
    });
  } catch (error) {
    // A rival may have created it first. In an open transaction, a duplicate has ended that, and a rival would be a conflict.
    const mayHaveRival = isCreating && !outer.db.session && error instanceof ApiError && error.code === 'duplicate_key';
    if (!mayHaveRival || !(await findOne(outer, target, FOR_WRITING))) throw error;
    return updateRecord(outer, target, sent, options);
  }
}

/** The saved record as a read gives it, after any `find` middleware. Undefined when the middleware hides it. */
export async function asRead(access: Access, { change }: Saved): Promise<Row | undefined> {
  const { type, row, isErased, mayBeOutdated } = change;
  if (isErased) return undefined;
  // The scope applies to this read, since another request may have changed the row too.
  const filter = mayBeOutdated && (await type.store.locatorOf(row, access.db));
  const now = filter && (await access.find(type, { filter, paths: 'visible', hydrate: true, limit: 1 })).rows[0];
  return now || type.store.asRead(row, access.db);
}

/** Renders a saved record, given as `asRead` gives it, without looking up again what the write has checked. */
export function presentSaved(
  access: Access,
  saved: Saved,
  row: Row,
  shaping: Shaping,
  withVersion = false,
): Promise<Presented> {
  const presenter = new Presenter(access, shaping);
  const record = presenter.cache.add(saved.change.type, row);
  // An include needs whole rows.
  if (!shaping.includes?.length) for (const each of saved.checked) presenter.cache.add(each.type, each.row);
  return presenter.presentRecords([record], withVersion);
}
