import type { BoundField } from '../declare/bound-field';
import type { Action } from '../declare/declaration';
import type { RowRules } from '../declare/field-rules';
import { followAlso } from '../declare/live-option';
import type { TypeOperation } from '../declare/operations';
import type { ApiRequest } from '../declare/request';
import type { ScopeRule } from '../declare/scopes';
import type { SoftDelete } from '../declare/soft-delete';
import type { Links } from '../document/render';
import { failure } from '../errors/catalogue';
import { checkCondition, noteOrigin } from '../query/condition';
import type { Limits } from '../query/limits';
import type { RequestState, Trash } from '../request/request-state';
import { HandlerView } from '../request/resource-view';
import type { FilterTransaction } from '../request/transaction';
import type { ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import type { DbContext } from '../store/db-context';
import type { Guard, Row } from '../store/row';
import type { RowFilter } from '../store/row-filter';
import type { Found, RowScope, StoreQuery } from '../store/store-queries';
import { isPlainObject, topLevelOf } from '../util/json';
import { remembered } from '../util/remembered';
import { Parents } from './parents';
import { both, Selection, type Narrowing } from './selection';
import { isSharded, refuseTwins } from './shards';

/** The client has gone, so the rest of the request is dropped. */
export class Abandoned extends Error {}

/** The conditions that a row must meet, or false when none can. */
export type Scope = readonly object[] | false;

/** A read of a type. The caller's scope is added to it. */
export type Read = Omit<StoreQuery, 'rowScope' | 'filter'> & Narrowing;

/** What every type in one call shares. */
export interface Caller {
  readonly links: Links;
  /** Takes failures that come too late to be the response. */
  readonly report: (error: unknown) => void;
  /** The answer of each scope rule that has been asked. */
  readonly scopes: Map<ScopeRule, Promise<Scope>>;
}

const EVERYTHING: RowScope = { conditions: [] };

export function checkOperation(type: ResourceType, action: Action): void {
  if (!type.allows(action))
    throw failure('operation_not_allowed', `Resources of type "${type.type}" do not allow "${action}".`);
}

/** `Object.keys` is the quick test, and `Reflect.ownKeys` also sees symbols. */
const isEmptyObject = (value: unknown): boolean =>
  isPlainObject(value) && Object.keys(value).length === 0 && Reflect.ownKeys(value).length === 0;

async function askScope(rule: ScopeRule, req: ApiRequest, origin: string): Promise<Scope> {
  const answer = checkCondition(await rule(req), origin);
  if (typeof answer === 'boolean') return answer && [];
  // 0, '' and the like say nothing about which rows are meant.
  if (typeof answer !== 'object') checkCondition(undefined, origin);
  return isEmptyObject(answer) ? [] : [answer];
}

/** One caller's access to the data. Every read of a type starts with `select`, or else with `unscoped`. */
export class Access {
  readonly request: RequestState;
  readonly req: ApiRequest;
  readonly limits: Limits;
  private knownParents: Parents | undefined;

  constructor(
    readonly transaction: FilterTransaction,
    readonly caller: Caller,
    readonly db: DbContext,
  ) {
    this.request = transaction.state;
    this.req = transaction.req;
    this.limits = transaction.limits;
  }

  get parents(): Parents {
    return (this.knownParents ??= new Parents(this));
  }

  fieldsOf(type: ResourceType): VisibleFields {
    return this.request.visibleTypes.fieldsOf(type);
  }

  /** The same caller, inside a database transaction. */
  within(session: object): Access {
    return new Access(this.transaction, this.caller, { ...this.db, session });
  }

  /** Runs reads side by side, or in turn inside a transaction, whose session takes one command at a time. */
  async each<Item>(items: readonly Item[], work: (item: Item) => Promise<unknown>): Promise<void> {
    if (!this.db.session && items.length > 1) await Promise.all(items.map(work));
    else for (const item of items) await work(item);
  }

  /** The scope of a type, joined with its base's unless other `rules` are given. */
  async scope(type: ResourceType, action: Action, rules = type.scopes[action], name: string = action): Promise<Scope> {
    if (this.db.beforeRead) await followAlso(type.options.live, this.db);
    const { scopes } = this.caller;
    const conditions: object[] = [];
    for (const rule of rules) {
      const origin = `The ${type.scopes.read.includes(rule) ? 'read' : name} scope of "${type.type}"`;
      const scope = await remembered(scopes, rule, () => askScope(rule, this.req, origin));
      if (!scope) return false;
      for (const condition of scope) noteOrigin(condition, type.store.name, origin);
      conditions.push(...scope);
    }
    return conditions;
  }

  /** The rows that this caller may start an operation on, apart from the read scope. */
  async operationScope(type: ResourceType, { name, isOn, rules }: TypeOperation): Promise<Scope> {
    return isOn && this.scope(type, 'update', rules, name);
  }

  /** The rows on which this caller can read, or write, a field. */
  fieldScope(type: ResourceType, field: BoundField, kind: keyof RowRules): Promise<Scope> {
    return this.scope(type, 'read', field[kind], `"${field.name}" field`);
  }

  /** The rows of a type that this caller can read, and also apply `action` to. This is the one place that adds a scope. */
  select(type: ResourceType, narrowing: Narrowing = {}, action: Action = 'read'): Selection {
    const { filter, conditions = [], trash, search } = narrowing;
    return this.selection(type, async () => {
      const scope = await (trash ? this.rowScopeWithTrash(type, trash) : this.rowScope(type, action));
      if (!scope) return null;
      const rowScope = conditions.length > 0 ? { ...scope, conditions: [...scope.conditions, ...conditions] } : scope;
      const rows = { filter: both(filter, identified(type)), rowScope, search };
      if (!type.parent) return rows;
      const own = this.selection(type, () => Promise.resolve(rows));
      return { ...rows, filter: both(rows.filter, await this.parents.filterFor(type.parent, narrowing, own)) };
    });
  }

  /** Rows whoever may see them, for the library's own checks. Nothing of them may reach a response. */
  unscoped(type: ResourceType, { filter = null, conditions = [], trash }: Narrowing): Selection {
    const { softDelete } = type;
    const state = !softDelete || trash === 'with' ? [] : [trash ? softDelete.deleted : softDelete.live];
    const rowScope = { conditions: [...state, ...conditions], withDeleted: Boolean(softDelete && trash) };
    return this.selection(type, () => Promise.resolve({ filter, rowScope }));
  }

  /** Reads rows to be shown, and so loads what their field rules are judged on. */
  async find(type: ResourceType, read: Read): Promise<Found> {
    const isJudged = type.family.some(({ hasRowRules }) => hasRowRules);
    const judged = read.paths === 'stored' ? 'all' : isJudged && (await this.judgedPaths(type, read));
    const found = await this.select(type, read).find(judged ? { ...read, judged } : read);
    if (found.rows.length > 1 && (await isSharded(type, this.db)))
      await refuseTwins(type, found.rows, (filter) => this.select(type, { filter, trash: read.trash }));
    return found;
  }

  /** Reads the rows that `limit` ids name. On a sharded cluster it asks for one more, which shows an id that names two. */
  async findNamed(type: ResourceType, read: Read & { limit: number }): Promise<Row[]> {
    if (!(await isSharded(type, this.db))) return (await this.find(type, read)).rows;
    return (await this.find(type, { ...read, limit: read.limit + 1 })).rows.slice(0, read.limit);
  }

  /** Whether no scope, parent, handler or middleware hides any row of a type from this caller. */
  async seesEveryRow(type: ResourceType): Promise<boolean> {
    if (type.parent) return false;
    const rowScope = await this.rowScope(type);
    return rowScope?.conditions.length === 0 && !rowScope.customize && !(await type.store.mayHideRows(this.db));
  }

  /** Whether linkage may show a reference to this type as it is stored, with no look-up. */
  async showsAsStored(type: ResourceType): Promise<boolean> {
    if (type.options.linkage === 'stored') return true;
    return type.id === type.key && type.subtypes.length === 0 && this.seesEveryRow(type);
  }

  /** The top-level paths that the caller's read scope names, such as a tenant. */
  async scopePaths(type: ResourceType): Promise<readonly string[]> {
    const paths = type.store.pathsIn((await this.scope(type, 'read')) || []);
    return paths === 'all' ? [] : paths;
  }

  /** The deleted rows of a `softDelete` type that this caller may see, within the read scope. */
  trashScope(type: ResourceType): Promise<Scope> {
    return this.scope(type, 'read', (type.softDelete as SoftDelete).trashRules, 'softDelete');
  }

  private selection(type: ResourceType, resolve: Selection['resolve']): Selection {
    return new Selection(type, this.db, this.request.parameters, resolve);
  }

  private rowScope(type: ResourceType, action: Action = 'read'): RowScope | Promise<RowScope | null> {
    const hasRules = type.scopes.read.length > 0 || type.subtypes.length > 0 || this.request.subscriptions.has('query');
    return hasRules || action !== 'read' ? this.ruledRowScope(type, false, action) : EVERYTHING;
  }

  /** The read scope, with the caller's trash in the place of the rule that hides deleted rows, or beside it. */
  private async rowScopeWithTrash(type: ResourceType, trash: Trash): Promise<RowScope | null> {
    const { live, deleted } = type.softDelete as SoftDelete;
    const rowScope = await this.rowScope(type);
    const allowed = rowScope && (await this.trashScope(type));
    if (!rowScope || !allowed) return null;
    const inTrash = { $and: [deleted, ...allowed] };
    const widened = trash === 'only' ? inTrash : { $or: [live, inTrash] };
    return {
      ...rowScope,
      conditions: rowScope.conditions.map((each) => (each === live ? widened : each)),
      withDeleted: true,
    };
  }

  /** The paths that field rules and `meta.can` will be judged on. Rows that lack one cost a look-up, and are still judged right. */
  private async judgedPaths(collection: ResourceType, { paths }: Read): Promise<Guard | undefined> {
    const identity = [collection.key.path, collection.id.path, collection.store.discriminator?.path];
    const isIdentity = typeof paths !== 'string' && paths.every((path) => identity.includes(path));
    if (isIdentity && !(await isSharded(collection, this.db))) return undefined;
    const guards: Guard[] = [];
    for (const type of collection.family) {
      const asks = [
        ...this.fieldsOf(type).ruled.map((field) => () => this.fieldScope(type, field, 'readRules')),
        ...type.permissions.map((operation) => () => this.operationScope(type, operation)),
      ];
      // A rule that fails does so again where its answer is needed.
      for (const ask of asks)
        guards.push(
          await ask()
            .then((scope) => type.store.pathsIn(scope || []))
            .catch(() => []),
        );
      if (type.softDelete) guards.push([type.softDelete.path]);
    }
    const shardKey = await collection.store.shardKey(this.db);
    if (shardKey !== 'unknown') guards.push(shardKey.map(topLevelOf));
    return guards.includes('all') ? 'all' : [...new Set(guards.flat())];
  }

  private async ruledRowScope(type: ResourceType, ownOnly: boolean, action: Action = 'read'): Promise<RowScope | null> {
    const { scopes } = ownOnly ? type.resource : type;
    const rules = action === 'read' ? scopes.read : [...new Set([...scopes.read, ...scopes[action]])];
    const conditions = await this.scope(type, action, rules);
    if (!conditions) return null;
    const subtypes = [];
    for (const subtype of type.subtypes) {
      const isOn = (subtype.allows('read') || !type.allows('read')) && (action === 'read' || subtype.allows(action));
      const rowScope = isOn ? await this.ruledRowScope(subtype, true, action) : null;
      if (!rowScope || rowScope.conditions.length > 0 || rowScope.customize)
        subtypes.push({ store: subtype.store, rowScope });
    }
    const handlers = this.request.subscriptions.of(type, 'query', ownOnly);
    if (handlers.length === 0) return { conditions, subtypes };
    const view = new HandlerView(type, [...this.fieldsOf(type).fields.values()]);
    const customize = (query: object): void => {
      for (const handler of handlers) {
        const result = handler(view, query as never);
        if (!(result instanceof Promise)) continue;
        result.catch(() => undefined);
        throw new TypeError('A "query" handler is synchronous. Wait in the filter itself, and then subscribe.');
      }
    };
    return { conditions, subtypes, customize };
  }
}

/** A row with no public id cannot be shown. */
function identified({ id, key }: ResourceType): RowFilter | null {
  return id === key ? null : { kind: 'not', operand: id.isEmpty };
}
