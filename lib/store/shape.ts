import type { ScalarType } from '../query/policy';
import { isArray, isPlainObject, own, type Json } from '../util/json';
import { memoized } from '../util/remembered';

/** What a stored value looks like, in no database's terms. Shapes can be cyclic. */
export interface Shape {
  readonly kind: ScalarType | 'binary' | 'json' | 'object' | 'array' | 'map';
  /** Of an object. On a map or a free-form value: the keys that have rules of their own. */
  readonly members?: ReadonlyMap<string, Shape>;
  /** For objects whose members depend on the value of one of them. */
  readonly variants?: { readonly key: string; readonly members: ReadonlyMap<string, ReadonlyMap<string, Shape>> };
  /** Of an array or a map. */
  readonly element?: Shape;
  /** An object that is only a group of paths. It shows as null when all of them do. */
  readonly nested?: boolean;
  /** Never shown as part of its parent. */
  readonly hidden?: boolean;
  /** Hidden and unwritable on this row, though the caller knows of it. */
  readonly closed?: boolean;
  /** Can be set when its record is made, and not later. */
  readonly immutable?: boolean;
  /** Cannot be set at all. */
  readonly locked?: boolean;
  /** A timestamp that the store sets itself. */
  readonly managed?: boolean;
  /** Read through a getter or a transform, so that what is shown may not be what is stored. */
  readonly hasGetter?: boolean;
  /** Written through a setter. */
  readonly hasSetter?: boolean;
  readonly hasValidator?: boolean;
  /** Not stored at all. */
  readonly virtual?: boolean;
  readonly required?: boolean;
  readonly hasDefault?: boolean;
  /** The default, where it is a plain constant. */
  readonly default?: Json;
  /** An array that declares no default. */
  readonly startsEmpty?: boolean;
  /** An `int` of 64 bits, which is shown as a string. */
  readonly wide?: boolean;
  readonly values?: readonly (string | number)[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: RegExp;
}

export const ANY_JSON: Shape = { kind: 'json' };
const NO_MEMBERS: ReadonlyMap<string, Shape> = new Map();
const NOT_SCALAR = new Set(['binary', 'json', 'object', 'array', 'map']);

export function scalarTypeOf(shape: Shape): ScalarType | undefined {
  return NOT_SCALAR.has(shape.kind) ? undefined : (shape.kind as ScalarType);
}

/** The members that this value of an object shape has. */
export function membersOf(shape: Shape, value?: unknown): ReadonlyMap<string, Shape> {
  const tag = shape.variants && isPlainObject(value) ? own(value, shape.variants.key) : undefined;
  return (typeof tag === 'string' ? shape.variants?.members.get(tag) : undefined) ?? shape.members ?? NO_MEMBERS;
}

/** Whether a member says which object this is, or of which variant. No projection leaves those out. */
export const isIdentifying = (shape: Shape | undefined, name: string): boolean =>
  name === '_id' || name === shape?.variants?.key;

function partsOf({ members, variants, element }: Shape): Shape[] {
  const tables = [members ?? NO_MEMBERS, ...(variants?.members.values() ?? [])];
  return [...(element ? [element] : []), ...tables.flatMap((table) => [...table.values()])];
}

/** Makes a cached test of whether any part of a shape, at any depth, has a trait. */
export function hasPart<Kind extends Shape>(trait: (part: Kind) => unknown): (shape: Kind) => boolean {
  return memoized((shape) => {
    const parts = new Set(partsOf(shape));
    for (const part of parts) for (const inner of partsOf(part)) parts.add(inner);
    return [...parts].some((part) => trait(part as Kind));
  });
}

export const hasHiddenPart = hasPart((part) => part.hidden);

/** Whether a client sees some part in another form than it is stored in, or not at all. */
export const hasWithheldPart = hasPart((part) => part.hidden || part.hasGetter);

/** Whether the application's own code or the database decides the value, so that a client cannot change it. */
export const isFixed = (shape: Shape): unknown => shape.immutable || shape.locked || shape.managed;
export const hasProtectedPart = hasPart((part) => part.hidden || isFixed(part));
const hasObjectPart = hasPart((part) => part.kind === 'object');

/**
 * Whether a sent value goes to the path's setter unchecked. With a getter and a setter, the form that clients see need not
 * be of the stored type. Subdocuments that are sent in their stored form are still checked, member by member.
 */
export function isForSetter(shape: Shape, value: unknown): boolean {
  if (!shape.hasGetter || !shape.hasSetter || hasProtectedPart(shape)) return false;
  if (shape.kind !== 'object' && !hasObjectPart(shape)) return true;
  return shape.kind === 'array' ? !isArray(value) || !value.some(isPlainObject) : !isPlainObject(value);
}

/** Whether any key is allowed, and each is dealt with on its own. */
export const isKeyed = ({ kind, members }: Shape): boolean =>
  kind === 'map' || (kind === 'json' && members !== undefined);

/** The shape of one member, key or element. */
export function partOf(shape: Shape, name: string, value?: unknown): Shape | undefined {
  return membersOf(shape, value).get(name) ?? shape.element ?? (shape.kind === 'json' ? ANY_JSON : undefined);
}

function variantMember({ variants }: Shape, name: string): Shape | undefined {
  const candidates = [...(variants?.members.values() ?? [])].flatMap((members) => members.get(name) ?? []);
  return candidates.find(({ hidden }) => hidden) ?? candidates[0];
}

/** The shapes that a path passes, ending in its own; undefined when there is no such path. Arrays take no segment. */
export function trailOf(root: Shape, path: string): Shape[] | undefined {
  const trail: Shape[] = [];
  let shape: Shape | undefined = root;
  for (const segment of path.split('.')) {
    const isIndex: boolean = shape.kind === 'array' && /^\d+$/.test(segment);
    while (!isIndex && shape.kind === 'array') trail.push((shape = shape.element as Shape));
    shape = partOf(shape, segment) ?? (trail.length > 0 ? variantMember(shape, segment) : undefined);
    if (!shape) return undefined;
    trail.push(shape);
  }
  return trail;
}

/** A copy of a shape with some traits changed on one part. */
export function withPart(shape: Shape, [name, ...rest]: readonly string[], traits: Partial<Shape>): Shape {
  if (name === undefined) return { ...shape, ...traits };
  if (shape.kind === 'array') return { ...shape, element: withPart(shape.element as Shape, [name, ...rest], traits) };
  const member = partOf(shape, name);
  if (!member) return shape;
  const replace = (members: ReadonlyMap<string, Shape>): Map<string, Shape> =>
    new Map(members).set(name, withPart(members.get(name) ?? member, rest, traits));
  const variants = shape.variants && {
    key: shape.variants.key,
    members: new Map(Array.from(shape.variants.members, ([tag, members]) => [tag, replace(members)])),
  };
  return { ...shape, members: replace(shape.members ?? NO_MEMBERS), variants };
}
