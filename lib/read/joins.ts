import type { Access } from '../access/access';
import { countedBy } from '../query/counts';
import { pastLimit } from '../query/limits';
import { queryFault } from '../query/parameters';
import { combine, isArrayTest, type Predicate, type RelatedTest, type SortKey, type Test } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { ElementTest, RowFilter } from '../store/row-filter';
import type { SortJoin, StoreQuery } from '../store/store-queries';
import { countAll, ownersPassing, type Counts } from './count-filter';
import { tallyMembers, tallyOwners } from './members';
import { filterAsShown } from './ruled-queries';

function relationshipOf(type: ResourceType, name: string): Relationship {
  const relationship = type.relationships.get(name);
  if (!relationship)
    throw new TypeError(`The plan passes through "${name}", which is no relationship of "${type.type}".`);
  return relationship;
}

const passesThrough = (predicate: Predicate): boolean =>
  predicate.kind === 'related' ||
  (predicate.kind === 'not'
    ? passesThrough(predicate.operand)
    : 'operands' in predicate
      ? predicate.operands.some(passesThrough)
      : countedBy(predicate) !== undefined);

/**
 * Replaces each test through a relationship with the keys that pass it. The target's own `find` gives them,
 * so its scope, middleware and indexes all apply, in whichever database it lives.
 */
class JoinResolver {
  private rowsLeft: number;
  private readonly counts = new Map<Relationship, Counts>();

  constructor(private readonly access: Access) {
    this.rowsLeft = access.limits.joinRows;
  }

  async resolve(type: ResourceType, predicate: Predicate): Promise<RowFilter> {
    if (predicate.kind === 'related' && isArrayTest(predicate)) {
      const test: ElementTest = {
        kind: 'element',
        path: predicate.array,
        where: (await this.resolve(type, predicate.where)) as ElementTest['where'],
      };
      return test;
    }
    if (predicate.kind === 'related') return this.related(type, predicate);
    if (predicate.kind === 'not') return { kind: 'not', operand: await this.resolve(type, predicate.operand) };
    if (!('operands' in predicate)) return countedBy(predicate) ? this.counted(type, predicate) : predicate;
    const operands: RowFilter[] = [];
    for (const operand of predicate.operands) operands.push(await this.resolve(type, operand));
    return { kind: predicate.kind, operands };
  }

  private async counted(owner: ResourceType, test: Test): Promise<RowFilter> {
    const relationship = relationshipOf(owner, countedBy(test) as string);
    const known = this.counts.get(relationship);
    const counts = known ?? (await countAll(this.access, relationship, this.rowsLeft + 1));
    this.counts.set(relationship, counts);
    const { filter, keys } = ownersPassing(relationship, counts, test);
    this.spend(known ? keys : counts.rows, relationship);
    return filter;
  }

  private spend(rows: number, { name }: Relationship): void {
    this.rowsLeft -= rows;
    if (this.rowsLeft >= 0) return;
    const subject = `The filter matches too many rows through "${name}"`;
    throw pastLimit('filter_complexity_exceeded', subject, this.access.limits, 'joinRows', { parameter: 'filter' });
  }

  private async related(owner: ResourceType, { relationship: name, where }: RelatedTest): Promise<RowFilter> {
    const relationship = relationshipOf(owner, name);
    const branches: RowFilter[] = [];
    for (const target of relationship.targets) {
      const direct = relationship.isInverse ? undefined : await this.withoutQuery(relationship, target, where);
      if (direct) branches.push(direct);
      // Only the target's own collation can say which ids a text matches.
      if (!direct || (where && target.id.type === 'string' && target.store.hasCollation))
        branches.push(await this.byKeys(owner, relationship, target, where));
    }
    return combine('or', branches);
  }

  /** Where linkage shows references as they are stored, the stored reference answers a comparison by id. */
  private async withoutQuery(
    relationship: Relationship,
    target: ResourceType,
    where: Predicate | null,
  ): Promise<RowFilter | undefined> {
    if (relationship.hasKey || !(await this.access.showsAsStored(target))) return undefined;
    const ids = idsAskedFor(where);
    if (ids) return relationship.pointingAt(target, ids);
    if (where || relationship.isPolymorphic) return undefined;
    const { holder } = relationship;
    return relationship.many ? holder.holdsSome : { kind: 'not', operand: holder.isEmpty };
  }

  /** The targets' own keys or, through an `Inverse`, the keys that they refer to. */
  private async collect(
    relationship: Relationship,
    target: ResourceType,
    filter: RowFilter | null,
  ): Promise<{ ids: string[]; rows: number }> {
    const limit = this.rowsLeft + 1;
    const { link, owner, isInverse, isHasOne, hasOneMemberAtMost } = relationship;
    if (!isInverse) return this.access.select(target, { filter }).collectIds(relationship.keyOf(target).path, limit);
    if (isHasOne && filter && !hasOneMemberAtMost) return this.whoseFirstPasses(relationship, filter, limit);
    if (!link.refPath) return this.access.select(target, { filter }).collectIds(link.holder.path, limit);
    const { rows } = await this.access.find(target, { filter, paths: link.paths, limit });
    return { ids: [...new Set(rows.flatMap((row) => link.keysHeld(row, owner.root)))], rows: rows.length };
  }

  /** A has-one passes when the first member that passes is the first of all. */
  private async whoseFirstPasses(
    relationship: Relationship,
    filter: RowFilter,
    limit: number,
  ): Promise<{ ids: string[]; rows: number }> {
    const { byId: passing, rows } = await tallyMembers(this.access, relationship, filter, limit);
    const owners = rows < limit ? [...passing.keys()] : [];
    const all = await tallyOwners(this.access, relationship, owners);
    return { ids: owners.filter((key) => all.get(key)?.first === passing.get(key)?.first), rows };
  }

  private async byKeys(
    owner: ResourceType,
    relationship: Relationship,
    target: ResourceType,
    where: Predicate | null,
  ): Promise<RowFilter> {
    const ids = idsAskedFor(where);
    const inner = ids ? target.id.comparesTo(ids) : where && (await this.resolve(target, where));
    const found = await this.collect(relationship, target, inner);
    this.spend(found.rows, relationship);
    return relationship.isInverse
      ? relationship.keyOf(owner).holdsOneOf(found.ids)
      : relationship.pointingAt(target, found.ids);
  }
}

function idsAskedFor(where: Predicate | null): string[] | undefined {
  if (where?.kind === 'in' && where.field === 'id') return where.values.map(String);
  return where?.kind === 'compare' && where.field === 'id' && where.operator === '=='
    ? [String(where.value)]
    : undefined;
}

function resolveJoins(
  access: Access,
  type: ResourceType,
  predicate: Predicate | null,
): RowFilter | null | Promise<RowFilter> {
  return predicate && passesThrough(predicate)
    ? new JoinResolver(access).resolve(type, predicate)
    : (predicate as RowFilter | null);
}

/** A plan's filter as a store can run it for this caller. */
export function resolveFilter(
  access: Access,
  type: ResourceType,
  predicate: Predicate | null,
): RowFilter | null | Promise<RowFilter | null> {
  return predicate && type.registry.hasReadRules
    ? filterAsShown(access, type, predicate).then((shown) => resolveJoins(access, type, shown))
    : resolveJoins(access, type, predicate);
}

async function sortStep(access: Access, relationship: Relationship, route: string): Promise<SortJoin> {
  const { link, owner, target, isInverse, many } = relationship;
  const key = relationship.keyOf(isInverse ? owner : target);
  if (link.holder.type !== key.type || link.refPath?.isParallel) {
    const detail = `"${route}" is not stored in a way that a sort can pass through.`;
    throw queryFault('sort_not_allowed', 'sort', detail, { field: route });
  }
  const [path, targetPath] = isInverse ? [key.path, link.holder.path] : [link.holder.path, key.path];
  return {
    route,
    path,
    targetPath,
    keyType: key.type,
    many: link.holdsMany ? (isInverse ? 'targetPath' : 'path') : undefined,
    takes: many ? 'count' : isInverse ? 'first' : 'only',
    store: target.store,
    rows: target.allows('read')
      ? await access.select(target, { filter: link.refPath?.naming(owner.root) }).resolve()
      : null,
  };
}

/** The steps that a sort takes, each with the rows that the caller can read there. A count is a last step. */
export async function resolveSortJoins(
  access: Access,
  type: ResourceType,
  sort: readonly SortKey[],
): Promise<StoreQuery['joins']> {
  const steps = new Map<string, SortJoin>();
  for (const key of sort) {
    const names = [key.through ?? [], countedBy(key) ?? []].flat();
    let owner = type;
    for (const [index, name] of names.entries()) {
      const relationship = relationshipOf(owner, name);
      const route = names.slice(0, index + 1).join('.');
      steps.set(route, await sortStep(access, relationship, route));
      owner = relationship.target;
    }
  }
  const { limits } = access;
  const tooMany = (): Error =>
    pastLimit('sort_not_allowed', 'Too many rows match to be sorted through a relationship', limits, 'joinRows', {
      parameter: 'sort',
    });
  return { steps: [...steps.values()], mostRows: limits.joinRows, tooMany };
}
