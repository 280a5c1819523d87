import type { ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { encodeSegment } from '../../util/uri';
import { offers, type Description } from '../description';
import { pascalCase, type Components } from '../values/components';
import type { RequestSchemas } from './request-schemas';
import { anyOf, objectOf, STRING, textOf, without, type Schema } from '../values/schema';

const ID_SEGMENT = '([^/?#%]|%[0-9a-fA-F]{2})+';

/** A pattern for a name in a URL, whether or not it is percent-encoded. */
function segment(name: string): string {
  const spellings = [...new Set([name, encodeSegment(name)])].map((text) =>
    text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'),
  );
  return spellings.length === 1 ? spellings.join('') : `(${spellings.join('|')})`;
}

/** The URL of a type's collection, or of something under it. The origin and the mount path may come first. */
function hrefOf({ path }: ResourceType, ...rest: string[]): Schema {
  return { ...STRING, pattern: `^([^?#]*/)?${[segment(path), ...rest].join('/')}$` };
}

/** A `ref` has an `id` or a `lid`, and never both. */
function refOf({ type }: ResourceType, relationship?: string): Schema {
  const named = relationship === undefined ? {} : { relationship: textOf(relationship) };
  const by = (name: string, other: string): Schema => {
    const members = { type: textOf(type), ...named, [name]: STRING };
    return without(
      objectOf(members, Object.keys(members)),
      other,
      ...(relationship === undefined ? ['relationship'] : []),
    );
  };
  return anyOf([by('id', 'lid'), by('lid', 'id')]);
}

/** An operation names its target with `ref` or with `href`, never both. Where `data` names it, neither is needed. */
function operationOf(
  components: Components,
  members: { op: Schema; ref?: Schema; href: Schema; data?: Schema },
  needsTarget: boolean,
): Schema {
  const { ref, data } = members;
  const schema = objectOf(members, data ? ['op', 'data'] : ['op']);
  // These rules go under `not`, which code generators skip, so that the operation keeps one plain type.
  const refused = [
    { required: ref ? ['ref', 'href'] : ['ref'] },
    ...(needsTarget ? [without({}, 'ref', 'href')] : []),
    ...(data ? [] : [{ required: ['data'] }]),
  ];
  // A bare `required` is not a valid definition in Swagger 2.0.
  const not = refused.length > 1 ? components.share('schemas', 'AtomicMistake', anyOf(refused)) : anyOf(refused);
  return { ...schema, not };
}

/** The atomic operations that a caller may perform on one type. */
export function atomicOperations(visible: VisibleFields, requests: RequestSchemas, description: Description): Schema[] {
  const { type } = visible;
  const operations: Schema[] = [];
  const resource = (action: 'create' | 'update'): Schema => requests.resource(visible, { action }, true);
  const { components } = description;
  const one = {
    ref: components.share('schemas', pascalCase(type.name, 'Atomic ref'), refOf(type)),
    href: hrefOf(type, ID_SEGMENT),
  };
  if (offers(type, 'create'))
    operations.push(
      operationOf(components, { op: textOf('add'), href: hrefOf(type), data: resource('create') }, false),
    );
  if (offers(type, 'update'))
    operations.push(operationOf(components, { op: textOf('update'), ...one, data: resource('update') }, false));
  for (const relationship of description.changeable(visible)) {
    const { name, many } = relationship;
    const op = many ? textOf('add', 'update', 'remove') : textOf('update');
    const href = hrefOf(type, ID_SEGMENT, 'relationships', segment(name));
    operations.push(
      operationOf(components, { op, ref: refOf(type, name), href, data: requests.linkage(relationship, true) }, true),
    );
  }
  if (offers(type, 'delete')) operations.push(operationOf(components, { op: textOf('remove'), ...one }, true));
  // As a component for each type, they keep the list of all operations short.
  return components.isCompact && operations.length > 0
    ? [components.add('schemas', pascalCase(type.name, 'Atomic operation'), anyOf(operations))]
    : operations;
}
