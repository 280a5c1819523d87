import { copyDeep, isArray, isPlainObject, isWithin, mapValues, type Members } from '../../util/json';
import { ANY_JSON, hasHiddenPart, membersOf } from '../shape';
import type { Row } from '../store';
import { cannotBeObject } from './document-encoder';
import { selectionOf } from './selection';
import type { PathShape } from './shapes';
import { bookkeepingPaths } from './survey';
import { detailsOf, type AnyDocument, type AnyModel } from './types';

const membersAt = (shape: PathShape, stored: unknown): ReadonlyMap<string, PathShape> => membersOf(shape, stored);

/** Where an old row holds text in place of an object, Mongoose can neither validate it nor set a path inside it. Null it can. */
function nullMisfits(shape: PathShape, stored: unknown): unknown {
  const { element } = shape;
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

const castErrorsOf = (document: AnyDocument): string[] =>
  Object.keys((document as { $__?: { validationError?: { errors: Members } } }).$__?.validationError?.errors ?? {});

/** A stored value that cannot be cast must not block a write to another path. */
function forgiveStoredValues(document: AnyDocument): void {
  if (castErrorsOf(document).length === 0) return;
  for (const owner of [...document.$getAllSubdocs(), document]) {
    for (const path of castErrorsOf(owner)) {
      owner.$markValid(path);
      owner.$ignore(path);
    }
  }
}

/** The caller cannot mend a hidden value, such as a hash that is longer than a password may be. */
function forgiveHiddenParts(document: AnyDocument): void {
  for (const owner of [...document.$getAllSubdocs(), document]) {
    for (const [path, { selected }] of Object.entries(detailsOf(owner.schema).paths))
      if (selected === false) owner.$ignore(path);
  }
}

/**
 * The top-level paths that the application's own `find` would not load, but for those that the write uses.
 * Its validators and middleware count on that: one that hashes any password it finds must not find the hash.
 */
export function unselectedPaths(model: AnyModel, root: PathShape, row: Row, used: readonly string[]): string[] {
  const selection = selectionOf(row);
  const unselected: string[] = [];
  if (!selection && !hasHiddenPart(root)) return unselected;
  const needed = [...bookkeepingPaths(model).map(String), ...used];
  for (const [name, member] of membersAt(root, row.stored)) {
    const isLeftOut = selection?.withholds(name, member) || (member.hidden && !selection?.added.includes(name));
    if (isLeftOut && !needed.some((path) => isWithin(path, name))) unselected.push(name);
  }
  return unselected;
}

/** A document of a stored row, with nothing to save and nothing invalid until it is changed. */
export function hydrateForWrite(
  model: AnyModel,
  root: PathShape,
  stored: Members,
  without: readonly string[],
): AnyDocument {
  const projection = without.length > 0 ? Object.fromEntries(without.map((name) => [name, 0])) : undefined;
  const document = model.hydrate(nullMisfits(root, stored), projection);
  // Such as a lone value that was cast to an array.
  for (const path of document.directModifiedPaths()) document.unmarkModified(path);
  leaveAbsentPathsAbsent(document, root, stored);
  forgiveStoredValues(document);
  if (hasHiddenPart(root)) forgiveHiddenParts(document);
  return document;
}
