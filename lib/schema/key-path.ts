import { isOpenToWrites, type BoundField } from '../declare/bound-field';
import { storedSource } from '../declare/field-sources';
import { Inverse, Relation } from '../declare/references';
import type { Resource } from '../declare/resource';
import type { Row } from '../store/row';
import { scalarTypeOf, type Shape } from '../store/shape';
import type { Store } from '../store/store';
import { isWithin } from '../util/json';
import { IdPath } from './id-path';
import type { ResourceNames } from './resource-names';

/** A path that tells the rows of a type apart, and whose values references hold: the primary key, or a relation's `key`. */
export class KeyPath extends IdPath {
  /** The key of a row, as a list that is empty where the row has none. */
  readonly keysOf: (row: Row) => string[];

  constructor(store: Store, path: string) {
    super(path === store.key ? 'id' : path, path, store.trail(path)?.at(-1) as Shape);
    const readIds = store.idReader(path);
    this.keysOf = path === store.key ? (row) => [row.key] : (row) => readIds(row.asStored).slice(0, 1);
  }
}

const keyPaths = new WeakMap<object, Map<string, KeyPath>>();

/** Always the same object for one type and path, so that look-ups by it can be shared. */
export function keyPathOf(type: { readonly store: Store }, declared: string): KeyPath {
  const known = keyPaths.get(type) ?? new Map<string, KeyPath>();
  const { store } = type;
  if (!known.has(declared)) {
    // This also makes reads load the path where the schema hides it.
    const { path } = storedSource(store, declared, 'A "key"');
    keyPaths.set(type, known.set(declared, new KeyPath(store, path)));
  }
  return known.get(declared) as KeyPath;
}

function canChange(field: BoundField, path: string): boolean {
  // Such a field keeps its base's rule, and the base is checked too.
  if (field.isOptionsOnly && field.options.writable === undefined) return false;
  if (field.writable === false || !isOpenToWrites(field, false)) return false;
  if (field.kind === 'custom') return field.paths !== 'visible' && field.paths.some((each) => isWithin(path, each));
  return field.path !== undefined && isWithin(path, field.path);
}

/** `family` holds the resources on the keyed rows: the keyed one first, and then its base and subtypes. */
function checkKey(family: readonly [Resource, ...Resource[]], declared: string, asker: string): void {
  const [{ store, type }] = family;
  const { path, shape } = storedSource(store, declared, `The "key" of ${asker}`);
  const refuse = (complaint: string): never => {
    throw new TypeError(`"${path}" of "${type}" cannot be the "key" of ${asker}, because ${complaint}.`);
  };
  if (path === store.key) return;
  if (!scalarTypeOf(shape)) refuse('it holds no single value of a fixed type');
  if (!store.isUnique) refuse('an adapter cannot say that it is unique');
  if (!store.isUnique?.(path))
    refuse('it needs a unique index on that path alone, which is not sparse, partial or collated');
  const isRuled = (field: BoundField): boolean => field.readRules.length > 0 && isWithin(path, field.path ?? '');
  if (family.some(({ fields }) => fields.some(isRuled)))
    refuse('references to it would show what "readableWhere" hides');
  if (shape.immutable || family.some(({ idPath }) => idPath === path)) return;
  for (const { options, fields } of family) {
    if (options.operations?.includes('update') === false) continue;
    const isLocked = fields.some((field) => field.path === path && !canChange(field, path));
    const open = fields.find(
      (field) => canChange(field, path) && (field.path === path || field.kind === 'custom' || !isLocked),
    );
    if (open)
      refuse(`an update of "${open.name}" could change it. Make the path immutable, or give it writable: 'create'`);
  }
}

/** Checks every `key` whose resource is registered. A key that is not unique, or can change, would mix up references. */
export function checkKeys(resources: readonly Resource[], names: ResourceNames): void {
  for (const resource of resources) {
    for (const { accessor, name } of resource.fields) {
      if (!(accessor instanceof Relation) || accessor.options.key === undefined) continue;
      const keyed = accessor instanceof Inverse ? resource : names.only(accessor.targets[0] ?? '');
      if (!keyed) continue;
      const kin = resources.filter((each) => each === names.baseOf(keyed) || names.baseOf(each) === keyed);
      checkKey([keyed, ...kin], accessor.options.key, `the relationship "${name}" of "${resource.type}"`);
    }
  }
}
