// The checks that `addResource` makes between resources: of a `key`, of a `parent`, and of a base's `linkage`.
import { isOpenToWrites, writtenPaths, type BoundField } from '../../declare/bound-field';
import { storedSource } from '../../declare/field-sources';
import { Inverse, Ref, Relation } from '../../declare/references';
import type { Resource } from '../../declare/resource';
import { scalarTypeOf } from '../../store/shape';
import { isWithin } from '../../util/json';
import { didYouMean } from '../../util/names';
import { ResourceNames } from '../resource-names';

function canChange(field: BoundField, path: string): boolean {
  // A subtype's field that only adds other options keeps its base's rule, and the base is checked too.
  if (field.isOptionsOnly && field.options.writable === undefined) return false;
  if (field.writable === false || !isOpenToWrites(field, false)) return false;
  return writtenPaths(field).some((each) => isWithin(path, each));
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

/** A key that is not unique, or can change, would mix up references. */
function checkKeys(resources: readonly Resource[], names: ResourceNames): void {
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

/** The field that `parent` names. */
export function parentField(
  type: string,
  name: string | undefined,
  fields: readonly BoundField[],
): BoundField | undefined {
  if (name === undefined) return undefined;
  const toOne = fields.filter(({ accessor, modelPath }) => accessor instanceof Ref && modelPath === undefined);
  const field = toOne.find((each) => each.declaredName === name || each.name === name);
  if (field) return field;
  const names = toOne.map(({ declaredName }) => declaredName);
  throw new TypeError(
    `"parent" of "${type}" names "${name}", which is no Ref to one type there. The field must be served, and its target's resource registered.${didYouMean(name, names)}`,
  );
}

function checkParents(resources: readonly Resource[], names: ResourceNames): void {
  const linkOf = ({ type, options, fields }: Resource): Ref | undefined =>
    parentField(type, options.parent, fields)?.accessor as Ref | undefined;
  const parentOf = (resource: Resource): Resource | undefined => {
    const parent = names.only(linkOf(resource)?.targets[0] ?? '');
    return parent && (names.baseOf(parent) ?? parent);
  };
  for (const resource of resources) {
    const owner = `"parent" of "${resource.type}"`;
    const { extends: base, parent: name } = resource.options;
    if (name !== undefined && base !== undefined)
      throw new TypeError(`${owner} must be declared on "${base}", which it extends. Subtypes inherit it.`);
    const parent = parentOf(resource);
    if (!parent) continue;
    const line = new Set([resource]);
    for (let each: Resource | undefined = parent; each; each = parentOf(each)) {
      if (line.has(each))
        throw new TypeError(`${owner} leads round in a circle, through "${each.type}". Remove one "parent".`);
      line.add(each);
    }
    const { key, onDelete } = (linkOf(resource) as Ref).options;
    const takesIds = resources.some((each) => each.options.clientIds && (names.baseOf(each) ?? each) === parent);
    if ((takesIds || key !== undefined) && onDelete !== 'cascade' && onDelete !== 'restrict')
      throw new TypeError(
        `${owner} needs onDelete 'cascade' or 'restrict' on "${name}". Callers choose the ${key === undefined ? 'ids' : 'keys'} of "${parent.type}", so one could take over the rows of a deleted parent.`,
      );
  }
}

export function checkBaseLinkage(base: Resource | undefined, subtype: Resource): void {
  if (base?.options.linkage !== 'stored') return;
  throw new TypeError(
    `"${base.type}" cannot have linkage: 'stored', because it has the subtype "${subtype.type}". Its identifiers need a look-up, so remove the option.`,
  );
}

/** Checks the links whose two ends are both registered. */
export function checkLinks(byName: ReadonlyMap<string, Resource>): void {
  const [resources, names] = [[...byName.values()], new ResourceNames(byName)];
  for (const resource of resources) checkBaseLinkage(names.baseOf(resource), resource);
  checkKeys(resources, names);
  checkParents(resources, names);
}
