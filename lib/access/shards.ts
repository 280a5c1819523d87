// On a sharded cluster two rows can have one id. A reference then means the row that shares its own values of the shard key.
import { failure } from '../errors/catalogue';
import { combine } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { DbContext } from '../store/db-context';
import { mayBeSharded, type Row } from '../store/row';
import type { RowFilter } from '../store/row-filter';
import { toJson } from '../store/to-json';
import { topLevelOf, valueAt } from '../util/json';
import { quote } from '../util/names';
import { groupedBy } from '../util/remembered';
import type { Selection } from './selection';

export async function isSharded({ store }: ResourceType, db: DbContext): Promise<boolean> {
  return mayBeSharded(await store.shardKey(db));
}

/**
 * A caller of several tenants may see two rows with one key. A response and its checks know a row by its key alone,
 * so they cannot have both. `select` narrows the rows that these came from.
 */
export async function refuseTwins(
  type: ResourceType,
  rows: readonly Row[],
  select: (filter: RowFilter) => Selection,
): Promise<void> {
  const lastByKey = new Map(rows.map((row, index) => [row.key, index]));
  const repeated = rows.find(({ key }, index) => lastByKey.get(key) !== index);
  if (!repeated) return;
  // A scan can also meet one row twice, when a write moves it.
  if (!(await select(type.key.holdsOneOf([repeated.key])).hasAtLeast(2))) return;
  const id = type.id === type.key ? `the id ${quote(repeated.key)}` : 'the same primary key';
  throw failure(
    'duplicate_key',
    `Two resources of type "${type.type}" that you can read have ${id}. This request needs a scope of one tenant.`,
  );
}

/** Whether callers can give two rows the same id or key. Generated ObjectIds never repeat. */
export const mayRepeat = (target: ResourceType, { hasKey }: Relationship): boolean =>
  hasKey || target.options.clientIds === true || target.key.type !== 'objectid';

export const isStoredIn = ({ store }: ResourceType, path: string): boolean =>
  store.trail(path)?.every((step) => !step.virtual) === true;

/**
 * The paths at which a row and the target of its reference hold the same values: those of the target's shard key that both
 * have. Where ids cannot repeat, only a path of the caller's scope counts, since a key such as a date binds no two rows.
 */
export async function sharedPaths(
  db: DbContext,
  relationship: Relationship,
  target: ResourceType,
  scopePaths: readonly string[] = [],
): Promise<string[]> {
  const shardKey = await target.store.shardKey(db);
  if (shardKey === 'unknown') return [];
  const isBinding = (path: string): boolean => mayRepeat(target, relationship) || scopePaths.includes(topLevelOf(path));
  return shardKey.filter(
    (path) =>
      path !== target.store.key &&
      path !== relationship.keyOf(target).path &&
      isStoredIn(relationship.owner, path) &&
      isBinding(path),
  );
}

/** The values of a row at some paths, as text. */
export const valuesText = ({ stored }: Row, paths: readonly string[]): string =>
  JSON.stringify(paths.map((path) => toJson(valueAt(stored, path.split('.')))));

/** The rows that refer to one of these targets, and share its values at the `sharedPaths`. */
export function referringTo(
  relationship: Relationship,
  type: ResourceType,
  targets: readonly Row[],
  paths: readonly string[],
): RowFilter {
  const byShard = groupedBy(targets, (row) => valuesText(row, paths));
  const branches = Array.from(byShard.values(), (rows): RowFilter => {
    const pointing = relationship.pointingAt(type, new Set(rows.flatMap(relationship.keyOf(type).keysOf)));
    const sameShard = relationship.owner.store.sameValuesAs(rows[0], paths);
    return sameShard ? { kind: 'and', operands: [pointing, sameShard] } : pointing;
  });
  return combine('or', branches);
}
