import type { Access } from '../access/access';
import { both, type Narrowing } from '../access/selection';
import { pastLimit } from '../query/limits';
import { isNearTest, nodeOf, type CountTest, type FilterNode, type JoinTest } from '../query/nodes';
import { combine, conjunctsOf, equalledValues, type Predicate } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import type { CollectedIds } from '../store/store-queries';
import { Candidates, FEW_ROWS } from './candidates';
import { countAll, countedKey, ownersPassing, type Counts } from './count-filter';
import { relationshipOf, tallyMembers, tallyOwners, tallyRows } from './members';
import { testAsShown } from './ruled-queries';

/** A look for this many rows costs little, even where it is in vain. */
const BATCH = 100;

/** How many rows a test tends to read. The cheaper tests go first, so that they can narrow the others. */
function costOf(filter: FilterNode): number {
  if (filter.kind === 'not') return costOf(filter.operand);
  if ('operands' in filter) return Math.max(0, ...filter.operands.map(costOf));
  return filter.kind === 'count' ? 2 : Number(filter.kind === 'related' && !idsAskedFor(filter.where));
}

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

  /** The result is right only for the candidates. */
  async resolve(rows: Candidates, filter: FilterNode): Promise<RowFilter> {
    const { access, type } = rows;
    if (filter.kind === 'related') return this.related(rows, filter);
    if (filter.kind === 'count') return testAsShown(access, type, filter.test, () => this.counted(rows, filter));
    if (filter.kind === 'not') return { kind: 'not', operand: await this.resolve(rows, filter.operand) };
    if (!('operands' in filter)) return type.registry.hasReadRules ? testAsShown(access, type, filter) : filter;
    const isAnd = filter.kind === 'and';
    const operands: RowFilter[] = [];
    for (const operand of isAnd ? conjunctsOf(filter).sort((a, b) => costOf(a) - costOf(b)) : filter.operands) {
      const { rowsLeft } = this;
      const resolved = await this.resolve(rows, operand);
      operands.push(resolved);
      if (isAnd && !isNearTest(operand) && rowsLeft - this.rowsLeft <= FEW_ROWS) rows = rows.passing(resolved);
    }
    return { kind: filter.kind, operands };
  }

  private async counted(rows: Candidates, { relationship: name, test }: CountTest): Promise<RowFilter> {
    const relationship = relationshipOf(rows.type, name);
    const known = this.counts.get(relationship);
    const owners = known ? undefined : await rows.idsAt(countedKey(relationship).path);
    const counts = known ?? (await countAll(this.access, relationship, this.rowsLeft + 1, owners));
    if (!owners) this.counts.set(relationship, counts);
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

  private async related(rows: Candidates, { relationship: name, where }: JoinTest): Promise<RowFilter> {
    const relationship = relationshipOf(rows.type, name);
    const branches: RowFilter[] = [];
    for (const target of relationship.targets) {
      const direct = relationship.isInverse ? undefined : await this.withoutQuery(relationship, target, where);
      if (direct) branches.push(direct);
      // Only the target's own collation can say which ids a text matches.
      if (!direct || (where && target.id.type === 'string' && target.store.hasCollation))
        branches.push(await this.byKeys(rows, relationship, target, where));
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
    most = Infinity,
  ): Promise<CollectedIds> {
    const limit = Math.min(most, this.rowsLeft) + 1;
    const { link, isInverse, isHasOne, hasOneMemberAtMost } = relationship;
    if (!isInverse) return this.access.select(target, { filter }).collectIds(relationship.keyOf(target).path, limit);
    if (isHasOne && filter && !hasOneMemberAtMost) return this.whoseFirstPasses(relationship, filter, limit);
    if (!link.refPath) return this.access.select(target, { filter }).collectIds(link.holder.path, limit);
    const { byId, rows } = await tallyRows(this.access, relationship, filter, limit);
    return { ids: [...byId.keys()], rows };
  }

  /** A has-one passes when the first member that passes is the first of all. */
  private async whoseFirstPasses(relationship: Relationship, filter: RowFilter, limit: number): Promise<CollectedIds> {
    const { byId: passing, rows } = await tallyMembers(this.access, relationship, filter, limit);
    const owners = rows < limit ? [...passing.keys()] : [];
    const all = await tallyOwners(this.access, relationship, owners);
    return { ids: owners.filter((key) => all.get(key)?.first === passing.get(key)?.first), rows };
  }

  private async byKeys(owners: Candidates, relationship: Relationship, target: ResourceType, where: FilterNode | null) {
    const ids = idsAskedFor(where);
    const mayNarrow = !ids && owners.areNarrowed;
    const among = mayNarrow && (await owners.areIndexed()) ? await owners.relatedBy(relationship, target, BATCH) : null;
    const targets = new Candidates(this.access, target, { filter: among });
    const inner = ids ? target.id.comparesTo(ids) : where && (await this.resolve(targets, where));
    // A longer look for the candidates pays only if the join turns out to be large.
    const most = mayNarrow && !among ? Math.min(FEW_ROWS, this.rowsLeft) : Infinity;
    let found = await this.collect(relationship, target, both(among, inner), most);
    if (found.rows > most)
      found = await this.collect(relationship, target, both(await owners.relatedBy(relationship, target), inner));
    this.spend(found.rows, relationship);
    return relationship.isInverse
      ? relationship.keyOf(owners.type).holdsOneOf(found.ids)
      : relationship.pointingAt(target, found.ids);
  }
}

const idsAskedFor = (where: FilterNode | null): string[] | undefined =>
  where && 'type' in where && where.field === 'id' ? equalledValues(where)?.map(String) : undefined;

/** A plan's filter as a store can run it for this caller, on the rows of a set. */
export function resolveFilter(
  access: Access,
  type: ResourceType,
  filter: Predicate | null,
  set: Narrowing = {},
): Promise<RowFilter> | null {
  return filter && new JoinResolver(access).resolve(new Candidates(access, type, set), nodeOf(filter));
}
