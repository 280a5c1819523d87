import type { ClientSchema, ResourceData } from '../../client/schema-types';
import { isBareRule } from '../../declare/bound-field';
import type { CompiledRegistry, ResourceType } from '../../schema/resource-type';
import { memoized } from '../../util/remembered';

function dataOf({ path, relationships, actions }: ResourceType): ResourceData {
  const reachable = [...relationships.values()].filter(({ field }) => !isBareRule(field));
  const targets = reachable.map(
    ({ name, targets, target }) => [name, targets.length > 1 ? null : target.type] as const,
  );
  const places = [...actions.values()].map(
    ({ name, kind }) => [name, kind === 'collectionAction' ? 'collection' : 'resource'] as const,
  );
  return {
    path,
    relationships: Object.fromEntries(targets),
    ...(places.length > 0 && { actions: Object.fromEntries(places) }),
  };
}

/** What a client needs at run time. A generated module holds it, and `api.as` takes it straight from here. */
export const clientSchemaOf = memoized(({ types }: CompiledRegistry): ClientSchema => ({
  resources: Object.fromEntries(types.map((type) => [type.type, dataOf(type)])),
}));
