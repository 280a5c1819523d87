import { isJoined } from '../query/nodes';
import type { SortKey } from '../query/plan';
import { resolveLimits } from '../query/limits';
import { isWithin } from '../util/json';
import { checkOptionNames } from '../util/names';
import { remembered } from '../util/remembered';
import { Runtime, type Registry } from './registry';
import type { ResourceType } from './resource-type';
import { widestTypes } from './visible-types';

/** An index that the declarations call for. */
export interface MissingIndex {
  /** The name of the model whose schema lacks it. */
  model: string;
  /** What to pass to `schema.index`. For a field that lists `=near=` or `=within=`, the direction is the text `2dsphere`. */
  keys: Record<string, 1 | -1>;
  /** The requests that it would serve. */
  reasons: string[];
}

type Key = Pick<SortKey, 'path' | 'descending'>;

/** Lists the indexes that default sorts, public ids, places, `Inverse` paths and `onDelete` need and the schemas lack. It creates none. */
export function missingIndexes(options: { registry?: Registry } = {}): MissingIndex[] {
  checkOptionNames(options, ['registry'], 'missingIndexes');
  const registry = (options.registry ?? Runtime).compiled;
  const missing = new Map<string, MissingIndex>();
  const add = (type: ResourceType, keys: MissingIndex['keys'], reason: string): void => {
    const signature = JSON.stringify([type.store.name, keys]);
    remembered(missing, signature, () => ({ model: type.store.name, keys, reasons: [] })).reasons.push(reason);
  };
  const want = (type: ResourceType, wanted: readonly Key[], reason: string, forSort = false): void => {
    if (type.store.hasIndex(wanted, forSort) !== false) return;
    add(type, Object.fromEntries(wanted.map(({ path, descending }) => [path, descending ? -1 : 1] as const)), reason);
  };
  const on = ({ path }: { path: string }): Key[] => [{ path, descending: false }];

  for (const type of registry.types) {
    const { sort } = widestTypes(registry).initialPlan(type, resolveLimits(type.limits));
    const hasOwnSort = type.resource.options.defaultSort !== undefined && !sort.some(isJoined);
    if (hasOwnSort) want(type, type.store.decisiveKeys(sort), `the default sort of "${type.type}"`, true);
    if (!type.base) want(type, on(type.id), `the id of "${type.type}"`);
    for (const { name, path, options } of type.fields) {
      const operators = typeof options.filterable === 'object' ? options.filterable : [];
      const isPlace = operators.includes('=near=') || operators.includes('=within=');
      if (path && isPlace && type.store.placePaths?.some((each) => isWithin(each, path)) === false)
        add(type, { [path]: '2dsphere' as never }, `distances to "${name}" of "${type.type}"`);
    }
    for (const relationship of type.relationships.values()) {
      const label = `"${relationship.name}" of "${type.type}"`;
      if (relationship.isInherited) continue;
      if (relationship.isInverse)
        want(relationship.target, on(relationship.holder), `the inverse relationship ${label}`);
      if (relationship.onDelete !== 'ignore') want(type, on(relationship.holder), `onDelete on ${label}`);
    }
  }
  return [...missing.values()];
}
