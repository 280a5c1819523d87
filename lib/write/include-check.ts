import type { Access } from '../access/access';
import { treeOf, type IncludeTree } from '../read/includes';
import { Presenter } from '../read/presenter';
import type { ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';

/** The most resources that these paths can include for one record of a type. Infinity where only a read can tell. */
async function mostIncluded(access: Access, type: ResourceType, tree: IncludeTree, row?: Row): Promise<number> {
  let most = 0;
  for (const [name, next] of tree) {
    const relationship = access.fieldsOf(type).relationship(name);
    if (!relationship || relationship.isInverse || relationship.isPolymorphic || (!row && relationship.many))
      return Infinity;
    const { target } = relationship;
    const count = row ? relationship.referencesOf(row).length : 1;
    if (count === 0 || !target.allows('read')) continue;
    if (target.subtypes.length > 0) return Infinity;
    // A scope may refuse the request, and that too must come before the write.
    await access.scope(target, 'read');
    most += count * (1 + (await mostIncluded(access, target, next)));
  }
  return most;
}

/** An include past its limit is a 400, and a 400 must leave nothing written. So this runs on the result before it is saved. */
export async function checkIncludes(
  access: Access,
  type: ResourceType,
  result: Row,
  includes: readonly string[],
): Promise<void> {
  if ((await mostIncluded(access, type, treeOf(includes), result)) <= access.limits.included) return;
  const presenter = new Presenter(access, { fields: access.request.plan.fields, includes });
  await presenter.loadIncludes([presenter.cache.add(type, result)]);
}
