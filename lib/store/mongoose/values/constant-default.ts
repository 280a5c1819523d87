import { isArray, type Members } from '../../../util/json';
import { partOf, trailOf } from '../../shape';
import { allOf, anyOf, queryValue } from '../filter/conditions';
import type { PathShape } from '../schema/shapes';
import type { AnyModel } from '../types';

/** A path's constant default. A read shows it for the rows that lack the path. */
export interface ConstantDefault {
  /** The value, or the elements of an array. */
  readonly values: readonly unknown[];
  /** Matches the rows that show the default. */
  readonly isShown: Members;
}

/** Undefined where no default can apply, as for an entry of a Map. */
function lacking(shape: PathShape, [name = '', ...rest]: readonly string[], prefix = ''): Members | undefined {
  const part: PathShape | undefined = partOf(shape, name);
  const path = prefix + name;
  const isAbsent = { [path]: { $exists: false } };
  if (!part || rest.length === 0) return part && shape.kind === 'object' ? isAbsent : undefined;
  if (part.kind === 'array') {
    const inElement = lacking(part.element as PathShape, rest);
    return inElement && { [path]: { $elemMatch: inElement } };
  }
  const inner = lacking(part, rest, `${path}.`);
  if (!inner || part.nested || part.kind === 'map') return inner;
  // An absent subdocument shows as null, unless it has a default of its own.
  const isPresent = { [path]: { $type: 'object' } };
  return allOf([inner, part.type?.defaultValue ? anyOf([isPresent, isAbsent]) : isPresent]);
}

export function constantDefault(model: AnyModel, root: PathShape, path: string): ConstantDefault | undefined {
  const { type } = trailOf(root, path)?.at(-1) as PathShape;
  // Mongoose wraps an array's default in a function. An array that declares none is empty.
  const declared =
    type?.instance === 'Array' ? { default: [] as unknown, ...type.options }.default : type?.defaultValue;
  if (declared === undefined || declared === null || typeof declared === 'function') return undefined;
  const values = (isArray(declared) ? declared : [declared]).map((value) => queryValue(model, path, value) ?? value);
  const isShown = lacking(root, path.split('.'));
  return isShown && { values, isShown };
}
