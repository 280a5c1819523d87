import { isArray, isPlainObject, mapValues, own, valueAt, type Members } from '../../util/json';
import { RESOURCE_MEMBERS } from '../../util/members';
import { didYouMean, quote } from '../../util/names';
import { checkObject, checkSpec, DEFINITIONS, type SwaggerSpec } from './spec';

interface Identifier {
  type: string;
  id: string;
}

/** A resource object, as `normalize` returns it. A new resource has no id. */
export interface NormalizedResource {
  type: string;
  id?: string;
  attributes?: Record<string, unknown>;
  relationships?: Record<string, { data?: Identifier | Identifier[] | null }>;
}

/**
 * Turns a flat object into a resource object of the definition `name`, with string ids. Properties that are
 * not defined are left out. A relationship holds ids, or objects that have one. A resource object stays as it is.
 * An object with no `type` may also hold its fields under `attributes` and `relationships`.
 */
export function normalize(spec: Partial<SwaggerSpec>, name: string, object: object): NormalizedResource {
  checkSpec(spec, 'definitions');
  checkObject(object, 'What normalize() converts');
  const type = typeOf(spec, name);
  const schemasOf = (member: string): Members =>
    (valueAt(spec.definitions, [name, 'properties', member, 'properties']) ?? {}) as Members;
  const [attributeSchemas, relationshipSchemas] = [schemasOf('attributes'), schemasOf('relationships')];

  // `{ type, id, meta }` is flat if the resource has a field named "meta".
  const isField = (key: string): boolean =>
    [attributeSchemas, relationshipSchemas].some((schemas) => own(schemas, key));
  if (
    isResourceObject(object) &&
    object.type !== undefined &&
    (hasFields(object) || !Object.keys(object).some(isField))
  ) {
    if (object.type !== type) throw new TypeError(`A ${name} has the type ${quote(type)}, not ${quote(object.type)}.`);
    const isNormal = object.id === undefined || typeof object.id === 'string';
    return isNormal ? (object as NormalizedResource) : { ...object, type, id: idOf(object.id, `The id of a ${name}`) };
  }

  const section = (member: string): Members => {
    const fields = isField(member) ? undefined : read(object, member);
    return isPlainObject(fields) ? fields : {};
  };
  const defined = (schemas: Members, source: object): Members => {
    const values = Object.keys(schemas).map((key) => [key, read(source, key)] as const);
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  };
  const attributes = { ...defined(attributeSchemas, object), ...defined(attributeSchemas, section('attributes')) };
  const linked = mapValues(defined(relationshipSchemas, section('relationships')), (relationship, key) => {
    checkObject(relationship, `The relationship ${quote(key)}`);
    return relationship.data;
  });
  const related = { ...defined(relationshipSchemas, object), ...defined(relationshipSchemas, linked) };
  const relationships = mapValues(related, (value, key) => ({
    data: linkageOf(spec, relationshipSchemas[key], value, `${quote(key)} of a ${name}`),
  }));
  const id = read(object, 'id') ?? read(object, '_id');
  return {
    type,
    ...(id != null && { id: idOf(id, `The id of a ${name}`) }),
    ...(Object.keys(attributes).length > 0 && { attributes }),
    ...(Object.keys(relationships).length > 0 && { relationships }),
  };
}

/**
 * Turns a resource object into a flat one: its id, its attributes, and the ids in each relationship.
 * `type`, `links` and `meta` are dropped. A flat object stays as it is.
 */
export function flatten(object: object): Record<string, unknown>;
/** Gives null for null or undefined, such as the primary data of an empty to-one relationship. */
export function flatten(object: object | null | undefined): Record<string, unknown> | null;
export function flatten(object: object | null | undefined): Record<string, unknown> | null {
  if (object == null) return null;
  checkObject(object, 'What flatten() converts');
  if (!isResourceObject(object)) return object;
  const related = Object.entries(object.relationships ?? {}).flatMap(([key, relationship]) => {
    checkObject(relationship, `The relationship ${quote(key)}`);
    const { data } = relationship;
    if (data === undefined) return [];
    const idIn = (identifier: unknown): string => idOf(valueAt(identifier, ['id']), `An id in ${quote(key)}`);
    return [[key, data === null ? null : isArray(data) ? data.map(idIn) : idIn(data)] as const];
  });
  const identity = object.id === undefined ? {} : { id: object.id };
  // Spread twice: the id comes first, and no field replaces it.
  return { ...identity, ...object.attributes, ...Object.fromEntries(related), ...identity };
}

/** Reads the type from the description itself, so that a description loaded from a file works too. */
function typeOf(spec: Partial<SwaggerSpec>, name: string): string {
  const type = valueAt(spec.definitions, [name, 'properties', 'type', 'enum', '0']);
  if (typeof type === 'string') return type;
  const hint = didYouMean(String(name), Object.keys(spec.definitions ?? {}));
  throw new TypeError(`The description defines no resource ${JSON.stringify(name)}.${hint}`);
}

function hasFields(object: { attributes?: unknown; relationships?: unknown }): boolean {
  return object.attributes !== undefined || object.relationships !== undefined;
}

/** The `type` may be missing, if the object has `attributes` or `relationships`. */
function isResourceObject(object: object): object is Partial<NormalizedResource> {
  if (!isPlainObject(object)) return false;
  if (object.type === undefined ? !hasFields(object) : typeof object.type !== 'string') return false;
  const holdsFields = (member: unknown): boolean => member === undefined || isPlainObject(member);
  return (
    Object.keys(object).every((key) => key === 'lid' || RESOURCE_MEMBERS.includes(key)) &&
    [object.attributes, object.relationships].every(holdsFields)
  );
}

/** Reads through getters, as a Mongoose document needs, but never a method such as `constructor`. */
function read(object: object, key: string): unknown {
  const value = (object as Members)[key];
  return typeof value === 'function' ? undefined : value;
}

function idOf(value: unknown, what: string): string {
  // An ObjectId or a date gives its text through toJSON.
  const toJSON = typeof value === 'object' ? (value as Members | null)?.toJSON : undefined;
  const id: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
  if (typeof id === 'string' || typeof id === 'bigint' || Number.isFinite(id)) return String(id);
  throw new TypeError(`${what} must be a string, a number or an ObjectId.`);
}

function linkageOf(
  spec: Partial<SwaggerSpec>,
  schema: unknown,
  value: unknown,
  what: string,
): Identifier | Identifier[] | null {
  const data = valueAt(schema, ['properties', 'data']);
  const many = valueAt(data, ['type']) === 'array';
  const reference = valueAt(data, many ? ['items', '$ref'] : ['allOf', '0', '$ref']);
  if (typeof reference !== 'string') throw new TypeError(`${what} was not defined by defineResource().`);
  const type = typeOf(spec, reference.slice(DEFINITIONS.length).replace(/Identifier$/, ''));
  const identify = (item: unknown): Identifier => {
    // An ObjectId has an `id` too, which holds its bytes.
    const isRecord = typeof item === 'object' && item !== null && !('_bsontype' in item);
    const id = isRecord ? (read(item, 'id') ?? read(item, '_id') ?? item) : item;
    return { type, id: idOf(id, `An id in ${what}`) };
  };
  if (value === null) return many ? [] : null;
  if (many !== isArray(value)) throw new TypeError(`${what} ${many ? 'must' : 'must not'} be an array.`);
  return isArray(value) ? [...value].filter((item) => item != null).map(identify) : identify(value);
}
