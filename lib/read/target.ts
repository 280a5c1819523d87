import type { Access, Read } from '../access/access';
import { both } from '../access/selection';
import { ResourceNotFound } from '../errors/classes';
import { checkCondition } from '../query/condition';
import { SelectorResolver, selectedValue, type ChainLink } from '../schema/chain';
import type { ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import { onIds } from '../store/id-tests';
import type { Row } from '../store/row';
import { idOf } from '../store/to-json';
import { isArray, isPlainObject, own } from '../util/json';
import { resolveFilter } from './joins';
import type { RowSet } from './list';

/** What the last link of a chain selects. */
export interface Target extends RowSet {
  /** The selector's own condition, which a write must not contradict. */
  readonly selector?: object;
  /** What a new record gets from the selector, by stored path. */
  readonly values?: ReadonlyMap<string, unknown>;
  /** The public id, where the selector is one. */
  readonly id?: string;
  /** The part of `filter` that comes from the request's plan. */
  readonly planFilter?: RowFilter;
  /** Set where a label named no record, or a list of records. */
  readonly label?: 'none' | 'many';
}

export function targetById(type: ResourceType, id: string): Target {
  return { type, id, filter: type.id.holdsOneOf([id]), conditions: [] };
}

/** An id in a URL, which may be a label. */
export async function targetInUrl(access: Access, type: ResourceType, id: string): Promise<Target> {
  const label = own(type.options.labels, id);
  if (!label) return targetById(type, id);
  const named = await label(access.req);
  const ids = [named].flat().flatMap((each) => idOf(each) ?? []);
  if (!isArray(named) && ids[0] !== undefined) return targetById(type, ids[0]);
  return { type, filter: type.id.holdsOneOf(ids), conditions: [], label: isArray(named) ? 'many' : 'none' };
}

async function targetOf(access: Access, { name, selector }: ChainLink, parent: unknown): Promise<Target> {
  const type = access.request.type.registry.named(name);
  if (selector === undefined) return { type, filter: null, conditions: [] };
  if (typeof selector === 'function') {
    const value = await selectedValue(selector, type, access.req, parent);
    const id = isPlainObject(value) || isArray(value) ? undefined : idOf(value);
    if (id === undefined) throw new ResourceNotFound(type.resource, value);
    return type.options.labels ? targetInUrl(access, type, id) : targetById(type, id);
  }
  const values = new Map<string, unknown>();
  const condition = await new SelectorResolver(type, access.req, parent).conditionOf(selector, values);
  return { type, filter: null, conditions: [condition], selector: condition, values };
}

/** An exact id wins. Failing that, the id names the only row that the collation matches. */
export async function findOne(
  access: Access,
  target: Target,
  { paths, hydrate }: Pick<Read, 'paths' | 'hydrate'>,
): Promise<Row | undefined> {
  if (target.label) return undefined;
  const { type, filter, conditions, trash } = target;
  const find = (test: RowFilter | null, limit: number): Promise<Row[]> =>
    access.findNamed(type, { filter: test, conditions, trash, paths, hydrate, limit });
  const isText = type.id.type === 'string';
  const id = target.id ?? (isText ? target.values?.get(type.id.path) : undefined);
  if (typeof id !== 'string' || !type.store.hasLooseTypes) return (await find(filter, 1))[0];

  // Nearly every id is stored as the schema says, and that is the quickest look-up.
  const usual = onIds(type.id.comparesTo([id]));
  const first = target.id === undefined ? filter : both(usual, target.planFilter);
  const alike = usual.values.length > 0 ? await find(first, isText ? 2 : 1) : [];
  return (
    (isText ? alike.find((row) => type.idOf(row) === id) : alike[0]) ??
    (await find(both(type.id.holdsOneOf([id]), target.planFilter), 1))[0] ??
    (alike.length === 1 ? alike[0] : undefined)
  );
}

/** The visible rows that have these public ids. A single key is first asked for as an ObjectId alone, which is quicker. */
export async function findByIds(
  access: Access,
  type: ResourceType,
  ids: readonly string[],
  paths: Read['paths'],
): Promise<Row[]> {
  const find = async (filter: RowFilter): Promise<Row[]> =>
    (await access.find(type, { filter, paths, limit: ids.length })).rows;
  const isSingle = ids.length === 1 && type.id === type.key && type.id.type === 'objectid' && type.store.hasLooseTypes;
  const usual = isSingle ? onIds(type.id.comparesTo(ids)) : undefined;
  const rows = usual?.values.length ? await find(usual) : [];
  return rows.some((row) => type.idOf(row) === ids[0]) ? rows : find(type.id.holdsOneOf(ids));
}

export async function requireOne(access: Access, target: Target, needs: Pick<Read, 'paths' | 'hydrate'>): Promise<Row> {
  const row = await findOne(access, target, needs);
  if (!row) throw new ResourceNotFound(target.type.resource, target.selector ?? target.id);
  return row;
}

/** Walks a chain: every link but the last must find one record. */
export async function resolveChain(access: Access, links: readonly ChainLink[]): Promise<Target> {
  let target = await targetOf(access, links[0] as ChainLink, undefined);
  for (const link of links.slice(1)) {
    const row = await requireOne(access, target, { paths: 'stored' });
    target = await targetOf(access, link, target.type.store.draft(row, access.db).document);
  }
  return target;
}

/** Adds what transaction filters said of the primary data, apart from the plan's own filter. */
export function narrowed<Set extends RowSet>(access: Access, set: Set): Set {
  const { conditions, plan } = access.request;
  if (conditions.length === 0 && plan.scope === null) return set;
  const scope = plan.scope === null ? [] : [checkCondition(plan.scope, 'plan.scope')];
  return { ...set, conditions: [...set.conditions, ...conditions, ...scope] };
}

/** The same for a single record, which no list runs the plan's filter for. */
export async function narrowedOne(access: Access, target: Target): Promise<Target> {
  const { filter } = access.request.plan;
  const planFilter = await resolveFilter(access, target.type, filter);
  return narrowed(access, planFilter ? { ...target, filter: both(target.filter, planFilter), planFilter } : target);
}
