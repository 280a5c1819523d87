import { isMap, isUint8Array } from 'node:util/types';
import { isArray, isPlainObject, mapValues, parentsOf, type Json, type Members } from '../../../util/json';
import { isIdentifying, membersOf, scalarTypeOf } from '../../shape';
import { idOf, toJson } from '../../to-json';
import { isDocument, schemaOf, shownAt } from '../internals/document';
import { leanEncoder, nullIfEmpty } from './lean-encoder';
import type { PathShape } from '../schema/shapes';
import type { AnyDocument } from '../types';

/** A copy of what a document holds, with none of its getters applied. */
export const valuesIn = (document: AnyDocument): Members =>
  document.toObject({
    depopulate: true,
    getters: false,
    virtuals: false,
    transform: false,
    flattenMaps: true,
  }) as Members;

function encodeMembers(shape: PathShape, owner: AnyDocument, prefix: string): Record<string, Json> {
  const tag = shape.variants && { [shape.variants.key]: shownAt(owner, shape.variants.key) };
  const shown: Record<string, Json> = {};
  for (const [name, member] of membersOf(shape, tag)) {
    if (!member.hidden) shown[name] = encodePath(member, owner, prefix + name);
  }
  return shown;
}

function encodeValue(shape: PathShape, value: unknown, owner: AnyDocument): Json {
  const transform = shape.type?.options.transform;
  if (value === undefined || value === null) return null;
  if (typeof transform === 'function') return toJson(transform.call(owner, value));
  if (shape.kind === 'object' && isDocument(value)) return encodeMembers(shape, value, '');
  const element = shape.element as PathShape;
  if (shape.kind === 'array' && isArray(value)) {
    // By index, because that is where Mongoose applies the elements' getters.
    return Array.from({ length: value.length }, (_, index) => encodeValue(element, value[index], owner));
  }
  if (shape.kind === 'map' && isMap(value)) {
    return Object.fromEntries(
      Array.from(value.keys(), (key) => [key as string, encodeValue(element, value.get(key), owner)]),
    );
  }
  if (shape.kind === 'uuid' && isUint8Array(value)) {
    return Buffer.from(value)
      .toString('hex')
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  }
  // A populated reference still shows as its id.
  return isDocument(value) && shape.kind !== 'json' ? (idOf(value) ?? null) : toJson(value);
}

/** A document does not reach the virtuals of its subdocuments by their dotted paths. */
function virtualValue(owner: AnyDocument, path: string): unknown {
  const parent = parentsOf(path).findLast((each) => schemaOf(owner).paths[each]?.instance === 'Embedded');
  if (parent === undefined) return shownAt(owner, path);
  const holder = shownAt(owner, parent);
  return isDocument(holder) ? virtualValue(holder, path.slice(parent.length + 1)) : undefined;
}

/** Shows a path of a document, with its getters, defaults and casts. */
export function encodePath(shape: PathShape, owner: AnyDocument, path: string): Json {
  return shape.nested
    ? nullIfEmpty(encodeMembers(shape, owner, `${path}.`))
    : encodeValue(shape, shape.virtual ? virtualValue(owner, path) : shownAt(owner, path), owner);
}

/** Where a subdocument belongs, Mongoose takes some other values for one, and makes up its `_id`. */
export function cannotBeObject(shape: PathShape, stored: unknown): boolean {
  const fits =
    stored === undefined || isPlainObject(stored) || isDocument(stored) || (shape.kind === 'array' && isArray(stored));
  return !fits && !shape.nested && (shape.element ?? shape).kind === 'object';
}

function survivesCast(shape: PathShape, stored: unknown): boolean {
  if (stored === undefined || leanEncoder(shape)(stored) !== undefined || !scalarTypeOf(shape))
    return stored !== undefined;
  try {
    return shape.type?.cast(stored) !== undefined;
  } catch {
    return false;
  }
}

/**
 * A stored value as a read hydrates it: without the hidden paths that are not `revealed`,
 * and with null where Mongoose would make up a new default each time. `omitted` collects those hidden paths.
 */
export function visibleCopy(
  shape: PathShape,
  value: unknown,
  revealed: ReadonlySet<string>,
  omitted: Set<string>,
  path = '',
): unknown {
  const { element } = shape;
  if (element && isArray(value)) return value.map((each) => visibleCopy(element, each, revealed, omitted, path));
  if (element && isPlainObject(value) && shape.kind === 'map') {
    return mapValues(value, (each) => visibleCopy(element, each, revealed, omitted, `${path}*.`));
  }
  // Mongoose wraps a lone value in an array.
  if (element && shape.kind === 'array' && isPlainObject(value))
    return [visibleCopy(element, value, revealed, omitted, path)];
  if (cannotBeObject(shape, value)) return null;
  if (shape.kind !== 'object' || (!shape.nested && !isPlainObject(value))) return value;
  const copy: Members = isPlainObject(value) ? { ...value } : {};
  for (const [name, member] of membersOf(shape, value) as ReadonlyMap<string, PathShape>) {
    if (member.hidden && !revealed.has(path + name)) {
      delete copy[name];
      if (!isIdentifying(shape, name)) omitted.add(path + name);
    } else if (member.volatile && !survivesCast(member, copy[name])) copy[name] = null;
    else if (copy[name] !== undefined || member.nested)
      copy[name] = visibleCopy(member, copy[name], revealed, omitted, `${path}${name}.`);
  }
  return copy;
}
