import { keyOrder } from '../store/id-tests';
import { pastLimit } from '../query/limits';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { Access } from '../access/access';
import { withPaths, type Needs } from '../store/store-queries';
import { groupedBy, remembered } from '../util/remembered';
import { membersFilter } from './members';
import { referencesOf, type Loaded, type RecordCache } from './record-cache';

/** Include paths, with their shared beginnings merged. */
export type IncludeTree = Map<string, IncludeTree>;

export function treeOf(paths: readonly string[]): IncludeTree {
  const root: IncludeTree = new Map();
  for (const path of paths) {
    let tree = root;
    for (const name of path.split('.')) tree = remembered(tree, name, (): IncludeTree => new Map());
  }
  return root;
}

/** One relationship, followed from some records. */
interface Step {
  readonly relationship: Relationship;
  readonly owners: Loaded[];
  readonly next: IncludeTree;
}

/** Loads the included resources with at most one query for each relationship path. */
export class IncludeLoader {
  readonly included: Loaded[] = [];

  constructor(
    private readonly access: Access,
    private readonly cache: RecordCache,
    private readonly needsOf: (type: ResourceType) => Needs,
    /** How many records the response holds beside the included ones. */
    private readonly primaryCount: number,
  ) {}

  async load(records: readonly Loaded[], tree: IncludeTree): Promise<void> {
    let pending = this.stepsFrom(records, tree);
    while (pending.length > 0) {
      // The ends of paths wait for the rest, so that a type reached by two paths takes one query.
      const leading = pending.filter(({ next }) => next.size > 0);
      const now = leading.length > 0 ? leading : pending;
      pending = pending.filter((step) => !now.includes(step));
      await this.fetch(now);
      for (const step of now) pending.push(...this.stepsFrom(this.show(step), step.next));
    }
  }

  showRecord(record: Loaded): void {
    if (record.isShown) return;
    record.isShown = true;
    if (this.included.push(record) > this.access.limits.included) throw this.tooMany();
  }

  private tooMany(): Error {
    const subject = 'The response would include too many resources';
    return pastLimit('include_not_allowed', subject, this.access.limits, 'included', { parameter: 'include' });
  }

  private stepsFrom(records: Iterable<Loaded>, tree: IncludeTree): Step[] {
    const steps: Step[] = [];
    for (const [name, next] of tree) {
      // Subtypes share a step for a relationship that they inherit.
      const followed = groupedBy(records, ({ type }) => this.access.fieldsOf(type).relationship(name)?.original);
      for (const [relationship, owners] of followed) if (relationship) steps.push({ relationship, owners, next });
    }
    return steps;
  }

  private async fetch(steps: readonly Step[]): Promise<void> {
    const references: Reference[] = [];
    const tasks: (() => Promise<void>)[] = [];
    for (const step of steps) {
      if (step.relationship.isInverse) tasks.push(() => this.fetchInverse(step));
      else
        for (const owner of step.owners)
          for (const each of referencesOf(owner, step.relationship))
            if (each.target?.allows('read')) references.push(each);
    }
    tasks.push(() => this.cache.load(references, this.needsOf, this.access.limits.included - this.included.length));
    await this.access.each(tasks, (task) => task());
  }

  private async fetchInverse({ relationship, owners }: Step): Promise<void> {
    const { name, target, owner, link, isHasOne } = relationship;
    const { keysOf } = relationship.keyOf(owner);
    const members = new Map<string, Loaded[]>();
    for (const record of owners) {
      if (record.inverse?.has(name)) continue;
      const list: Loaded[] = [];
      for (const key of keysOf(record.row)) members.set(key, list);
      (record.inverse ??= new Map()).set(name, list);
    }
    if (members.size === 0 || !target.allows('read')) return;
    const { paths, hydrate } = withPaths(this.needsOf(target), link.paths);
    const most = this.access.limits.included + this.primaryCount;
    const filter = await membersFilter(this.access, relationship, [...members.keys()]);
    const { rows } = await this.access.find(target, { filter, paths, hydrate, limit: most + 1 });
    if (rows.length > most) throw this.tooMany();

    for (const row of rows) {
      const record = this.cache.add(target, row);
      for (const key of link.keysHeld(row, owner.root)) {
        const list = members.get(key);
        if (list && list.at(-1) !== record) list.push(record);
      }
    }
    // Sorted here, because a sort in the query could steer it away from the index on the reference.
    const order = keyOrder(target.key.type);
    for (const list of members.values()) {
      list.sort((a, b) => order(a.row.key, b.row.key));
      // The first member of one owner can be a later member of another.
      if (isHasOne) list.splice(1);
    }
  }

  /** Puts what a step reached into the response, and gives it for the steps after it. */
  private show({ relationship, owners, next }: Step): Set<Loaded> {
    const reached = new Set<Loaded>();
    const reach = (record: Loaded | undefined): void => {
      if (!record?.type.allows('read')) return;
      this.showRecord(record);
      if (next.size > 0) reached.add(record);
    };
    for (const owner of owners) {
      if (relationship.isInverse) owner.inverse?.get(relationship.name)?.forEach(reach);
      else for (const reference of referencesOf(owner, relationship)) reach(this.cache.get(reference));
    }
    return reached;
  }
}
