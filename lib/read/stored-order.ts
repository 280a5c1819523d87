import type { Access, Read } from '../access/access';
import { both } from '../access/selection';
import type { ResourceType } from '../schema/resource-type';
import type { KeyPath } from '../store/id-path';
import type { Found } from '../store/store-queries';

/** The keys that an `ordered` to-many stores. */
export interface StoredOrder {
  readonly key: KeyPath;
  readonly keys: readonly string[];
}

/** Reads one page in a stored order. The first read learns which members match, so that hidden ones leave no gaps. */
export async function findInOrder(access: Access, type: ResourceType, read: Read, order: StoredOrder): Promise<Found> {
  const { filter, conditions, trash, offset = 0, limit } = read;
  const keys = [...new Set(order.keys)];
  const matches = await access.find(type, {
    filter,
    conditions,
    trash,
    paths: [order.key.path],
    limit: Math.max(keys.length, 1),
  });
  const primaryKeys = new Map(matches.rows.map((row) => [order.key.keysOf(row)[0], row.key]));
  const all = keys.flatMap((key) => primaryKeys.get(key) ?? []);
  const page = all.slice(offset, offset + limit);
  const onPage = {
    ...read,
    filter: both(filter, type.key.holdsOneOf(page)),
    sort: undefined,
    offset: 0,
    handlerLimit: undefined,
  };
  const { rows } = page.length > 0 ? await access.find(type, onPage) : { rows: [] };
  const byKey = new Map(rows.map((row) => [row.key, row]));
  return { rows: page.flatMap((key) => byKey.get(key) ?? []), matched: page, count: () => Promise.resolve(all.length) };
}
