import { isDeepStrictEqual } from 'node:util';
import { copyDeep, isArray, isPlainObject, isWithin, mapValues, valueAt, type Members } from '../../../util/json';
import type { Row } from '../../row';
import { ANY_JSON, hasHiddenPart, isIdentifying, membersOf } from '../../shape';
import { isModified, schemaOf } from '../internals/document';
import { invalidPathsOf, putValue } from '../internals/intercept';
import { selectionOf } from '../read/middleware-select';
import type { PathShape } from '../schema/shapes';
import { bookkeepingPaths } from '../schema/survey';
import type { AnyDocument, AnyModel } from '../types';
import { dropUnstableDefaults } from './defaults';
import { cannotBeObject } from './document-encoder';

const membersAt = (shape: PathShape, stored: unknown): ReadonlyMap<string, PathShape> => membersOf(shape, stored);

/** A copy with null where an old row holds text in place of an object. Mongoose can set a path inside null, but not inside text. */
function nullMisfits(shape: PathShape, stored: unknown): unknown {
  const { element } = shape;
  if (!element && shape.kind !== 'object') return copyDeep(stored);
  if (cannotBeObject(shape, stored) || (shape.nested && !isPlainObject(stored))) return null;
  if (element && isArray(stored)) return stored.map((each) => nullMisfits(element, each));
  if (!isPlainObject(stored) || shape.kind !== 'object') return copyDeep(stored);
  const members = membersAt(shape, stored);
  return mapValues(stored, (value, name) => nullMisfits(members.get(name) ?? ANY_JSON, value));
}

/** Hydration fills in defaults and `save` would write them, over whatever another request has put there meanwhile. */
function leaveAbsentPathsAbsent(document: AnyDocument, shape: PathShape, stored: unknown, prefix = ''): void {
  for (const [name, member] of membersAt(shape, stored)) {
    const value = isPlainObject(stored) ? stored[name] : undefined;
    if (member.hasDefault && document.$isDefault(prefix + name)) document.unmarkModified(prefix + name);
    if (member.kind !== 'object' || !(member.nested || value || member.hasDefault)) continue;
    leaveAbsentPathsAbsent(document, member, value, `${prefix}${name}.`);
  }
}

/** A stored value that cannot be cast must not block a write to another path. */
function forgiveStoredValues(document: AnyDocument): void {
  if (invalidPathsOf(document).length === 0) return;
  for (const owner of [...document.$getAllSubdocs(), document]) {
    for (const path of invalidPathsOf(owner)) {
      owner.$markValid(path);
      owner.$ignore(path);
    }
  }
}

/** Skips validation of hidden values, which the caller cannot correct: a hash may be longer than a password may be. */
function forgiveHiddenParts(document: AnyDocument): void {
  for (const owner of [...document.$getAllSubdocs(), document]) {
    for (const [path, { selected }] of Object.entries(schemaOf(owner).paths))
      if (selected === false) owner.$ignore(path);
  }
}

/**
 * The paths outside arrays that the application's own `find` would not load, except those that the write uses.
 * Validators and middleware rely on their absence: a hook that hashes any password it finds must not find the hash.
 */
export function unselectedPaths(model: AnyModel, root: PathShape, row: Row, used: readonly string[]): string[] {
  const selection = selectionOf(row);
  if (!selection && !hasHiddenPart(root)) return [];
  const needed = [...bookkeepingPaths(model).map(String), ...used];
  const within = (shape: PathShape, stored: unknown, prefix: string): string[] =>
    [...membersAt(shape, stored)].flatMap(([name, member]) => {
      if (isIdentifying(shape, name)) return [];
      const path = prefix + name;
      const uses = needed.filter((each) => isWithin(each, path));
      // An object with validators of its own is saved whole when any of it changes.
      if (uses.includes(path) || (uses.length > 0 && member.hasValidator)) return [];
      if (selection?.withholds(path, member) || (member.hidden && !selection?.added.includes(path)))
        return uses.length > 0 ? [] : path;
      const value = valueAt(stored, [name]);
      return member.kind === 'object' && (member.nested || isPlainObject(value))
        ? within(member, value, `${path}.`)
        : [];
    });
  return within(root, row.stored, '');
}

/** Hydrates as `find` does under a projection that leaves these paths out: they are absent, and get no default. */
function hydrateWithout(model: AnyModel, values: unknown, paths: readonly string[]): AnyDocument {
  return model.hydrate(values, paths.length > 0 ? Object.fromEntries(paths.map((path) => [path, 0])) : undefined);
}

/** A document that shows the same values every time that its row is read. */
export function hydrateForRead(
  model: AnyModel,
  root: PathShape,
  values: unknown,
  without: readonly string[],
): AnyDocument {
  const document = hydrateWithout(model, values, without);
  dropUnstableDefaults(document, root);
  return document;
}

/** A document of a stored row, with nothing to save and nothing invalid until it is changed. */
export function hydrateForWrite(
  model: AnyModel,
  root: PathShape,
  stored: Members,
  without: readonly string[],
): AnyDocument {
  const document = hydrateWithout(model, nullMisfits(root, stored), without);
  // Such as a lone value that was cast to an array.
  for (const path of document.directModifiedPaths()) document.unmarkModified(path);
  leaveAbsentPathsAbsent(document, root, stored);
  // Mongoose drops an `_id` of the wrong type, or makes up a new one.
  if (invalidPathsOf(document).includes('_id')) putValue(document, '_id', stored._id);
  forgiveStoredValues(document);
  if (hasHiddenPart(root)) forgiveHiddenParts(document);
  return document;
}

/** Brings a document up to date with its row. It keeps its unsaved changes, and stays without the `unloaded` paths. */
export function refresh(document: AnyDocument, before: Members, now: Members, unloaded: readonly string[]): void {
  for (const [path, type] of Object.entries(schemaOf(document).paths)) {
    const value = valueAt(now, path.split('.'));
    if (isDeepStrictEqual(value, valueAt(before, path.split('.'))) || isModified(document, path)) continue;
    if (unloaded.some((each) => isWithin(path, each))) continue;
    try {
      putValue(
        document,
        path,
        value === undefined || value === null ? value : type.cast(copyDeep(value), document, true),
      );
    } catch {
      // Hydration leaves out a value that cannot be cast, too.
      putValue(document, path, undefined);
    }
  }
}
