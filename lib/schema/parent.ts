// The checks of the `parent` option.
import type { BoundField } from '../declare/bound-field';
import { Ref } from '../declare/references';
import type { Resource } from '../declare/resource';
import { didYouMean } from '../util/names';
import type { ResourceNames } from './resource-names';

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
  const hint = didYouMean(
    name,
    toOne.map(({ declaredName }) => declaredName),
  );
  throw new TypeError(
    `"parent" of "${type}" names "${name}", which is no Ref to one type there. The field must be served, and its target's resource registered.${hint}`,
  );
}

/** Checks every `parent` whose resource is registered. */
export function checkParents(resources: readonly Resource[], names: ResourceNames): void {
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
