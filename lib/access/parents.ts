// The `parent` option: a row can be read only by a caller who can read its parent.
import { pastLimit, type Limits } from '../query/limits';
import { equalledValues } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import type { DbContext } from '../store/db-context';
import { idTextsOf } from '../store/id-tests';
import type { Row } from '../store/row';
import type { RowFilter } from '../store/row-filter';
import { idOf } from '../store/to-json';
import { isPlainObject, valueAt } from '../util/json';
import { remembered } from '../util/remembered';
import { both, type Narrowing, type Selection } from './selection';
import { referringTo, sharedPaths } from './shards';

/** The part of `Access` that this needs. */
interface Reader {
  readonly db: DbContext;
  readonly limits: Limits;
  fieldsOf(type: ResourceType): VisibleFields;
  scopePaths(type: ResourceType): Promise<readonly string[]>;
  select(type: ResourceType, narrowing?: Narrowing): Selection;
}

function idsIn(filter: RowFilter, path: string): readonly string[] | undefined {
  if (filter.kind === 'and') return filter.operands.map((operand) => idsIn(operand, path)).find(Boolean);
  if (filter.kind === 'or') {
    const branches = filter.operands.map((operand) => idsIn(operand, path));
    return branches.includes(undefined) ? undefined : (branches as string[][]).flat();
  }
  if (filter.kind === 'native') return idsInCondition(filter.condition, path);
  if (!('type' in filter) || filter.path !== path) return undefined;
  return idTextsOf(filter) ?? equalledValues(filter)?.map(String);
}

function idsInCondition(condition: unknown, path: string): string[] | undefined {
  const value = valueAt(condition, [path]);
  const id = isPlainObject(value) || value instanceof RegExp ? undefined : idOf(value);
  return id === undefined ? undefined : [id];
}

/** The only ids that the rows of a read can have at a path, where the read says so. */
function idsAskedFor({ filter, conditions = [] }: Narrowing, path: string): readonly string[] | undefined {
  return (filter && idsIn(filter, path)) ?? conditions.map((each) => idsInCondition(each, path)).find(Boolean);
}

/** Works out, for one caller, which rows have a parent that they can read. */
export class Parents {
  private readonly ofAll = new Map<Relationship, Promise<RowFilter>>();

  constructor(private readonly access: Reader) {}

  /** The filter for one read. `own` selects its rows under every other rule. */
  async filterFor(link: Relationship, narrowing: Narrowing, own: Selection): Promise<RowFilter | null> {
    const { owner, holder } = link;
    if (narrowing.isUnderParent && (await this.sharedPaths(link)).length === 0) return null;
    const named = idsAskedFor(narrowing, holder.path);
    if (named) return this.under(link, named);
    const rowIds = idsAskedFor(narrowing, owner.key.path) ?? idsAskedFor(narrowing, owner.id.path);
    // The limit leaves room for an id that is on two rows, as it can be after an import.
    if (rowIds) return this.under(link, (await own.collectIds(holder.path, 2 * rowIds.length + 1)).ids);
    return remembered(this.ofAll, link, () => this.under(link, undefined));
  }

  /** Whether the caller can read the parent of a whole row, which need not be stored yet. */
  async isReadable(link: Relationship, row: Row): Promise<boolean> {
    const { target } = link;
    const keys = link.keysOf(row.asStored);
    const filter = link.keyOf(target).holdsOneOf(keys);
    const sameShard = target.store.sameValuesAs(row, await this.sharedPaths(link));
    return target.allows('read') && this.access.select(target, { filter: both(filter, sameShard) }).hasAtLeast(1);
  }

  private async sharedPaths(link: Relationship): Promise<string[]> {
    return sharedPaths(this.access.db, link, link.target, await this.access.scopePaths(link.target));
  }

  /** The rows under those of these parents that the caller can read. With no keys, it lists all such parents. */
  private async under(link: Relationship, keys: readonly string[] | undefined): Promise<RowFilter> {
    const { target } = link;
    const { limits } = this.access;
    if (keys?.length === 0 || !target.allows('read')) return link.pointingAt(target, []);
    const key = link.keyOf(target);
    const paths = await this.sharedPaths(link);
    const parents = this.access.select(target, { filter: keys && key.holdsOneOf(keys) });
    const most = Math.max(limits.joinRows, keys?.length ?? 0);
    const { rows, matched = rows } = await parents.find({ paths: [key.path, ...paths], limit: most + 1 });
    if (matched.length <= most) return referringTo(link, target, rows, paths);
    const advice = this.access.fieldsOf(link.owner).relationship(link.name) ? `. Filter them by "${link.name}"` : '';
    const subject = `You can read the "${link.owner.type}" of too many parents for them all to be listed${advice}`;
    throw pastLimit('filter_complexity_exceeded', subject, limits, 'joinRows', { parameter: 'filter' });
  }
}
