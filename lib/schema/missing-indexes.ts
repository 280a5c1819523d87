import { isJoined } from '../query/nodes';
import { resolveLimits } from '../query/limits';
import type { Shape } from '../store/shape';
import type { IndexKey } from '../store/store-queries';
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

/** The paths that a read of a type probably holds to one value: its parent, and under a scope a tenant, which is required and is no field. */
function pathsFixedIn({ store, fields, scopes, parent }: ResourceType): string[] {
  const isTenant = ([name, { required }]: [string, Shape]): unknown =>
    required && name !== store.key && !fields.some(({ path }) => path === name);
  const tenants = scopes.read.length > 0 ? [...(store.root.members ?? [])].filter(isTenant).map(([name]) => name) : [];
  return parent ? [...tenants, parent.holder.path] : tenants;
}

/** Lists the indexes that default sorts, public ids, places, `Inverse` paths and `onDelete` need and the schemas lack. It creates none. */
export function missingIndexes(options: { registry?: Registry } = {}): MissingIndex[] {
  checkOptionNames(options, ['registry'], 'missingIndexes');
  const registry = (options.registry ?? Runtime).compiled;
  const missing = new Map<string, MissingIndex>();
  const add = (type: ResourceType, keys: MissingIndex['keys'], reason: string): void => {
    const signature = JSON.stringify([type.store.name, keys]);
    remembered(missing, signature, () => ({ model: type.store.name, keys, reasons: [] })).reasons.push(reason);
  };
  const want = (
    type: ResourceType,
    wanted: readonly IndexKey[],
    reason: string,
    use: 'sort' | 'read' | 'any row',
  ): void => {
    if (type.store.hasIndex(wanted, use === 'sort', use === 'any row' ? [] : pathsFixedIn(type)) !== false) return;
    add(type, Object.fromEntries(wanted.map(({ path, descending }) => [path, descending ? -1 : 1] as const)), reason);
  };
  const on = ({ path }: { path: string }): IndexKey[] => [{ path, descending: false }];

  for (const type of registry.types) {
    const { sort } = widestTypes(registry).initialPlan(type, resolveLimits(type.limits));
    const hasOwnSort = type.resource.options.defaultSort !== undefined && !sort.some(isJoined);
    if (hasOwnSort) want(type, type.store.decisiveKeys(sort), `the default sort of "${type.type}"`, 'sort');
    if (!type.base) want(type, on(type.id), `the id of "${type.type}"`, 'any row');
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
        want(relationship.target, on(relationship.holder), `the inverse relationship ${label}`, 'read');
      if (relationship.onDelete !== 'ignore') want(type, on(relationship.holder), `onDelete on ${label}`, 'any row');
    }
  }
  return [...missing.values()];
}
