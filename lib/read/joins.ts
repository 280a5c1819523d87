import type { Access } from '../access/access';
import { pastLimit } from '../query/limits';
import { nodeOf, type CountTest, type FilterNode, type JoinTest } from '../query/nodes';
import { combine, equalledValues, type Predicate } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import { countAll, ownersPassing, type Counts } from './count-filter';
import { relationshipOf, tallyMembers, tallyOwners, tallyRows } from './members';
import { testAsShown } from './ruled-queries';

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

  async resolve(type: ResourceType, filter: FilterNode): Promise<RowFilter> {
    if (filter.kind === 'related') return this.related(type, filter);
    if (filter.kind === 'count') return testAsShown(this.access, type, filter.test, () => this.counted(type, filter));
    if (filter.kind === 'not') return { kind: 'not', operand: await this.resolve(type, filter.operand) };
    if (!('operands' in filter)) return type.registry.hasReadRules ? testAsShown(this.access, type, filter) : filter;
    const operands: RowFilter[] = [];
    for (const operand of filter.operands) operands.push(await this.resolve(type, operand));
    return { kind: filter.kind, operands };
  }

  private async counted(owner: ResourceType, { relationship: name, test }: CountTest): Promise<RowFilter> {
    const relationship = relationshipOf(owner, name);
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

  private async related(owner: ResourceType, { relationship: name, where }: JoinTest): Promise<RowFilter> {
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
    where: FilterNode | null,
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
    const { link, isInverse, isHasOne, hasOneMemberAtMost } = relationship;
    if (!isInverse) return this.access.select(target, { filter }).collectIds(relationship.keyOf(target).path, limit);
    if (isHasOne && filter && !hasOneMemberAtMost) return this.whoseFirstPasses(relationship, filter, limit);
    if (!link.refPath) return this.access.select(target, { filter }).collectIds(link.holder.path, limit);
    const { byId, rows } = await tallyRows(this.access, relationship, filter, limit);
    return { ids: [...byId.keys()], rows };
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
    where: FilterNode | null,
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

const idsAskedFor = (where: FilterNode | null): string[] | undefined =>
  where && 'type' in where && where.field === 'id' ? equalledValues(where)?.map(String) : undefined;

/** A plan's filter as a store can run it for this caller. */
export function resolveFilter(access: Access, type: ResourceType, filter: Predicate | null): Promise<RowFilter> | null {
  return filter && new JoinResolver(access).resolve(type, nodeOf(filter));
}
