import { failureAt } from '../errors/catalogue';
import { isArray, isPlainObject, own, pointerTo, type Members } from '../util/json';
import { isWellFormed } from '../util/names';

/** A resource identifier in a request. It has an `id` or a `lid`. */
export interface SentIdentifier {
  readonly type: string;
  readonly id: string | undefined;
  readonly lid: string | undefined;
  readonly pointer: string;
}

export type SentLinkage = SentIdentifier | SentIdentifier[] | null;

export interface SentRelationship {
  readonly mode: 'replace' | 'add' | 'remove';
  readonly linkage: SentLinkage;
  /** Of the relationship object; of the primary data on a relationship URL. */
  readonly pointer: string;
}

/** A resource object in a request: well formed, and not yet checked against a resource. */
export interface SentResource extends SentIdentifier {
  readonly attributes: Members;
  readonly relationships: ReadonlyMap<string, SentRelationship>;
  /** It was made from a write to a relationship URL. */
  readonly isLinkageOnly?: boolean;
}

export const malformed = (pointer: string, detail: string): Error => failureAt(pointer, 'invalid_document', detail);

/** JSON:API has servers ignore members that start with "@". */
export const isIgnoredMember = (name: string): boolean => name.startsWith('@');

function identityMember(object: Members, name: 'id' | 'lid', pointer: string): string | undefined {
  const value = own(object, name) ?? undefined;
  if (value === undefined || (typeof value === 'string' && isWellFormed(value))) return value;
  // Several clients pass a caller's number through.
  if (Number.isSafeInteger(value)) return (value as number).toString();
  throw malformed(`${pointer}/${name}`, `"${name}" must be a string.`);
}

function parseIdentity(value: unknown, pointer: string, what: string): SentIdentifier {
  if (!isPlainObject(value)) throw malformed(pointer, `Send ${what} here: one object with a "type".`);
  const { type } = value;
  if (typeof type !== 'string' || type === '')
    throw malformed('type' in value ? `${pointer}/type` : pointer, `Give ${what} its "type", as a string.`);
  return { type, id: identityMember(value, 'id', pointer), lid: identityMember(value, 'lid', pointer), pointer };
}

export function parseIdentifier(value: unknown, pointer: string): SentIdentifier {
  const identifier = parseIdentity(value, pointer, 'a resource identifier');
  if ((identifier.id ?? identifier.lid) === undefined)
    throw malformed(pointer, 'Give the resource identifier its "id".');
  return identifier;
}

function parseLinkage(data: unknown, pointer: string): SentLinkage {
  if (data === null) return null;
  return isArray(data)
    ? data.map((each, index) => parseIdentifier(each, `${pointer}/${index}`))
    : parseIdentifier(data, pointer);
}

function objectMember(resource: Members, name: string): Members {
  const value = own(resource, name);
  if (value === undefined || isPlainObject(value)) return value ?? {};
  throw malformed(`/data/${name}`, `"${name}" must be an object.`);
}

export function primaryData(document: unknown): unknown {
  if (isPlainObject(document) && Object.hasOwn(document, 'data')) return document.data;
  throw malformed('', 'Send a JSON:API document: an object with a "data" member.');
}

export function parseResource(data: unknown): SentResource {
  const { type, id, lid } = parseIdentity(data, '/data', 'a resource object');
  const relationships = new Map<string, SentRelationship>();
  for (const [name, value] of Object.entries(objectMember(data as Members, 'relationships'))) {
    const pointer = pointerTo('/data/relationships', name);
    if (isIgnoredMember(name)) continue;
    if (isPlainObject(value) && Object.hasOwn(value, 'data')) {
      relationships.set(name, { mode: 'replace', linkage: parseLinkage(value.data, `${pointer}/data`), pointer });
    } else if (!isPlainObject(value) || !Object.hasOwn(value, 'links')) {
      // With links alone, a client is sending back a relationship that it read with no linkage.
      throw malformed(
        pointer,
        'A relationship must be an object with a "data" member, such as { "data": { "type": ..., "id": ... } }.',
      );
    }
  }
  return { type, id, lid, pointer: '/data', attributes: objectMember(data as Members, 'attributes'), relationships };
}

/** A write to a relationship URL, as the update that it amounts to. */
export function parseLinkageWrite(document: unknown, name: string, mode: SentRelationship['mode']): SentResource {
  const relationship = { mode, linkage: parseLinkage(primaryData(document), '/data'), pointer: '/data' };
  const identity = { type: '', id: undefined, lid: undefined, pointer: '/data' };
  return { ...identity, attributes: {}, relationships: new Map([[name, relationship]]), isLinkageOnly: true };
}
