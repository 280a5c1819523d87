import { mapValues, type Members } from '../../util/json';
import { MEDIA_TYPE } from '../../util/media-types';
import type { Components, ComponentTable, JsonTable } from '../values/components';
import { mapReferences } from '../values/foreign-schemas';
import type { Parameter, Schema } from '../values/schema';

type Content = Record<string, { schema: Schema; example?: unknown }>;

interface Response {
  readonly $ref?: string;
  readonly description?: string;
  readonly headers?: Record<string, { description: string; schema: Schema }>;
  readonly content?: Content;
}

interface Operation {
  readonly parameters: readonly Parameter[];
  readonly requestBody?: { content: Content };
  readonly responses: Record<string, Response>;
}

const placeOf = (reference: string): string =>
  reference.replace('#/components/schemas/', '#/definitions/').replace('#/components/', '#/');
const moved = ($ref: unknown): Members => ({ $ref: placeOf(String($ref)) });

/** Swagger 2.0 has neither unions nor null. The alternatives stay in `x-anyOf`. */
function unionOf(alternatives: readonly Schema[]): Members {
  const others = alternatives.filter(({ type }) => type !== 'null').map(schemaOf);
  const nullable = others.length < alternatives.length ? true : undefined;
  return { ...(others.length === 1 ? { allOf: others } : { 'x-anyOf': others }), 'x-nullable': nullable };
}

const PLAIN_KEYWORDS = new Set(
  'format title description default multipleOf maximum minimum maxLength minLength pattern maxItems minItems uniqueItems maxProperties minProperties required readOnly example'.split(
    ' ',
  ),
);

/** A keyword that Swagger 2.0 lacks is kept as an extension, such as `x-not`. */
function keywordsOf(keywords: Members): Members {
  const nameOf = (name: string): string => (PLAIN_KEYWORDS.has(name) || name.startsWith('x-') ? name : `x-${name}`);
  return Object.fromEntries(
    Object.entries(keywords).map(([name, value]) => [nameOf(name), mapReferences(value, placeOf)]),
  );
}

function schemaOf(schema: Schema): Members {
  const { $ref, type, anyOf, items, properties, additionalProperties, contentEncoding, enum: values, ...rest } = schema;
  // Swagger 2.0 ignores the other members of an object that has a $ref, so with those the $ref moves into `allOf`.
  if ($ref && Object.keys(schema).length === 1) return moved($ref);
  const types = [type ?? []].flat();
  const kinds = types.filter((each) => each !== 'null');
  return {
    ...keywordsOf(rest),
    ...(contentEncoding !== undefined && { format: 'byte' }),
    type: kinds.length === 1 ? kinds[0] : undefined,
    enum: values?.filter((value) => value !== null),
    // In a tuple, `items` is only about the elements after the fixed ones.
    items: types.includes('array') ? schemaOf(rest.prefixItems ? {} : (items ?? {})) : undefined,
    properties: properties && mapValues(properties, schemaOf),
    additionalProperties: additionalProperties && schemaOf(additionalProperties),
    'x-nullable': types.includes('null') ? true : undefined,
    ...($ref !== undefined && { allOf: [moved($ref)] }),
    ...(kinds.length > 1 && { 'x-anyOf': kinds.map((each) => ({ type: each })) }),
    ...(anyOf && unionOf(anyOf)),
  };
}

function parameterOf({ $ref, schema, style, explode, ...rest }: Parameter): Members {
  // Swagger 2.0 has no object in a query. A bare `fields` is a list of the primary type's.
  if (style === 'deepObject') return { ...rest, type: 'string' };
  return $ref ? moved($ref) : { ...rest, ...schemaOf(schema), collectionFormat: style ? 'csv' : undefined };
}

function responseOf({ $ref, description, headers, content = {} }: Response): Members {
  if ($ref) return moved($ref);
  const [body] = Object.values(content);
  return {
    description,
    headers: headers && mapValues(headers, ({ schema, ...rest }) => ({ ...rest, ...schemaOf(schema) })),
    schema: body && schemaOf(body.schema),
  };
}

/** The part itself, or the one that it refers to. */
const inFull = <Part extends Parameter | Response>(table: ComponentTable, part: Part): Part =>
  typeof part.$ref === 'string' ? (table.at(part.$ref) as Part) : part;

function operationOf({ parameters, requestBody, responses, ...rest }: Operation, shared: ComponentTable): Members {
  const bodies = Object.entries(requestBody?.content ?? {});
  const body = bodies[0]?.[1];
  // An operation has one body schema, so a media type that needs another is left out.
  const consumes = bodies.filter(([, each]) => JSON.stringify(each) === JSON.stringify(body)).map(([type]) => type);
  const produced = Object.values(responses).flatMap((each) => Object.keys(inFull(shared, each).content ?? {}));
  const schema = body && { ...schemaOf(body.schema), example: body.example };
  return {
    ...rest,
    consumes: body && consumes,
    produces: [...new Set([...produced, MEDIA_TYPE])],
    parameters: [
      ...parameters.map(parameterOf),
      ...(schema ? [{ name: 'body', in: 'body', required: true, schema }] : []),
    ],
    responses: mapValues(responses, responseOf),
  };
}

/** The members that say where the API is, which 3.1 has in `servers`. */
export function locationOf(url: string): Members {
  if (url.startsWith('/')) return { basePath: url };
  const { protocol, host, pathname } = new URL(url);
  return { schemes: [protocol.slice(0, -1)], host, basePath: pathname };
}

/** Each part is converted only when it is written out, so a large description is never held twice. */
function* converted<Part>(table: JsonTable, convert: (part: Part) => Members): JsonTable {
  for (const [name, text] of table) yield [name, JSON.stringify(convert(JSON.parse(text) as Part))];
}

/** Swagger 2.0 has no alias of a parameter or a response, so each is written in full. */
function unaliased<Part extends Parameter | Response>(
  table: ComponentTable,
  convert: (part: Part) => Members,
): JsonTable {
  return converted(table.sorted(), (part: Part) => convert(inFull(table, part)));
}

/** The tables of one of our own 3.1 descriptions, as Swagger 2.0 has them. */
export function swaggerTables(paths: JsonTable, components: Components): Record<string, JsonTable> {
  return {
    paths: converted(paths, (item: Record<string, Operation>) =>
      mapValues(item, (each) => operationOf(each, components.responses)),
    ),
    definitions: converted(components.schemas.sorted(), schemaOf),
    parameters: unaliased(components.parameters, parameterOf),
    responses: unaliased(components.responses, responseOf),
  };
}
