import { isDeepStrictEqual } from 'node:util';
import type { ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import type { RowFilter } from '../store/row-filter';
import { groupedBy } from '../util/remembered';
import type { Access, Scope } from './access';
import type { Selection } from './selection';
import { isSharded, refuseTwins } from './shards';

export interface TypedRow {
  readonly type: ResourceType;
  readonly row: Row;
}

export const rowsByType = (records: readonly TypedRow[]): [ResourceType, Row[]][] =>
  [...groupedBy(records, ({ type }) => type)].map(([type, ofType]) => [type, ofType.map(({ row }) => row)]);

/** Judges conditions on the rows of one response, with at most one query for each distinct condition. */
export class ScopeEvaluator {
  private readonly known: { type: ResourceType; condition: object; keys: ReadonlySet<string> }[] = [];

  constructor(
    private readonly access: Access,
    private readonly records: readonly TypedRow[],
  ) {}

  /** A test of whether a row of this type lies inside a scope. */
  async inside(type: ResourceType, scope: Scope): Promise<(row: Row) => boolean> {
    if (!scope) return () => false;
    const passing: ReadonlySet<string>[] = [];
    for (const condition of scope) passing.push(await this.keysMeeting(ownerOf(type, condition), condition));
    return ({ key }) => passing.every((keys) => keys.has(key));
  }

  private async keysMeeting(type: ResourceType, condition: object): Promise<ReadonlySet<string>> {
    const known = this.known.find((each) => each.type === type && isDeepStrictEqual(each.condition, condition));
    if (known) return known.keys;
    const rows = this.records.filter((each) => each.type === type || each.type.base === type).map(({ row }) => row);
    const passing =
      (await type.store.matching(rows, condition, this.access.db)) ?? (await this.lookUp(type, rows, condition));
    const keys = new Set(passing.map(({ key }) => key));
    this.known.push({ type, condition, keys });
    return keys;
  }

  private async lookUp(type: ResourceType, rows: readonly Row[], condition: object): Promise<Row[]> {
    const keys = type.key.holdsOneOf(rows.map(({ key }) => key));
    const query = { paths: [type.key.path], limit: rows.length + 1 };
    const scope = ((await this.access.scope(type, 'read')) || []).filter((each) => each !== type.softDelete?.live);
    const select = (filter: RowFilter, conditions = scope): Selection =>
      this.access.unscoped(type, { filter, conditions, trash: 'with' });
    // The scope must keep out another shard's row with the same key, or that row could pass in the place of this one.
    if (await isSharded(type, this.access.db)) await refuseTwins(type, (await select(keys).find(query)).rows, select);
    return (await select(keys, [...scope, condition]).find(query)).rows;
  }
}

/** A condition on the base's paths is judged once for the base and all of its subtypes. */
function ownerOf(type: ResourceType, condition: object): ResourceType {
  const { base } = type;
  if (!base) return type;
  const paths = type.store.pathsIn([condition]);
  return paths !== 'all' && paths.every((path) => base.store.root.members?.has(path)) ? base : type;
}
