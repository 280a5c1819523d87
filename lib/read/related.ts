import type { Access } from '../access/access';
import { combineNeeds } from '../declare/field-sources';
import { failure } from '../errors/catalogue';
import { pageFault } from '../query/parameters';
import type { QueryPlan } from '../query/plan';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import type { Needs } from '../store/store-queries';
import { didYouMean, quote } from '../util/names';
import type { Listing, RowSet } from './list';
import type { Presenter } from './presenter';
import { identityNeeds, wantedBy, withKey, type Loaded } from './record-cache';
import { narrowedOne, requireOne, type Target } from './target';

/** A relationship of one record. */
export interface Owned {
  readonly relationship: Relationship;
  readonly row: Row;
}

export function relationshipNotFound(access: Access, type: ResourceType, name: string): Error {
  const names = access.fieldsOf(type).whole.relationships.map((each) => each.name);
  return failure(
    'relationship_not_found',
    `Type "${type.type}" has no relationship ${quote(name)}.${didYouMean(name, names)}`,
  );
}

export function visibleRelationship(access: Access, type: ResourceType, name: string): Relationship {
  const relationship = access.fieldsOf(type).relationship(name);
  if (!relationship) throw relationshipNotFound(access, type, name);
  return relationship;
}

/** Finds the record that a relationship belongs to. Its subtype may have rules of its own. */
export async function findOwner(access: Access, target: Target, name: string, more?: Needs): Promise<Owned> {
  const fields = target.type.family
    .flatMap((type) => type.relationships.get(name) ?? [])
    .flatMap(({ field, extras }) => [field, ...extras]);
  const row = await requireOne(
    access,
    target,
    combineNeeds([identityNeeds(target.type), ...fields, ...(more ? [more] : [])]),
  );
  return { row, relationship: visibleRelationship(access, target.type.typeOf(row), name) };
}

/** The members of a to-many relationship that has one target type. */
export function rowSetOf({ relationship, row }: Owned): RowSet {
  const { target, owner, isInverse, isOrdered } = relationship;
  if (isInverse)
    return {
      type: target,
      filter: relationship.pointingAt(owner, relationship.keyOf(owner).keysOf(row)),
      conditions: [],
    };
  const [key, keys] = [relationship.keyOf(target), relationship.keysOf(row)];
  return { type: target, filter: key.holdsOneOf(keys), conditions: [], order: isOrdered ? { key, keys } : undefined };
}

/** The visible targets of some references, in their order, as primary data. */
async function follow(
  access: Access,
  references: readonly Reference[],
  needsOf: (type: ResourceType) => Needs,
): Promise<Map<Reference, Row>> {
  const wanted = wantedBy(references.filter(({ target }) => target?.allows('read')));
  const rows = new Map<string, Row>();
  for (const [by, { type, keys }] of wanted) {
    const all = { type, filter: by.holdsOneOf(keys), conditions: [] };
    const { filter, conditions } = type === access.request.type ? await narrowedOne(access, all) : all;
    const { paths, hydrate } = withKey(needsOf(type), type, by);
    for (const row of await access.findNamed(type, { filter, conditions, paths, hydrate, limit: keys.size }))
      rows.set(`${type.type}/${by.keysOf(row)[0]}`, row);
  }
  const found = new Map<Reference, Row>();
  for (const reference of references) {
    const name = `${reference.target?.type}/${reference.key}`;
    if (rows.has(name)) found.set(reference, rows.get(name) as Row);
    rows.delete(name);
  }
  return found;
}

export async function loadTargets(
  access: Access,
  presenter: Presenter,
  references: readonly Reference[],
): Promise<Loaded[]> {
  const found = await follow(access, references, presenter.needsOf);
  return Array.from(found, ([{ target }, row]) => presenter.cache.add(target as ResourceType, row));
}

/** A page of members whose types differ. They share no collection, so they come in their stored order. */
export async function pageOfMixed(
  access: Access,
  { relationship, row }: Owned,
  { page }: QueryPlan,
): Promise<{ references: Reference[]; listing: Listing }> {
  if (page.style === 'cursor' && (page.after ?? page.before) !== null) {
    throw pageFault(
      page.after === null ? 'page[before]' : 'page[after]',
      `"${relationship.name}" holds several types, so it has no cursors. Page by number.`,
    );
  }
  const window = page.style === 'cursor' ? ({ style: 'number', offset: 0, size: page.size } as const) : page;
  const visible = [...(await follow(access, relationship.referencesOf(row), identityNeeds)).keys()];
  const end = window.offset + window.size;
  return {
    references: visible.slice(window.offset, end),
    listing: { rows: [], page: window, total: visible.length, hasMore: end < visible.length },
  };
}
