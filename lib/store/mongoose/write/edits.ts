import { isMap } from 'node:util/types';
import { ApiError } from '../../../errors/api-error';
import type { Scalar } from '../../../query/plan';
import { isArray, isPlainObject, mapValues, own, parentsOf, sameJson, type Json } from '../../../util/json';
import type { Rejection } from '../../adapter';
import type { Edit, SetEdit } from '../../draft';
import { isForSetter, membersOf } from '../../shape';
import { toJson } from '../../to-json';
import { toBson } from '../filter/conditions';
import { elementsOf, heldAt, isNew, moveElement, schemaOf } from '../internals/document';
import { detailsOf } from '../internals/schema';
import type { PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';
import { leanEncoder } from '../values/lean-encoder';

type MongooseArray = Record<'addToSet' | 'pull', (...values: unknown[]) => void>;

/** Free-form data can hold dates and ids that JSON shows as text. What comes back unchanged keeps its stored type. */
function keepUnchanged(stored: unknown, value: Json): unknown {
  if (stored !== undefined && sameJson(toJson(stored), value)) return stored;
  if (isArray(value))
    return value.map((each, index) => keepUnchanged(isArray(stored) ? stored[index] : undefined, each));
  return isPlainObject(value) && isPlainObject(stored)
    ? mapValues(value, (each, key) => keepUnchanged(own(stored, key), each))
    : value;
}

/** Mongoose casts the other types correctly from the form that a read gives. */
function toNative(shape: PathShape, value: Json | undefined): unknown {
  if (value === null || value === undefined) return value;
  const { kind, element } = shape;
  if (kind === 'binary' && typeof value === 'string') return Buffer.from(value, 'base64');
  if (isForSetter(shape, value) && element?.kind !== 'binary') return value;
  if (kind === 'timestamp' && typeof value === 'string') return new Date(value);
  if (element && isArray(value)) return value.map((each) => toNative(element, each));
  if (!isPlainObject(value) || (kind !== 'object' && kind !== 'map')) return value;
  return mapValues(value, (each, name) =>
    toNative(element ?? membersOf(shape, value).get(name) ?? { kind: 'json' }, each),
  );
}

function replaceElements(owner: AnyDocument, edit: Edit & { kind: 'elements' }, prefix: string): Rejection[] {
  const { path, elements } = edit;
  const shape = edit.shape.element as PathShape;
  const stored = [...elementsOf(heldAt(owner, path) ?? [])];
  const rejections: Rejection[] = [];
  const next = elements.map((element, index) => {
    if ('value' in element) return toNative(shape, element.value);
    const kept = stored[element.keep] as AnyDocument;
    const edits = element.edits.filter((each) => !('isDefault' in each) || kept.$isDefault(each.path));
    rejections.push(...applyEdits(kept, edits, `${prefix}${path}.${index}.`));
    return kept;
  });
  if (next.length === stored.length && elements.every((element, index) => 'keep' in element && element.keep === index))
    return rejections;
  next.forEach(moveElement);
  owner.$set(path, next);
  owner.markModified(path);
  // Setting an array runs every element's setter, so the kept ones are put back as they were.
  const written = shape.hasSetter && !edit.shape.hasSetter ? elementsOf(heldAt(owner, path) ?? []) : undefined;
  if (written?.length === next.length)
    elements.forEach((element, index) => 'keep' in element && (written[index] = next[index]));
  return rejections;
}

function valueFor(owner: AnyDocument, { path, shape, value, keyTypes }: Edit & SetEdit): unknown {
  if (value === undefined || value === null) return value;
  if (keyTypes) {
    const { mongo } = (owner.constructor as AnyModel).base;
    const keys = [value].flat().map((key, index) => toBson(mongo, keyTypes[index] ?? 'string', key as Scalar));
    return isArray(value) ? keys : keys[0];
  }
  return shape.kind === 'json' && !shape.virtual && !shape.hasGetter
    ? keepUnchanged(heldAt(owner, path), value)
    : toNative(shape, value);
}

function setValue(owner: AnyDocument, edit: Edit & SetEdit): void {
  const { path, shape } = edit;
  const value = valueFor(owner, edit);
  const dot = path.lastIndexOf('.');
  const parent = dot < 0 ? undefined : heldAt(owner, path.slice(0, dot));
  // Through the document, an entry's setter would run twice.
  if (!parent || !isMap(parent)) owner.$set(path, value);
  else if (value === undefined) parent.delete(path.slice(dot + 1));
  else parent.set(path.slice(dot + 1), value);
  // Even for an equal value, so that middleware cannot tell a right guess at a hidden one from a wrong one.
  if (!shape.virtual && !isNew(owner) && !owner.isDirectModified(path)) owner.markModified(path);
  // Mongoose runs an object's own validators only when all of it counts as changed.
  for (const outer of parentsOf(path)) {
    if (own(schemaOf(owner).paths, outer)?.validators.some(({ type }) => type !== 'required'))
      owner.markModified(outer);
  }
}

const immutableWhen = ({ shape }: Edit): ((owner: AnyDocument) => unknown) | undefined => {
  const rule = (shape as PathShape).type?.options.immutable;
  return typeof rule === 'function' ? (owner) => rule.call(owner, owner) as unknown : undefined;
};

/** `new Model(values)` runs setters in the schema's order, so that one can rely on the paths before it. */
export function inSchemaOrder({ schema }: AnyModel, edits: readonly Edit[]): readonly Edit[] {
  if (!edits.some(({ shape }) => shape.hasSetter || shape.members)) return edits;
  const names = Object.keys(detailsOf(schema).tree);
  const placeOf = ({ path }: Edit): number => names.indexOf(path.split('.')[0] as string);
  return edits.toSorted((first, second) => placeOf(first) - placeOf(second));
}

/** Makes the edits through the document, so that its setters run. */
export function applyEdits(owner: AnyDocument, edits: readonly Edit[], prefix = ''): Rejection[] {
  const rejections: Rejection[] = [];
  // Paths that are immutable by a rule go first, so that the rule sees the stored values.
  const ruled = edits.filter(immutableWhen);
  for (const edit of ruled.length > 0 ? [...ruled, ...edits.filter((each) => !immutableWhen(each))] : edits) {
    const path = prefix + edit.path;
    try {
      if (!isNew(owner) && !('isDefault' in edit) && immutableWhen(edit)?.(owner))
        rejections.push({ path, reason: 'immutable' });
      else if (edit.kind === 'elements') rejections.push(...replaceElements(owner, edit, prefix));
      else if (edit.isDefault) owner.markModified(edit.path);
      else if (!edit.delta) setValue(owner, edit);
      else
        (heldAt(owner, edit.path) as MongooseArray)[edit.delta.mode === 'add' ? 'addToSet' : 'pull'](
          ...edit.delta.values,
        );
    } catch (error) {
      if (error instanceof ApiError) throw error;
      // Mongoose reports a path's failing setter as invalid, but lets a virtual's throw.
      rejections.push({ path, reason: 'invalid' });
    }
  }
  return rejections;
}

const MOST_COMPARISONS = 50_000;
const ATOMIC_KINDS = ['objectid', 'string', 'float'];

/**
 * Whether `$addToSet` or `$pull` can make an edit, with no guard. Mongoose compares every pair of members,
 * and gets some types and untidy old arrays wrong; a validator judges the whole array.
 */
export function canBeAtomic(owner: AnyDocument, { path, shape, delta }: Edit & SetEdit, stored: unknown): boolean {
  const element = shape.element as PathShape;
  const members = stored === undefined ? heldAt(owner, path) : stored;
  if (!delta || shape.hasValidator || element.hasSetter || !ATOMIC_KINDS.includes(element.kind) || !isArray(members))
    return false;
  if (stored === undefined) return members.length === 0 && delta.values.length ** 2 <= MOST_COMPARISONS;
  const isTidy = members.every((member) => member !== null && leanEncoder(element)(member) !== undefined);
  return isTidy && delta.values.length * (members.length + delta.values.length) <= MOST_COMPARISONS;
}
