import { queryFault } from '../query/parameters';
import { combine } from '../query/plan';
import type { ParameterClaims } from '../request/parameter-claims';
import type { Trash } from '../request/request-state';
import type { ResourceType } from '../schema/resource-type';
import type { RowFilter } from '../store/row-filter';
import type { DbContext } from '../store/db-context';
import type {
  CollectedIds,
  Found,
  Group,
  GroupQuery,
  StoreQuery,
  StoreSelection,
  Tallies,
  TallyQuery,
} from '../store/store-queries';
import { quote } from '../util/names';

/** What narrows the rows of a type, besides a scope. */
export interface Narrowing {
  readonly filter?: RowFilter | null;
  readonly conditions?: readonly unknown[];
  /** Set where deleted rows are asked for. */
  readonly trash?: Trash | undefined;
  readonly search?: string | null;
  /** The rows will be reached only from parents that the caller can read. */
  readonly isUnderParent?: boolean;
}

export function both(first: RowFilter | null | undefined, second: RowFilter | null | undefined): RowFilter | null {
  return first && second ? combine('and', [first, second]) : (first ?? second ?? null);
}

/** A query for a store, less the part that says which rows it is about. */
type Asking<Query> = Omit<Query, keyof StoreSelection>;

const NO_ROWS: Found = { rows: [], count: () => Promise.resolve(0) };

/** Some rows of a type, and every way to read them. `Access` makes one. */
export class Selection {
  constructor(
    private readonly type: ResourceType,
    private readonly db: DbContext,
    private readonly parameters: ParameterClaims,
    /** The selection as a store takes it. Null where the caller can read no row. */
    readonly resolve: () => Promise<StoreSelection | null>,
  ) {}

  find(query: Asking<StoreQuery>): Promise<Found> {
    return this.run(NO_ROWS, (rows) => this.type.store.find({ ...query, ...rows }, this.db));
  }

  async hasAtLeast(rows: number): Promise<boolean> {
    return (await this.find({ paths: [this.type.key.path], limit: rows })).rows.length >= rows;
  }

  groups(query: Asking<GroupQuery>): Promise<Group[]> {
    return this.run([], (rows) => this.type.store.groups?.({ ...query, ...rows }, this.db));
  }

  tally(query: Asking<TallyQuery>): Promise<Tallies> {
    return this.run({ byId: new Map(), rows: 0 }, (rows) => this.type.store.tally?.({ ...query, ...rows }, this.db));
  }

  /** It stops after `limit` rows. */
  collectIds(path: string, limit: number): Promise<CollectedIds> {
    return this.run({ ids: [], rows: 0 }, (rows) => this.type.store.collectIds(rows, path, limit, this.db));
  }

  private async run<Result>(
    nothing: Result,
    read: (rows: StoreSelection) => Promise<Result> | undefined,
  ): Promise<Result> {
    const rows = await this.resolve();
    try {
      return (rows && (await read(rows))) ?? nothing;
    } catch (error) {
      // A transaction filter may put a parameter's text into a condition. If it does not cast, the client is at fault.
      const value = this.type.store.uncastValue?.(error);
      const name = this.parameters.all.find((parameter) => parameter.value === value)?.name;
      if (name === undefined) throw error;
      throw queryFault('value_type_mismatch', name, `${quote(name)} has a value of the wrong type.`);
    }
  }
}
