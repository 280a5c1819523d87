import { checkOperation, type Access } from '../access/access';
import { fieldsByRow } from '../access/row-rules';
import type { ResourceObject } from '../declare/contract';
import { isAction, isOnDeleted, type TypeOperation } from '../declare/operations';
import { checkWritePreconditions, namesTags, type Preconditions } from '../document/preconditions';
import { linkageVersionOf, versionOf } from '../document/version';
import type { ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import { Presenter, UNSHAPED } from '../read/presenter';
import type { Loaded } from '../read/record-cache';
import { findOne, requireOne, type Target } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import { joinGuards, type Guard, type Row } from '../store/row';
import { own, sameJson, topLevelOf } from '../util/json';
import { Lookups } from './lookups';
import { retryOnConflict, transactionOver, type OperationOf } from './transactions';

/** What a request asks of a write, beside its body. */
export interface WriteOptions extends Preconditions {
  /** The relationship whose URL is written to. Its ETag counts as well as its owner's. */
  readonly relationship?: string | undefined;
  /** The include paths of the answer. If they would pass a limit, nothing is written. */
  readonly includes?: readonly string[] | null | undefined;
  /** Called once the write is known to be valid, before it is made. */
  readonly onValid?: (() => Promise<void>) | undefined;
}

export const FOR_WRITING = { paths: 'stored', hydrate: true } as const;

export function outsideScope(type: ResourceType, complaint: string): ApiError {
  return failure('outside_scope', `${complaint} resource of type "${type.type}".`);
}

/** A stored record that the caller may update or delete, as it was just read. */
export class WriteTarget {
  readonly type: ResourceType;
  /** The conditions that the result of the write must meet. */
  scope: readonly object[] = [];
  /** The paths that the checks here have relied on. They must not change before the write. */
  guard: Guard = [];
  readonly lookups: Lookups;
  private rendered: { record: Loaded; plain: ResourceObject; presenter: Presenter } | undefined;

  constructor(
    readonly access: Access,
    readonly target: Target,
    readonly row: Row,
    shared?: Lookups,
  ) {
    this.type = target.type.typeOf(row);
    this.lookups = shared ?? new Lookups(access, [this]);
  }

  /** Checks that the caller may start an operation on the row. */
  async authorize(operation: TypeOperation, options: WriteOptions): Promise<this> {
    const { access, target, type, row } = this;
    const { name, kind, resultRules } = operation;
    if (kind !== 'resourceAction') checkOperation(type, kind === 'update' ? kind : 'delete');
    const refusal = (): ApiError =>
      outsideScope(type, `You may not ${isAction(operation) ? `run "${name}" on` : name} this`);
    const scope = await access.operationScope(type, operation);
    if (!scope) throw refusal();
    const readScope = (await access.scope(type, 'read')) || [];
    const readPaths = type.store.pathsIn(readScope);
    if (readPaths !== 'all' && readPaths.length > 0) row.scopePaths = readPaths;
    // The query that found the row had the read scope in it. For a subtype's row or a deleted one, it had only a variant of it.
    const met = row.isUnaltered && type === target.type && !target.trash ? readScope : [];
    const unproven = scope.filter((condition) => !met.some((each) => sameJson(each, condition)));
    if (unproven.length > 0 && !(await this.lookups.meets(this, unproven))) throw refusal();
    this.scope = (await access.scope(type, 'update', resultRules, name)) || [];
    this.guard = joinGuards(readPaths, type.store.pathsIn([...unproven, ...target.conditions]));
    if (type.parent) this.guard = joinGuards(this.guard, [topLevelOf(type.parent.holder.path)]);
    const isVersioned = namesTags(options);
    checkWritePreconditions(options, isVersioned ? await this.versions(options.relationship) : []);
    if (isVersioned) this.guard = 'all';
    return this;
  }

  /** The same checks on a later state of the row, which no query under the read scope has found. */
  async authorizeAgain(row: Row, operation: TypeOperation, options: WriteOptions): Promise<void> {
    const { access, target, type } = this;
    const conditions = [...((await access.scope(type, 'read')) || []), ...target.conditions];
    const meets = conditions.length === 0 || (await type.store.matches(row, conditions, access.db));
    if (!meets || (type.parent && !(await access.parents.isReadable(type.parent, row))))
      throw new ResourceNotFound(type.resource);
    await new WriteTarget(access, target, row).authorize(operation, options);
  }

  private async versions(relationship = ''): Promise<string[]> {
    const { plain } = await this.render();
    const version = versionOf(plain, this.access.fieldsOf(this.type).whole);
    const linkage = own(plain.relationships, relationship)?.data;
    return linkage === undefined ? [version] : [version, linkageVersionOf(plain.id, relationship, linkage)];
  }

  /** The fields that the row shows to this caller. */
  async visibleFields(): Promise<VisibleFields> {
    const { access, type, row, lookups } = this;
    return (await fieldsByRow(access, lookups.evaluator, access.fieldsOf(type)))(row);
  }

  /** The resource object that a read gives this caller. */
  async shown(): Promise<ResourceObject> {
    const { record, plain, presenter } = await this.render();
    const objects = [structuredClone(plain)];
    await presenter.finish([record], objects);
    return JSON.parse(JSON.stringify(objects[0])) as ResourceObject;
  }

  async render(): Promise<NonNullable<WriteTarget['rendered']>> {
    if (this.rendered) return this.rendered;
    const presenter = new Presenter(this.access, UNSHAPED);
    const record = presenter.cache.add(this.type, this.row);
    const [plain] = await presenter.renderPlain([record]);
    return (this.rendered = { record, plain: plain as ResourceObject, presenter });
  }
}

/** Its refusal reads the same for a row that is missing, hidden or not deleted, so it reveals none of them. */
async function requireDeleted(access: Access, target: Target): Promise<WriteTarget> {
  const inTrash: Target = { ...target, trash: 'only' };
  const row = await findOne(access, inTrash, FOR_WRITING);
  if (row) return new WriteTarget(access, inTrash, row);
  const { resource } = target.type;
  throw new ResourceNotFound(resource, target.selector ?? target.id, {
    detail: `No deleted resource of type "${resource.type}" was found. Check the id, and that filter[trash]=only lists it.`,
  });
}

/**
 * Reads the row that an operation starts from, and runs `work` on it. Both are repeated while other writes get in between.
 * `affected` holds the other types that `work` can write to.
 */
export function withRow<Result>(
  outer: Access,
  target: Target,
  operationOf: OperationOf,
  work: (current: WriteTarget, operation: TypeOperation) => Promise<Result>,
  affected: readonly ResourceType[] = [],
): Promise<Result> {
  return retryOnConflict(outer, transactionOver(target.type, operationOf, affected), async (access) => {
    const current = isOnDeleted(operationOf(target.type))
      ? await requireDeleted(access, target)
      : new WriteTarget(access, target, await requireOne(access, target, FOR_WRITING));
    return work(current, operationOf(current.type));
  });
}
