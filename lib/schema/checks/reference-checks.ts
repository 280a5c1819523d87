// The checks of references and populate virtuals.
import { isBareRule, type BoundField } from '../../declare/bound-field';
import type { Relation } from '../../declare/references';
import type { Resource } from '../../declare/resource';
import type { Problem, Subject } from './subject';

export function unservedReferences({ resource, names, ownFields }: Subject): Problem[] {
  const unserved = ownFields
    .filter((field) => !isBareRule(field) && names.isUnserved(field.accessor, resource))
    .map(({ accessor, declaredName: path }) => {
      const models = names.modelsOf(accessor as Relation, resource).join(' or ');
      return {
        path,
        message: `leaves out "${path}", because the model ${models} has no resource. Register one, or list "${path}" in "except".`,
      };
    });
  const sliced = resource.slicedVirtuals.map((path) => {
    const effect = ownFields.some(({ declaredName }) => declaredName === path) ? 'serves all rows of' : 'leaves out';
    return {
      path,
      message: `${effect} the populate virtual "${path}", because a relationship cannot apply its limit or skip. Do not expose it, or declare an Inverse of that name in "fields" to serve all its rows.`,
      advisory: true as const,
    };
  });
  return [...unserved, ...sliced];
}

export function uncheckedReferences(subject: Subject): Problem[] {
  const { resource, names } = subject;
  const hidesRows = (target: Resource | undefined): boolean =>
    [target, target && names.baseOf(target)].some(
      (each) => each?.options.parent ?? each?.scopes.read.some((rule) => rule !== each.softDelete?.liveRule),
    );
  const isRelationship = ({ section }: BoundField): boolean => section === 'relationships';
  const checked = subject.fields
    .filter((field) => isRelationship(field) && !names.isUnserved(field.accessor, resource))
    .map(({ path }) => path);
  const parts = subject.partsWithoutRule(subject.settableFields, ({ writable }) => writable === false);
  return [...new Set(parts.map(({ path }) => path))].flatMap((path) => {
    const model = checked.includes(path) ? undefined : resource.survey?.modelReferredToAt(path);
    if (model === undefined || !hidesRows(names.only(model))) return [];
    const kind = resource.store.trail(path)?.some((shape) => shape.kind === 'array') ? 'Refs' : 'Ref';
    const advice = path.includes('$*')
      ? `No relationship can lie in a Map, so give "${path.split('.')[0]}" writable: false, or check the ids in "beforeSave" and add 'unchecked_reference' to "acknowledge".`
      : `Declare the relationship new ${kind}('${model}', '${path}'), which checks it.`;
    return {
      path,
      message: `lets a writer store any id in "${path}", even of a ${model} outside their scope. ${advice}`,
    };
  });
}

export function emptyVirtuals(subject: Subject): Problem[] {
  const { survey } = subject.resource;
  // `find` middleware may populate it.
  if (!survey || survey.customizesFind) return [];
  return subject.ownFields.flatMap(({ path, readable }) =>
    path !== undefined && readable !== false && survey.isPopulateVirtual(path)
      ? {
          path,
          message: `shows the populate virtual "${path}", which nothing populates, so it is always null. Declare an Inverse in its place (with one: true for justOne, and key for another localField) or a Count, or add 'empty_virtual' to "acknowledge".`,
        }
      : [],
  );
}
