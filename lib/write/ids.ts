// The id of a record that a request creates or updates.
import type { Access } from '../access/access';
import { isStoredIn, referringTo, sharedPaths, valuesText } from '../access/shards';
import type { SentResource } from '../document/request-document';
import { failureAt } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import { EXPECTED } from '../query/scalars';
import type { Target } from '../read/target';
import type { Relationship, ResourceType } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import type { Row } from '../store/row';
import { quote } from '../util/names';

export function checkId(type: ResourceType, expected: string, { id }: SentResource): void {
  if (id === undefined || type.id.canonical(id) === type.id.canonical(expected)) return;
  throw failureAt(
    '/data/id',
    'id_mismatch',
    `The id in the body is not the id of the resource at this URL, which is ${quote(expected)}.`,
  );
}

/** The values that a new record starts with: the selector's, and its id. */
export function seedsOf(type: ResourceType, target: Target, sent: SentResource): Map<string, unknown> {
  const seeds = new Map(target.values);
  const selected = target.id ?? (seeds.has(type.id.path) ? String(seeds.get(type.id.path)) : undefined);
  if (selected !== undefined) checkId(type, selected, sent);
  else if (sent.id !== undefined && !type.options.clientIds) {
    throw failureAt(
      '/data/id',
      'client_id_not_allowed',
      `The server gives resources of type "${type.type}" their ids. Leave "id" out.`,
    );
  }
  const id = selected ?? sent.id;
  if (id === undefined) return seeds;
  // A URL cannot hold these as a segment.
  const value = /^\.{0,2}$/.test(id) ? undefined : type.id.parse(id);
  if (value !== undefined) return seeds.set(type.id.path, value);
  if (selected !== undefined) throw new ResourceNotFound(type.resource, id);
  throw failureAt(
    '/data/id',
    'invalid_field_value',
    `"id" takes ${type.id.type === 'string' ? 'text other than "", "." and ".."' : EXPECTED[type.id.type]}.`,
  );
}

/** Refuses a caller's id that another shard holds, unless the shard key tells the two rows apart wherever that matters. */
export async function checkIdIsFree(access: Access, type: ResourceType, key: string): Promise<void> {
  const shardKey = await type.store.shardKey(access.db);
  const isMixedUp = ({ owner }: Relationship): boolean =>
    shardKey === 'unknown' || shardKey.some((path) => path !== type.store.key && !isStoredIn(owner, path));
  if (shardKey !== 'unknown' && !type.registry.referencesTo(type).some(isMixedUp)) return;
  const { root } = type;
  const twins = access.unscoped(root, { filter: root.key.holdsOneOf([key]), trash: 'with' });
  if (await twins.hasAtLeast(1)) throw new RejectedWrite([{ path: type.store.key, reason: 'duplicate' }]);
}

/** Refuses a chosen id or key that the rows of an earlier parent still hold, since their new parent would open them. */
export async function checkAdoptsNothing(
  access: Access,
  type: ResourceType,
  { before, after, seeds }: { before: Row | undefined; after: Row; seeds: ReadonlyMap<string, unknown> | undefined },
): Promise<void> {
  for (const link of type.registry.parentLinks) {
    const { target, owner } = link;
    if (target.store.collection !== type.store.collection) continue;
    const { path, type: keyType } = link.keyOf(target);
    const isGenerated = !link.hasKey && keyType === 'objectid' && !seeds?.has(path);
    if (isGenerated) continue;
    const shared = await sharedPaths(access.db, link, target);
    if (before && valuesText(before, [path, ...shared]) === valuesText(after, [path, ...shared])) continue;
    const orphans = access.unscoped(owner, { filter: referringTo(link, target, [after], shared), trash: 'with' });
    if (await orphans.hasAtLeast(1)) throw new RejectedWrite([{ path, reason: 'duplicate' }]);
  }
}
