import type { Access } from '../access/access';
import { both, type Narrowing } from '../access/selection';
import { conjunctsOf } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';

/** No more candidates than this narrow a join, and a join that matches no more rows needs no narrowing. */
export const FEW_ROWS = 1000;

/** The rows that the rest of a filter leaves. Where they are few, a join reads only what they are related to. */
export class Candidates {
  constructor(
    readonly access: Access,
    readonly type: ResourceType,
    private readonly rest: Narrowing,
  ) {}

  get areNarrowed(): boolean {
    return Boolean(this.rest.filter ?? this.rest.conditions?.length);
  }

  passing(filter: RowFilter): Candidates {
    return new Candidates(this.access, this.type, { ...this.rest, filter: both(this.rest.filter, filter) });
  }

  /** Whether an index serves one of their tests, so that looking for them takes no scan. */
  async areIndexed(): Promise<boolean> {
    const { store, id } = this.type;
    const tests = conjunctsOf(this.rest.filter).filter((test) => test.kind === 'in' || test.kind === 'compare');
    // An index often starts with the tenant, which the scope gives.
    const scoped = await this.access.scopePaths(this.type);
    const isServed = (path: string): unknown => store.hasIndex([{ path, descending: false }], false, scoped);
    return tests.some(({ path }) => path === id.path || isServed(path));
  }

  /** The ids that they hold at a path. Undefined where there are more than `most`. */
  async idsAt(path: string, most = FEW_ROWS): Promise<string[] | undefined> {
    if (!this.areNarrowed) return undefined;
    const { ids, rows } = await this.access.select(this.type, this.rest).collectIds(path, most + 1);
    return Math.max(rows, ids.length) > most ? undefined : ids;
  }

  /** The rows of a target type that they are related to. */
  async relatedBy(relationship: Relationship, target: ResourceType, most?: number): Promise<RowFilter | undefined> {
    const { isInverse, holder } = relationship;
    const ids = await this.idsAt((isInverse ? relationship.keyOf(this.type) : holder).path, most);
    return ids && (isInverse ? relationship.pointingAt(this.type, ids) : relationship.keyOf(target).holdsOneOf(ids));
  }
}
