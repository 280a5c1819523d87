// Writes TypeScript types from JSON Schemas. Names, values and descriptions are users' text, so each is escaped.
import { isArray, isPlainObject, own } from '../../util/json';
import type { Schema } from '../values/schema';

const PRIMITIVES: Readonly<Record<string, string>> = {
  string: 'string',
  number: 'number',
  integer: 'number',
  boolean: 'boolean',
  null: 'null',
};

export const literal = (value: unknown): string => JSON.stringify(value);

export const unionOf = (members: readonly string[]): string =>
  members.includes('unknown') ? 'unknown' : [...new Set(members)].join(' | ') || 'never';

export const literals = (values: readonly unknown[]): string => unionOf(values.map(literal));

/** The type of the names that fit a pattern, in which `*` stands for any key of a map. */
export const nameType = (pattern: string): string =>
  pattern.includes('*')
    ? `\`${literal(pattern).slice(1, -1).replace(/[`$]/g, '\\$&').replaceAll('*', '${string}')}\``
    : literal(pattern);

export function property(name: string, type: string, isOptional = false, description?: unknown): string {
  const note = typeof description === 'string' ? description.replace(/\s+/g, ' ').replaceAll('*/', '*\\/') : '';
  const key = /^[a-z]\w*$/i.test(name) ? name : literal(name);
  return `${note && `/** ${note} */\n`}${key}${isOptional ? '?' : ''}: ${type};`;
}

export const indented = (text: string): string => text.replace(/(^|\n)/g, '$1  ');

export const block = (lines: readonly string[], empty = '{}'): string =>
  lines.length === 0 ? empty : `{\n${indented(lines.join('\n'))}\n}`;

/** An object type that takes no member. `{}` would take any. */
export const NO_MEMBERS = 'Record<string, never>';

/** Turns the schemas of responses, or those of requests, into types. */
export class TypeText {
  constructor(
    private readonly isInput: boolean,
    /** The name of the type that a `$ref` stands for, if it is known. */
    private readonly nameOf: (reference: string, text: TypeText) => string | undefined,
  ) {}

  of(schema: Schema | undefined): string {
    if (!isPlainObject(schema)) return 'unknown';
    const { $ref, anyOf = schema.oneOf, allOf, type } = schema;
    const values = 'const' in schema ? [schema.const] : schema.enum;
    if (typeof $ref === 'string') return this.nameOf($ref, this) ?? 'unknown';
    if (isArray(values) && values.every((value) => typeof value !== 'object' || !value)) return literals(values);
    if (isArray(anyOf)) return unionOf(anyOf.map((each) => this.of(each as Schema)));
    if (isArray(allOf)) return allOf.map((each) => `(${this.of(each as Schema)})`).join(' & ') || 'unknown';
    return unionOf([type ?? 'unknown'].flat().map((each) => this.ofType(each, schema)));
  }

  private ofType(type: string, schema: Schema): string {
    if (type === 'array') return `${this.isInput ? 'ReadonlyArray' : 'Array'}<${this.of(schema.items)}>`;
    if (type === 'object') return this.object(schema);
    const takesDate = this.isInput && type === 'string' && schema.format === 'date-time';
    return takesDate ? 'string | Date' : (own(PRIMITIVES, type) ?? 'unknown');
  }

  private object(schema: Schema): string {
    const { properties = {}, required = [], additionalProperties: others } = schema;
    const lines = Object.entries(properties).map(([name, member]) =>
      property(name, this.of(member), !required.includes(name), member.description),
    );
    if (lines.length > 0) return block(others ? [...lines, '[key: string]: unknown;'] : lines);
    return others === false ? NO_MEMBERS : `{ [key: string]: ${this.of(others)} }`;
  }
}
