import type { Shape } from '../../store/shape';

/** A field's value, or a member of it at any depth. An array stands for its elements. */
export interface Part {
  readonly path: string;
  readonly shape: Shape;
  /** The names of the members beside it. */
  readonly siblings: readonly string[];
  /** Its schema is also that of an object around it, so its members are not listed again. */
  readonly isRecursive?: boolean;
}

/** Lists the parts that are not hidden, parents first. `above` ends the walk of a schema that contains itself. */
export function partsOf(
  path: string,
  value: Shape,
  siblings: readonly string[],
  above: readonly unknown[] = [],
): Part[] {
  let shape = value;
  while (shape.kind === 'array') shape = shape.element as Shape;
  const part = { path, shape, siblings };
  if (shape.kind === 'map') return [part, ...partsOf(`${path}.$*`, shape.element as Shape, [], above)];
  if (!shape.members) return [part];
  if (above.includes(shape.members)) return [{ ...part, isRecursive: true }];
  const inner = [shape.members, ...(shape.variants?.members.values() ?? [])].flatMap((members) =>
    [...members].flatMap(([name, member]) =>
      member.hidden ? [] : partsOf(`${path}.${name}`, member, [...members.keys()], [...above, shape.members]),
    ),
  );
  return [part, ...inner];
}
