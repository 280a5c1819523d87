import type { Access } from '../access/access';
import { ScopeEvaluator, type TypedRow } from '../access/scope-evaluator';
import { Loaded, RecordCache } from '../read/record-cache';
import type { Relationship } from '../schema/resource-type';

/** What the checks of a write ask the database. The rows of a bulk write share one, so each question is asked once. */
export class Lookups {
  readonly evaluator: ScopeEvaluator;
  /** The targets that the body names and the caller can read, by identity. */
  readonly targets = new Map<string, TypedRow>();
  private readonly followed = new Set<string>();
  private knownTargets: RecordCache | undefined;

  constructor(
    private readonly access: Access,
    /** The stored rows that are to be written. */
    private readonly records: readonly TypedRow[],
  ) {
    this.evaluator = new ScopeEvaluator(access, records);
  }

  /** The targets of references that have been looked up so far. */
  get cache(): RecordCache {
    return (this.knownTargets ??= new RecordCache(this.access));
  }

  /** Whether one of the rows meets these conditions. */
  async meets({ type, row }: TypedRow, conditions: readonly object[]): Promise<boolean> {
    if (this.records.length === 1) return type.store.matches(row, conditions, this.access.db);
    return (await this.evaluator.inside(type, conditions))(row);
  }

  /** What a row's references lead to. The first row to ask about a relationship asks for all of them. */
  async linkage(record: TypedRow, relationships: readonly Relationship[]): Promise<RecordCache> {
    const { cache } = this;
    const names = relationships.map(({ name }) => name);
    const records = names.every((name) => this.followed.has(name)) ? [record] : [record, ...this.records];
    for (const name of names) this.followed.add(name);
    await cache.prepareLinkage(
      records.map(({ type, row }) => new Loaded(type, row)),
      (type) => names.flatMap((name) => type.relationships.get(name) ?? []),
    );
    return cache;
  }
}
