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

/** The client turns these into the strings that the server takes. */
const SENT_AS: Readonly<Record<string, string>> = { 'date-time': 'string | Date', decimal: 'string | number | bigint' };

export const literal = (value: unknown): string => JSON.stringify(value);

export const unionOf = (members: readonly string[]): string =>
  members.includes('unknown') ? 'unknown' : [...new Set(members)].join(' | ') || 'never';

export const literals = (values: readonly unknown[]): string => unionOf(values.map(literal));

/** The type of the names that fit a pattern, in which `*` stands for any key of a map. */
export const nameType = (pattern: string): string =>
  pattern.includes('*')
    ? `\`${literal(pattern).slice(1, -1).replace(/[`$]/g, '\\$&').replaceAll('*', '${string}')}\``
    : literal(pattern);

export function property(
  name: string,
  type: string,
  isOptional = false,
  { description, deprecated }: Schema = {},
): string {
  const text = [deprecated && '@deprecated', description].filter((each) => typeof each === 'string').join(' ');
  const note = text.replace(/\s+/g, ' ').replaceAll('*/', '*\\/');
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
    readonly isInput: boolean,
    /** The name of the type that a `$ref` stands for, if it is known. */
    private readonly nameOf: (reference: string, text: TypeText) => string | undefined,
  ) {}

  of(schema: unknown): string {
    if (!isPlainObject(schema)) return 'unknown';
    const { $ref, anyOf = schema.oneOf, allOf, type } = schema as Schema;
    const values = 'const' in schema ? [schema.const] : schema.enum;
    if (typeof $ref === 'string') return this.nameOf($ref, this) ?? 'unknown';
    if (isArray(values) && values.every((value) => typeof value !== 'object' || !value)) return literals(values);
    if (isArray(anyOf)) return unionOf(anyOf.map((each) => this.of(each)));
    if (isArray(allOf)) return allOf.map((each) => `(${this.of(each)})`).join(' & ') || 'unknown';
    return unionOf([type ?? 'unknown'].flat().map((each) => this.ofType(each, schema)));
  }

  private ofType(type: string, schema: Schema): string {
    if (type === 'array') return this.array(schema);
    if (type === 'object') return this.object(schema);
    const sentAs = this.isInput && type === 'string' ? own(SENT_AS, String(schema.format)) : undefined;
    return sentAs ?? own(PRIMITIVES, type) ?? 'unknown';
  }

  private array({ items, prefixItems, minItems = 0 }: Schema): string {
    if (!isArray(prefixItems)) return `${this.isInput ? 'ReadonlyArray' : 'Array'}<${this.of(items)}>`;
    const fixed = prefixItems.map((each, index) => (index < Number(minItems) ? this.of(each) : `(${this.of(each)})?`));
    const rest = (items as unknown) === false ? [] : [`...Array<${this.of(items)}>`];
    return `${this.isInput ? 'readonly ' : ''}[${[...fixed, ...rest].join(', ')}]`;
  }

  private object(schema: Schema): string {
    const { properties = {}, required = [], additionalProperties: others } = schema;
    const lines = Object.entries(properties).map(([name, member]) => {
      const isOptional = !required.includes(name) || (this.isInput && member.default !== undefined);
      return property(name, this.of(member), isOptional, member);
    });
    if (lines.length > 0) return block(others ? [...lines, '[key: string]: unknown;'] : lines);
    return others === false ? NO_MEMBERS : `{ [key: string]: ${this.of(others)} }`;
  }
}
