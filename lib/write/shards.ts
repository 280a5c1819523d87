// On a sharded cluster two rows can have one id. A reference then means the row that shares its own values of the shard key.
import type { Access } from '../access/access';
import type { Relationship, ResourceType } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import { topLevelOf } from '../util/json';

/** Whether callers can give two rows the same id or key. Generated ObjectIds never repeat. */
const mayRepeat = (target: ResourceType, { hasKey }: Relationship): boolean =>
  hasKey || target.options.clientIds === true || target.key.type !== 'objectid';

const isStoredIn = ({ store }: ResourceType, path: string): boolean =>
  store.trail(path)?.every((step) => !step.virtual) === true;

/**
 * The paths at which a row and the target of its reference hold the same values: those of the target's shard key that both
 * have. Where ids cannot repeat, only a path of the caller's scope counts, since a key such as a date binds no two rows.
 */
export async function sharedPaths(
  access: Access,
  relationship: Relationship,
  target: ResourceType,
  scopePaths: readonly string[] = [],
): Promise<string[]> {
  const shardKey = await target.store.shardKey(access.db);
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

/** Refuses a caller's id that another shard holds, unless the shard key tells the two rows apart wherever that matters. */
export async function checkIdIsFree(access: Access, type: ResourceType, key: string): Promise<void> {
  const shardKey = await type.store.shardKey(access.db);
  const isMixedUp = ({ owner }: Relationship): boolean =>
    shardKey === 'unknown' || shardKey.some((path) => path !== type.store.key && !isStoredIn(owner, path));
  if (shardKey !== 'unknown' && !type.registry.referencesTo(type).some(isMixedUp)) return;
  const { root } = type;
  const twins = access.unscoped(root, { filter: root.key.holdsOneOf([key]), trash: 'with' });
  if ((await twins.find({ paths: [root.key.path], limit: 1 })).rows.length > 0)
    throw new RejectedWrite([{ path: type.store.key, reason: 'duplicate' }]);
}
