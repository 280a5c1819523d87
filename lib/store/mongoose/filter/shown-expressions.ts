// Aggregation expressions for the values that a read shows: with constant defaults, and cast to their path's type.
import type { ScalarType } from '../../../query/policy';
import type { Members } from '../../../util/json';
import { partOf, trailOf } from '../../shape';
import { constantDefault } from '../values/constant-default';
import type { PathShape } from '../schema/shapes';
import { asList, flatMap } from './conditions';
import { castOf, CASTS, FALSE_FORMS, TRUE_FORMS } from './casts';
import type { AnyModel } from '../types';

/** The model that a path belongs to. */
export interface ModelShape {
  readonly model: AnyModel;
  readonly root: PathShape;
}

const NUMBERS = ['int', 'long', 'double', 'decimal'];

const hasType = (value: unknown, type: string): Members => ({ $eq: [{ $type: value }, type] });

/** Casts `$$this` to a type. It gives null where a read shows null. */
function cast(type: ScalarType): unknown {
  if (type === 'bool')
    return {
      $cond: [{ $in: ['$$this', TRUE_FORMS] }, true, { $cond: [{ $in: ['$$this', FALSE_FORMS] }, false, null] }],
    };
  const known = CASTS[type];
  if (!known) return { $ifNull: ['$$this', null] };
  const { from, to } = known;
  const others = [...from, ...(NUMBERS.includes(to) ? ['number'] : [])].flatMap((each) =>
    each === 'number' ? NUMBERS : each,
  );
  // The server pads a double to 15 digits when it makes a decimal of it.
  const converted =
    to === 'decimal' ? { $let: { vars: { this: { $toString: '$$this' } }, in: castOf(to) } } : castOf(to);
  const value = {
    $cond: [hasType('$$this', to), '$$this', { $cond: [{ $in: [{ $type: '$$this' }, others] }, converted, null] }],
  };
  if (type !== 'float') return value;
  // NaN and null sort below every number.
  const isFinite = { $and: [{ $gt: ['$$this', -Infinity] }, { $lt: ['$$this', Infinity] }] };
  return { $let: { vars: { this: value }, in: { $cond: [isFinite, '$$this', null] } } };
}

/** The stored value at `path`, or else its default. `at` is the expression for that path. */
function withDefault({ model, root }: ModelShape, path: string, at: string): unknown {
  const trail = trailOf(root, path) as PathShape[];
  const shape = trail.at(-1) as PathShape;
  const byDefault = constantDefault(model, root, path);
  if (!byDefault) return at;
  // An absent subdocument or Map shows as null, unless it has a default of its own.
  const names = path.split('.');
  const steps = at.split('.');
  const holders = steps.slice(1).flatMap((_, up) => {
    const holder =
      up + 1 < names.length ? (trailOf(root, names.slice(0, -up - 1).join('.'))?.at(-1) as PathShape) : undefined;
    if (!holder || holder.nested) return [];
    const value = steps.slice(0, -up - 1).join('.');
    const hasOwnDefault = holder.kind === 'object' && holder.type?.defaultValue;
    return { $in: [{ $type: value }, hasOwnDefault ? ['object', 'missing'] : ['object']] };
  });
  const value = shape.kind === 'array' ? byDefault.values : byDefault.values[0];
  return { $cond: [{ $and: [hasType(at, 'missing'), ...holders] }, { $literal: value }, at] };
}

/** The value at a path that is in no array. */
export const shownValue = (schema: ModelShape, path: string, type: ScalarType): Members => ({
  $let: { vars: { this: withDefault(schema, path, `$${path}`) }, in: cast(type) },
});

/**
 * The values at a path as one list, through any arrays on the way, and not yet cast.
 * They are taken from `object`, which is the expression for the row or for an element of the array at `from`.
 */
export function valuesAt(schema: ModelShape, object: string, from: string, path: string): unknown {
  let shape = from ? trailOf(schema.root, from)?.at(-1)?.element : schema.root;
  let [here, at] = [from, object];
  for (const name of path.slice(from ? from.length + 1 : 0).split('.')) {
    [here, at] = [here ? `${here}.${name}` : name, `${at}.${name}`];
    shape = shape && partOf(shape, name);
    if (shape?.kind === 'array' && here !== path)
      return flatMap(valuesAt(schema, object, from, here), valuesAt(schema, '$$this', here, path));
  }
  const value = withDefault(schema, path, at);
  return { $let: { vars: { stored: value }, in: shape?.kind === 'array' ? asList('$$stored') : ['$$stored'] } };
}

/** Casts each member of a list. */
export const castEach = (input: unknown, type: ScalarType): Members => ({ $map: { input, in: cast(type) } });

/** The elements of an array that is in no other. If one of them cannot be cast, a read shows none. */
export function shownElements(schema: ModelShape, path: string, type: ScalarType): Members {
  const isUncast = { $and: [{ $not: { $in: ['$$this', [null, '']] } }, { $eq: [cast(type), null] }] };
  const isBroken = { $anyElementTrue: { $map: { input: '$$list', in: isUncast } } };
  const list = valuesAt(schema, '$$ROOT', '', path);
  return { $let: { vars: { list }, in: { $cond: [isBroken, [], castEach('$$list', type)] } } };
}
