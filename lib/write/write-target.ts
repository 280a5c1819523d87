import { checkOperation, type Access } from '../access/access';
import type { ResourceObject } from '../declare/contract';
import type { ScopeRule } from '../declare/scopes';
import { checkWritePreconditions, namesTags, type Preconditions } from '../document/preconditions';
import { linkageVersionOf, versionOf } from '../document/version';
import type { ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import { Presenter, UNSHAPED } from '../read/presenter';
import type { Loaded } from '../read/record-cache';
import type { Target } from '../read/target';
import type { ResourceType } from '../schema/resource-type';
import type { Guard, Row } from '../store/row';
import { own, sameJson } from '../util/json';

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

export function joinGuards(first: Guard, second: Guard): Guard {
  if (first === 'all' || second === 'all') return 'all';
  return second.length === 0 ? first : [...first, ...second];
}

/** A stored record that the caller may update or delete, as it was just read. */
export class WriteTarget {
  readonly type: ResourceType;
  /** The conditions that the result of the write must meet. */
  scope: readonly object[] = [];
  /** The paths that the checks here have relied on. They must not change before the write. */
  guard: Guard = [];
  private rendered: { record: Loaded; plain: ResourceObject; presenter: Presenter } | undefined;

  constructor(
    private readonly access: Access,
    private readonly target: Target,
    readonly row: Row,
  ) {
    this.type = target.type.typeOf(row);
  }

  async authorize(action: 'update' | 'delete', options: WriteOptions): Promise<this> {
    checkOperation(this.type, action);
    const { scopes } = this.type;
    if (scopes[action].length + scopes.read.length > 0)
      this.scope = await this.requireScope(scopes[action], action, `${action} this`);
    return this.checkPreconditions(options);
  }

  /** An action's own rules hold before the change only. A table's `all` holds after it too. */
  async authorizeAction(name: string, rules: readonly ScopeRule[], options: WriteOptions): Promise<this> {
    const { access, type } = this;
    await this.requireScope([...new Set([...type.scopes.all, ...rules])], name, `run "${name}" on this`);
    this.scope = (await access.scope(type, 'update', type.scopes.all, name)) || [];
    return this.checkPreconditions(options);
  }

  private async requireScope(rules: readonly ScopeRule[], name: string, deed: string): Promise<readonly object[]> {
    const { access, target, type, row } = this;
    const scope = await access.scope(type, 'update', rules, name);
    if (!scope) throw outsideScope(type, `You may not ${deed}`);
    const readScope = (await access.scope(type, 'read')) || [];
    // The query that found the row had the read scope in it. For a subtype's row or a deleted one, it had only a variant of it.
    const met = row.isUnaltered && type === target.type && !target.trash ? readScope : [];
    const unproven = scope.filter((condition) => !met.some((each) => sameJson(each, condition)));
    if (unproven.length > 0 && !(await type.store.matches(row, unproven, access.db)))
      throw outsideScope(type, `You may not ${deed}`);
    this.guard = type.store.pathsIn(unproven.concat(readScope));
    return scope;
  }

  private async checkPreconditions(options: WriteOptions): Promise<this> {
    const { type } = this;
    this.guard = joinGuards(this.guard, type.store.pathsIn(this.target.conditions));
    const isVersioned = namesTags(options);
    checkWritePreconditions(options, isVersioned ? await this.versions(options.relationship) : []);
    if (isVersioned) this.guard = 'all';
    return this;
  }

  private async versions(relationship = ''): Promise<string[]> {
    const { plain } = await this.render();
    const version = versionOf(plain, this.access.fieldsOf(this.type).whole);
    const linkage = own(plain.relationships, relationship)?.data;
    return linkage === undefined ? [version] : [version, linkageVersionOf(plain.id, relationship, linkage)];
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
