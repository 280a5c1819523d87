import type { Members } from '../../util/json';

/** The part of JSON Schema that descriptions are made of. */
export interface Schema {
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | false;
  readonly required?: readonly string[];
  readonly anyOf?: readonly Schema[];
  readonly [keyword: string]: unknown;
}

/** A parameter of an operation. */
export interface Parameter extends Members {
  readonly name: string;
  readonly in: 'query' | 'path' | 'header';
  readonly schema: Schema;
}

export const STRING: Schema = { type: 'string' };
export const NULL: Schema = { type: 'null' };
export const OBJECT: Schema = { type: 'object', additionalProperties: {} };

export const textOf = (...values: readonly string[]): Schema => ({ type: 'string', enum: values });
export const wholeNumber = (minimum: number, maximum?: number): Schema => ({ type: 'integer', minimum, maximum });
export const arrayOf = (items: Schema): Schema => ({ type: 'array', items });
export const anyOf = (schemas: readonly Schema[]): Schema =>
  schemas.length === 1 ? (schemas[0] as Schema) : { anyOf: schemas };

/** A copy with more keywords. On Node 20, `{ ...schema, keyword }` takes several times as long. */
export const extended = (schema: Schema, ...keywords: Schema[]): Schema =>
  Object.assign({}, schema, ...keywords) as Schema;

/** Members that are undefined are left out when it is written as JSON. */
export function objectOf(members: Record<string, Schema | undefined>, required: readonly string[] = []): Schema {
  const properties = members as Record<string, Schema>;
  return required.length > 0 ? { type: 'object', properties, required } : { type: 'object', properties };
}

/** An object that must have all of these members. */
export const wholeObjectOf = (members: Record<string, Schema>): Schema => objectOf(members, Object.keys(members));

export const closed = (schema: Schema): Schema => extended(schema, { additionalProperties: false });

/** Refuses an object that has any of these members. */
export const without = (schema: Schema, ...names: readonly string[]): Schema =>
  extended(schema, { not: anyOf(names.map((name) => ({ required: [name] }))) });

export function orNull(schema: Schema): Schema {
  if (schema.$ref) return { anyOf: [schema, NULL] };
  if (schema.anyOf) return extended(schema, { anyOf: [...schema.anyOf, NULL] });
  if (typeof schema.type !== 'string') return schema;
  return extended(schema, { type: [schema.type, 'null'], enum: schema.enum && [...schema.enum, null] });
}

/** A parameter with more values than this is described in words, and has no enum. */
export const MOST_LISTED = 60;

export function queryParameter(name: string, description: string, schema = STRING): Parameter {
  return { name, in: 'query', description, schema };
}

/** A query parameter whose values are joined by commas. */
export function listParameter(name: string, description: string, items: Schema, maxItems?: number): Parameter {
  return { name, in: 'query', description, style: 'form', explode: false, schema: { type: 'array', items, maxItems } };
}

/** A list of names, each as Markdown code. */
export const codeList = (names: readonly string[]): string => names.map((name) => `\`${name}\``).join(', ');

/** An OpenAPI 3.1 description. It is plain JSON, and yours to add to. */
export interface OpenApiDocument {
  openapi: '3.1.0';
  info: { title: string; version: string; [member: string]: unknown };
  servers?: { url: string; [member: string]: unknown }[];
  tags: { name: string; description?: string }[];
  /** Operations, by path and then by method. */
  paths: Record<string, Record<string, object>>;
  components: Record<'schemas' | 'parameters' | 'responses', Record<string, object>> & Record<string, object>;
  [member: string]: unknown;
}
