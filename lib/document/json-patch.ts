import { applyOperation, JsonPatchError, type Operation } from 'fast-json-patch';
import { ApiError } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { pastLimit, type Limits } from '../query/limits';
import type { ResourceObject } from '../declare/contract';
import {
  copyDeep,
  isArray,
  isPlainObject,
  own,
  pointerTo,
  sameJson,
  segmentsOf,
  valueAt,
  type Members,
} from '../util/json';
import { RESOURCE_MEMBERS } from '../util/members';
import { quote } from '../util/names';
import type { VisibleFields } from '../schema/visible-fields';
import { checkBodyLimits } from './body-limits';
import { ElementTokens } from './element-tokens';
import { parseResource, type SentResource } from './request-document';

const OPERATIONS = ['add', 'remove', 'replace', 'move', 'copy', 'test'];

/** A patch, and where its operations are in the request. */
export interface Patch {
  readonly operations: readonly Operation[];
  readonly pointer: string;
  /** For each operation that has been applied: its path, with an index for each `-` and `@ID`. */
  readonly landed: Map<Operation, string>;
}

const RELATIONSHIP_MEMBERS = ['data', 'links', 'meta'];

/** Why a path is no place for an operation. It goes by the path alone, and so tells nothing of hidden fields. */
function objectionTo(path: string, isWritten: boolean): string | undefined {
  const [section = '', ...rest] = segmentsOf(path);
  const [name = '', member] = section === 'relationships' ? rest : [];
  const suggest = (segments: string[]): string =>
    `${quote(path)} is not in the resource object, where paths start. Did you mean ${quote(segments.map((each) => pointerTo('', each)).join(''))}?`;
  if (section === 'data' && RESOURCE_MEMBERS.includes(rest[0] ?? '')) return suggest(rest);
  if (!RESOURCE_MEMBERS.includes(section)) {
    const meant = RESOURCE_MEMBERS.find((each) => each === `${section}s`);
    return meant ? suggest([meant, ...rest]) : suggest(['attributes', section, ...rest]);
  }
  if (member !== undefined && !RELATIONSHIP_MEMBERS.includes(member))
    return suggest([section, name, 'data', ...rest.slice(1)]);
  const isDerived = ['links', 'meta'].includes(member ?? section);
  return isWritten && isDerived ? `${quote(path)} cannot be changed: links and meta are never written.` : undefined;
}

export function parsePatch(operations: unknown, pointer: string, limits: Limits): Patch {
  if (!isArray(operations)) throw failureAt(pointer, 'invalid_patch', 'Send an array of JSON Patch operations.');
  if (operations.length > limits.operations)
    throw pastLimit('too_many_operations', 'The patch has too many operations', limits, 'operations', { pointer });
  operations.forEach((operation, index) => {
    const refuse = (detail: string): never => {
      throw failureAt(`${pointer}/${index}`, 'invalid_patch', detail);
    };
    const { op, path, from } = isPlainObject(operation) ? operation : ({} as Members);
    if (!OPERATIONS.includes(op as string)) refuse(`"op" must be one of: ${OPERATIONS.join(', ')}.`);
    for (const [place, each] of (op === 'move' || op === 'copy' ? [path, from] : [path]).entries()) {
      if (typeof each !== 'string' || !each.startsWith('/'))
        refuse('"path" and "from" must be JSON Pointers into the resource object, such as /attributes/title.');
      if (segmentsOf(each as string).some((segment) => segment in Object.prototype || segment === 'prototype'))
        refuse(`${quote(each as string)} cannot be patched.`);
      const objection = objectionTo(each as string, place === 0 ? op !== 'test' : op === 'move');
      if (objection) refuse(objection);
    }
  });
  return { operations: operations as Operation[], pointer, landed: new Map() };
}

function hasPlainIndexes(resource: Members, path: string): boolean {
  let value: unknown = resource;
  return segmentsOf(path).every((segment) => {
    const fits = !isArray(value) || /^(0|[1-9]\d*|-)$/.test(segment);
    value = valueAt(value, [segment]);
    return fits;
  });
}

/** The value on the way to a path that is null, and so has no members yet. */
function nullBefore(resource: Members, path: string): string | undefined {
  const segments = segmentsOf(path);
  const index = segments.findIndex((_, length) => valueAt(resource, segments.slice(0, length)) === null);
  return index < 0 ? undefined : pointerTo('', ...segments.slice(0, index));
}

function applyAll(
  resource: Members,
  { operations, pointer, landed }: Patch,
  tokens: ElementTokens,
  limits: Limits,
): void {
  let copied = 0;
  operations.forEach((sent, index) => {
    const at = `${pointer}/${index}`;
    const operation = tokens.resolve(sent, at);
    const paths =
      operation.op === 'copy' || operation.op === 'move' ? [operation.path, operation.from] : [operation.path];
    const stray = paths.find((path) => !hasPlainIndexes(resource, path));
    if (stray !== undefined)
      throw failureAt(
        at,
        'invalid_patch',
        `${quote(stray)} names an array's element by something other than its index.`,
      );
    const [, from] = paths;
    const value = from === undefined ? valueAt(operation, ['value']) : valueAt(resource, segmentsOf(from));
    if (from !== undefined && value === undefined)
      throw failureAt(at, 'invalid_patch', `There is nothing at ${quote(from)}.`);
    // Each copy can double the resource.
    if (sent.op === 'copy' || sent.op === 'move') copied += JSON.stringify(value).length;
    if (copied > limits.bodyBytes)
      throw pastLimit('body_too_large', 'The patch copies too much', limits, 'bodyBytes', { pointer: at });
    checkBodyLimits(value, limits, segmentsOf(operation.path).length);
    try {
      if (operation.op === 'test' && 'value' in operation) {
        const found = valueAt(resource, segmentsOf(operation.path));
        if (found !== undefined && sameJson(found, operation.value)) return;
        throw failureAt(
          at,
          'patch_test_failed',
          `The value at ${quote(operation.path)} is not the one tested for. Read the resource again.`,
        );
      }
      applyOperation(resource, copyDeep(operation), true);
      const list = operation.path.endsWith('/-') && valueAt(resource, segmentsOf(operation.path).slice(0, -1));
      landed.set(sent, isArray(list) ? `${operation.path.slice(0, -1)}${list.length - 1}` : operation.path);
    } catch (error) {
      if (error instanceof ApiError) throw error;
      const empty = nullBefore(resource, operation.path);
      const stock =
        error instanceof JsonPatchError ? (error as Error).message.split('\n')[0] : 'The path leads nowhere';
      const reason = empty === undefined ? stock : `${quote(empty)} is null, so set that as a whole`;
      throw failureAt(
        at,
        'invalid_patch',
        `"${operation.op}" cannot be applied at ${quote(operation.path)}. ${reason}.`,
      );
    }
  });
}

/** The members that differ. One that the patch removed is cleared. */
function changedMembers(before: Members | undefined, after: unknown, cleared: (was: unknown) => unknown): unknown {
  if (after !== undefined && !isPlainObject(after)) return after;
  const names = new Set([...Object.keys(before ?? {}), ...Object.keys(after ?? {})]);
  const changed = [...names].filter((name) => !sameJson(own(before, name), own(after, name)));
  return Object.fromEntries(
    changed.map((name) => [name, after && Object.hasOwn(after, name) ? after[name] : cleared(own(before, name))]),
  );
}

/** Patches what the caller can read of a resource, and gives the update that this amounts to. */
export function patchedResource(
  shown: ResourceObject,
  visible: VisibleFields,
  patch: Patch,
  limits: Limits,
): SentResource {
  const resource: Members = { attributes: {}, relationships: {}, ...copyDeep(shown) };
  applyAll(resource, patch, new ElementTokens(visible, shown, resource), limits);
  const emptyLinkage = (was: unknown): unknown => ({ data: isArray(valueAt(was, ['data'])) ? [] : null });
  const update = {
    type: resource.type,
    id: resource.id,
    attributes: changedMembers(shown.attributes, resource.attributes, () => null),
    relationships: changedMembers(shown.relationships, resource.relationships, emptyLinkage),
  };
  checkBodyLimits(update, limits);
  return parseResource(update);
}

/** Moves a pointer into the patched resource to the last operation that wrote there. */
export function pointerIntoPatch({ operations, pointer, landed }: Patch, inResource: string): string {
  const place = `${inResource.slice('/data'.length)}/`;
  const wrote = (path: string): boolean => place.startsWith(`${path}/`) || (place !== '/' && path.startsWith(place));
  const index = operations.findLastIndex(
    (operation) =>
      operation.op !== 'test' &&
      (wrote(landed.get(operation) ?? operation.path) || (operation.op === 'move' && wrote(operation.from))),
  );
  return index < 0 ? pointer : `${pointer}/${index}`;
}
