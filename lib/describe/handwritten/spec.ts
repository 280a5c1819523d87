import { copyDeep, isArray, isPlainObject, mapValues, own, valueAt, type Members } from '../../util/json';
import { MEDIA_TYPE } from '../../util/media-types';
import { checkOptionNames, isMemberName, quote } from '../../util/names';

/** A Swagger 2.0 description. Add paths and any other member to it directly. */
export interface SwaggerSpec {
  swagger: '2.0';
  info: { title: string; version: string; [member: string]: unknown };
  consumes?: string[];
  produces?: string[];
  paths: Record<string, object>;
  definitions: Record<string, object>;
  [member: string]: unknown;
}

/** What `defineResource` needs to know of a resource. */
export interface ResourceDefinition {
  /** The JSON:API type. */
  type: string;
  /** A Schema Object for each attribute. */
  attributes?: Record<string, object>;
  /** The name that each related resource is defined under: `'Person'`, or `['Person']` for a to-many. */
  relationships?: Record<string, string | readonly string[]>;
}

export const DEFINITIONS = '#/definitions/';

/** Returns a valid Swagger 2.0 description with no paths, which consumes and produces JSON:API. */
export function initializeSpec(options: { title?: string; version?: string } = {}): SwaggerSpec {
  checkObject(options, 'The options of initializeSpec()');
  checkOptionNames(options, ['title', 'version'], 'initializeSpec()');
  const { title = 'API', version = '1.0.0' } = options;
  if (typeof title !== 'string' || typeof version !== 'string') {
    throw new TypeError('The "title" and "version" of a description must be strings.');
  }
  const info = { title, version };
  return { swagger: '2.0', info, consumes: [MEDIA_TYPE], produces: [MEDIA_TYPE], paths: {}, definitions: {} };
}

/**
 * Adds two definitions to `spec`, and returns it: `name` for the resource object and `${name}Identifier` for
 * its linkage. A relationship may name a resource that is defined later.
 */
export function defineResource(spec: SwaggerSpec, name: string, definition: ResourceDefinition): SwaggerSpec;
/** Adds the definitions to a part of a description, such as `{}`. */
export function defineResource<Spec extends Partial<SwaggerSpec>>(
  spec: Spec,
  name: string,
  definition: ResourceDefinition,
): Spec & Pick<SwaggerSpec, 'definitions'>;
export function defineResource(
  spec: Partial<SwaggerSpec>,
  name: string,
  definition: ResourceDefinition,
): Partial<SwaggerSpec> {
  checkSpec(spec);
  checkDefinition(name, definition);
  const taken = [name, `${name}Identifier`].find((candidate) => own(spec.definitions, candidate));
  if (taken) throw new TypeError(`The description already defines ${quote(taken)}.`);

  const { type, attributes = {}, relationships = {} } = definition;
  const identity = (): Members => ({ type: { type: 'string', enum: [type] }, id: { type: 'string' } });
  const fields = Object.entries({
    attributes: copyDeep(attributes),
    relationships: mapValues(relationships, relationshipSchema),
  }).filter(([, schemas]) => Object.keys(schemas).length > 0);
  const properties = { ...identity(), ...mapValues(Object.fromEntries(fields), objectOf), ...linksAndMeta() };
  spec.definitions ??= {};
  // The id is optional so that the one definition also describes a request to create.
  spec.definitions[name] = { ...objectOf(properties), required: ['type'] };
  spec.definitions[`${name}Identifier`] = { ...objectOf(identity()), required: ['type', 'id'] };
  return spec;
}

function objectOf(properties: object): Members {
  return { type: 'object', properties };
}

function linksAndMeta(): Members {
  return { links: { type: 'object' }, meta: { type: 'object' } };
}

function relationshipSchema(target: string | readonly string[]): Members {
  const identifier = { $ref: `${DEFINITIONS}${String(target)}Identifier` };
  // Swagger 2.0 has no null, and ignores the other members of an object that has a $ref.
  const data = isArray(target) ? { type: 'array', items: identifier } : { allOf: [identifier], 'x-nullable': true };
  return objectOf({ data, ...linksAndMeta() });
}

export function checkObject(value: unknown, what: string): asserts value is Members {
  if (typeof value !== 'object' || value === null || isArray(value)) throw new TypeError(`${what} must be an object.`);
}

/** Accepts a whole description, or a part of one that names no version and has the member `needed`. */
export function checkSpec(spec: unknown, needed?: string): void {
  if (valueAt(spec, ['swagger']) === '2.0') return;
  const isPart = isPlainObject(spec) && spec.swagger === undefined && spec.openapi === undefined;
  if (isPart && (needed === undefined || needed in spec)) return;
  throw new TypeError('The first argument must be a Swagger 2.0 description. Make one with initializeSpec().');
}

/** Whether a name can be used in a $ref without escaping. */
function isDefinitionName(name: unknown): boolean {
  return typeof name === 'string' && /^[a-zA-Z0-9][\w.-]*$/.test(name);
}

function checkDefinition(name: string, definition: unknown): void {
  if (!isDefinitionName(name)) {
    throw new TypeError(
      `${JSON.stringify(name)} cannot name a definition. Start with a letter or digit, then use those, ".", "-" and "_".`,
    );
  }
  const owner = `The definition of ${name}`;
  checkObject(definition, owner);
  checkOptionNames(definition, ['type', 'attributes', 'relationships'], owner);
  const { type, attributes = {}, relationships = {} } = definition;
  if (typeof type !== 'string' || !isMemberName(type)) {
    throw new TypeError(`${owner} needs a "type" that JSON:API allows, not ${JSON.stringify(type)}.`);
  }
  checkObject(attributes, `"attributes" of ${name}`);
  checkObject(relationships, `"relationships" of ${name}`);
  for (const key of [...Object.keys(attributes), ...Object.keys(relationships)]) {
    if (key === 'type' || key === 'id' || !isMemberName(key)) {
      throw new TypeError(`${name} cannot have a field named ${quote(key)}: JSON:API does not allow it.`);
    }
  }
  for (const [key, schema] of Object.entries(attributes)) {
    if (isPlainObject(schema)) continue;
    throw new TypeError(`${quote(key)} of ${name} must be a Schema Object, such as { type: 'string' }.`);
  }
  for (const [key, target] of Object.entries(relationships)) {
    if (own(attributes, key)) throw new TypeError(`${quote(key)} of ${name} is both an attribute and a relationship.`);
    if (isDefinitionName(isArray(target) && target.length === 1 ? target[0] : target)) continue;
    throw new TypeError(`${quote(key)} of ${name} must be the name of a definition, or [name] for a to-many.`);
  }
}
