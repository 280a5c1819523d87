import type { Access } from '../access/access';
import { pastLimit } from '../query/limits';
import { countedBy } from '../query/nodes';
import { sortFault } from '../query/parameters';
import type { SortKey } from '../query/plan';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { SortJoin, SortJoins } from '../store/store-queries';
import { relationshipOf } from './members';

async function sortStep(access: Access, relationship: Relationship, route: string): Promise<SortJoin> {
  const { link, owner, target, isInverse, many } = relationship;
  const key = relationship.keyOf(isInverse ? owner : target);
  if (link.holder.type !== key.type || link.refPath?.isParallel)
    throw sortFault(`"${route}" is not stored in a way that a sort can pass through.`, route);
  const [path, targetPath] = isInverse ? [key.path, link.holder.path] : [link.holder.path, key.path];
  const { parent } = target;
  const isUnderParent =
    isInverse && parent?.target === owner && parent.holder.path === link.holder.path && !access.request.trash;
  return {
    route,
    path,
    targetPath,
    keyType: key.type,
    many: link.holdsMany ? (isInverse ? 'targetPath' : 'path') : undefined,
    takes: many ? 'count' : isInverse ? 'first' : 'only',
    store: target.store,
    rows: target.allows('read')
      ? await access.select(target, { filter: link.refPath?.naming(owner.root), isUnderParent }).resolve()
      : null,
  };
}

/** The relationships that a key passes through. A count is a last step. */
const namesIn = (key: SortKey): string[] => [key.through ?? [], countedBy(key) ?? []].flat();

/** The steps that a sort takes, each with the rows that the caller can read there. */
export async function resolveSortJoins(
  access: Access,
  type: ResourceType,
  sort: readonly SortKey[],
): Promise<SortJoins> {
  const steps = new Map<string, SortJoin>();
  for (const names of sort.map(namesIn)) {
    let owner = type;
    for (const [index, name] of names.entries()) {
      const relationship = relationshipOf(owner, name);
      const route = names.slice(0, index + 1).join('.');
      steps.set(route, await sortStep(access, relationship, route));
      owner = relationship.target;
    }
  }
  const { limits } = access;
  const subject = 'Too many rows match to be sorted through a relationship';
  return {
    keys: sort.map((key) => ({ ...key, route: namesIn(key).join('.'), isCount: countedBy(key) !== undefined })),
    steps: [...steps.values()],
    mostRows: limits.joinRows,
    tooMany: () => pastLimit('sort_not_allowed', subject, limits, 'joinRows', { parameter: 'sort' }),
  };
}
