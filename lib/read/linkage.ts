import type { Access } from '../access/access';
import type { RelationshipObject, ResourceObject } from '../declare/contract';
import { queryFault } from '../query/parameters';
import type { QueryPlan } from '../query/plan';
import { isWithin } from '../util/json';
import { quote } from '../util/names';
import { treeOf } from './includes';
import { listRows, type CountMode, type Listing } from './list';
import { toOneReferences } from './members';
import { Presenter } from './presenter';
import { identify, identityNeeds, type Loaded } from './record-cache';
import { findOwner, rowSetOf, type Owned } from './related';
import { narrowedOne, type Target } from './target';

/** What a relationship URL answers with. */
export interface Linkage extends Owned {
  readonly data: RelationshipObject['data'];
  readonly included: ResourceObject[] | undefined;
  /** An inverse to-many has no bound on its size, so it is paged. */
  readonly listing: Listing | undefined;
}

export async function readLinkage(
  access: Access,
  target: Target,
  name: string,
  plan: QueryPlan,
  count: CountMode,
): Promise<Linkage> {
  const includes = access.request.parameters.has('include') ? plan.includes : null;
  const stray = includes?.find((path) => !isWithin(path, name));
  if (stray !== undefined) {
    throw queryFault(
      'include_not_allowed',
      'include',
      `Here an include path must start with "${name}", and ${quote(stray)} does not.`,
      { field: stray },
    );
  }
  const presenter = new Presenter(access, { fields: plan.fields, includes });
  const tree = treeOf(includes ?? []);
  const owned = await findOwner(
    access,
    await narrowedOne(access, target),
    name,
    tree.size > 0 ? presenter.needsOf(target.type) : undefined,
  );
  const { relationship } = owned;
  const loader = presenter.includeLoader(0);
  let data: Linkage['data'];
  let listing: Listing | undefined;
  if (relationship.isInverse) {
    const { target: type } = relationship;
    const needs = tree.size > 0 ? presenter.needsOf(type) : identityNeeds(type);
    let records: Loaded[];
    if (relationship.isHasOne) {
      const references = await toOneReferences(access, relationship, owned.row);
      await presenter.cache.load(references, () => needs);
      records = references.flatMap((reference) => presenter.cache.get(reference) ?? []);
      data = records.map(identify)[0] ?? null;
    } else {
      const order = access.request.visibleTypes.initialPlan(type, access.limits);
      listing = await listRows(access, rowSetOf(owned), { ...order, page: plan.page }, needs, count);
      records = listing.rows.map((row) => presenter.cache.add(type, row));
      data = records.map(identify);
    }
    for (const record of tree.size > 0 ? records : []) loader.showRecord(record);
    await loader.load(records, tree.get(name) ?? treeOf([]));
  } else {
    const owner = presenter.cache.add(target.type, owned.row);
    await loader.load([owner], tree);
    await presenter.cache.prepareLinkage([owner], () => [relationship]);
    data = presenter.linkageOf(owner, relationship);
  }
  return { ...owned, data, listing, included: includes ? await presenter.presentIncluded(loader.included) : undefined };
}
