// On a sharded cluster an `_id` is unique only within a shard, so two tenants can hold the same one.
import { isPlainObject, valueAt, type Members } from '../../../util/json';
import { runCommand } from '../../command';
import type { DbContext } from '../../db-context';
import type { Row, ShardKey } from '../../row';
import { isBehindMongos } from '../internals/driver';
import type { AnyModel } from '../types';
import { isSentAsRead } from '../write/guard';
import { isConnected, timeLimit, whenConnected } from './connection';
import { isUnauthorized } from './driver-errors';

/** A collection can be sharded, or get another key, while the server runs. */
const REMEMBER_MS = 60_000;

const remembered = new WeakMap<AnyModel, { until: number; paths: ShardKey }>();

async function askCluster(model: AnyModel, db: DbContext): Promise<ShardKey> {
  const filter = { _id: `${model.db.name}.${model.collection.name}` as never };
  const collections = model.db.getClient().db('config').collection('collections');
  const find = (): Promise<Members | null> => collections.findOne(filter, timeLimit(model, db));
  try {
    const entry = await runCommand(find, db, () => ({ target: 'config.collections', operation: 'findOne', filter }));
    return entry && !entry.unsplittable ? Object.keys(entry.key as Members) : [];
  } catch (error) {
    if (isUnauthorized(error)) return 'unknown';
    throw error;
  }
}

export function declaredShardKey({ schema }: AnyModel): string[] | undefined {
  const key = schema.get('shardKey');
  return isPlainObject(key) ? Object.keys(key) : undefined;
}

/** The paths of a model's shard key, from its schema or else from the cluster. It costs nothing without a cluster. */
export async function shardKeyOf(model: AnyModel, db: DbContext): Promise<ShardKey> {
  const declared = declaredShardKey(model);
  if (declared) return declared;
  if (!isConnected(model)) await whenConnected(model, db);
  if (!isBehindMongos(model.db.getClient())) return [];
  const known = remembered.get(model);
  if (known && known.until > Date.now()) return known.paths;
  const paths = await askCluster(model, db);
  remembered.set(model, { until: Date.now() + REMEMBER_MS, paths });
  return paths;
}

/** The condition that a row holds the same values at these paths as this one. It needs no cast. */
export function sameValuesAs({ stored }: Row, paths: readonly string[]): Members {
  const condition: Members = {};
  for (const path of paths) {
    const value = valueAt(stored, path.split('.')) ?? null;
    if (path === '_id' || isSentAsRead(value)) condition[path] = isPlainObject(value) ? { $eq: value } : value;
  }
  return condition;
}

/**
 * The condition that finds a whole stored row again, and no other: its `_id` with its shard key.
 * Where the shard key cannot be had, the paths of the scope that the row was read under take its place.
 */
export async function locatorOf(model: AnyModel, row: Row, db: DbContext): Promise<Members> {
  const shardKey = await shardKeyOf(model, db);
  return sameValuesAs(row, ['_id', ...(shardKey === 'unknown' ? (row.scopePaths ?? []) : shardKey)]);
}
