import type { BoundField } from '../../declare/bound-field';
import { hasPart, isForSetter, withPart, type Shape } from '../../store/shape';
import type { Json, Members } from '../../util/json';
import { pascalCase, type Components } from './components';
import { addForeignSchema } from './foreign-schemas';
import { inputFormOf, MAP_KEYS } from './input-forms';
import { anyOf, arrayOf, closed, extended, NULL, objectOf, orNull, STRING, textOf, type Schema } from './schema';

type Table = ReadonlyMap<string, Shape>;

const PLAIN_VALUES: Schema[] = [STRING, { type: 'number' }, { type: 'boolean' }];

const SCALARS: Partial<Record<Shape['kind'], readonly [Schema, example: Json]>> = {
  string: [STRING, 'text'],
  enum: [STRING, 'text'],
  int: [{ type: 'integer' }, 1],
  float: [{ type: 'number' }, 1],
  decimal: [{ type: 'string', description: 'A decimal number.' }, '1.5'],
  bool: [{ type: 'boolean' }, true],
  date: [{ type: 'string', format: 'date' }, '2030-01-31'],
  datetime: [{ type: 'string', format: 'date-time' }, '2030-01-31T12:00:00.000Z'],
  timestamp: [{ type: 'string', format: 'date-time' }, '2030-01-31T12:00:00.000Z'],
  uuid: [{ type: 'string', format: 'uuid' }, '00000000-0000-4000-8000-000000000000'],
  objectid: [{ type: 'string', pattern: '^[0-9a-fA-F]{24}$' }, '0'.repeat(24)],
  binary: [{ type: 'string', contentEncoding: 'base64' }, 'AA=='],
};
const WIDE_INT: Schema = { type: 'string', pattern: '^[+-]?[0-9]+$', description: 'A whole number of 64 bits.' };

const shownIn = (table: Table = new Map()): [string, Shape][] => [...table].filter(([, { hidden }]) => !hidden);

/** Whether every valid record has a value at this path. A nested object has one if any of its paths does. */
export const isPresent = (shape: Shape): boolean =>
  shape.nested ? shownIn(shape.members).some(([, member]) => isPresent(member)) : shape.required === true;

/** Whether the client must send the value, because it is required and nothing else fills it in. */
export const isNeeded = (shape: Shape): boolean =>
  !shape.hasDefault &&
  (shape.nested
    ? shownIn(shape.members).some(([, member]) => isNeeded(member))
    : shape.required === true && !shape.managed && !shape.locked);

/** Makes one part of a shape optional. If no other part is needed, the whole becomes optional too. */
export function withGivenPart(shape: Shape, path: readonly string[]): Shape {
  const given = withPart(shape, path, { hasDefault: true });
  return isNeeded({ ...given, nested: true }) ? given : { ...given, hasDefault: true };
}

/** JSON Schema's patterns have no flags, and are read as Unicode. */
function patternOf(pattern: RegExp | undefined): string | undefined {
  if (!pattern || /[imsvy]/.test(pattern.flags)) return undefined;
  try {
    return new RegExp(pattern.source, 'u').source;
  } catch {
    return undefined;
  }
}

/** A value for an example request, with only the parts that are needed. */
export function exampleOf(shape: Shape, outer: readonly unknown[] = []): Json {
  if (shape.kind === 'array') return [];
  if (shape.kind === 'object' && !outer.includes(shape.members)) {
    const needed = shownIn(shape.members).filter(([, member]) => isNeeded(member));
    return Object.fromEntries(needed.map(([name, member]) => [name, exampleOf(member, [...outer, shape.members])]));
  }
  const example = shape.default ?? shape.values?.[0] ?? SCALARS[shape.kind]?.[1] ?? {};
  if (typeof example === 'string') return example.padEnd(shape.minLength ?? 0, 'x').slice(0, shape.maxLength);
  if (typeof example !== 'number') return example;
  const number = Math.min(Math.max(example, shape.minimum ?? -Infinity), shape.maximum ?? Infinity);
  return shape.wide ? String(number) : number;
}

/**
 * The schemas of stored values, in one of three forms: as responses show them, in the plain form that a request can
 * always send, or in every form that the server accepts, which includes what was read and is sent back.
 */
export class ValueSchemas {
  private readonly recursive = new Map<Table | undefined, Schema>();
  private readonly isInput: boolean;

  constructor(
    private readonly components: Components,
    private readonly form: 'shown' | 'plain' | 'accepted',
  ) {
    this.isInput = form !== 'shown';
  }

  /** A value that contains itself becomes a named component. `name` is used only for that. */
  of(shape: Shape, name: string, isNullable = !isPresent(shape)): Schema {
    const schema = this.present(shape, name);
    return isNullable ? orNull(schema) : schema;
  }

  /** A field's `jsonSchema` replaces its shape. Null is still allowed where a row may lack the stored value. */
  ofField({ kind, options }: BoundField, shape: Shape, name: string, isNullable: boolean): Schema {
    if (!options.jsonSchema) return this.of(shape, name, isNullable);
    const { $schema, $id, ...given } = options.jsonSchema as Members;
    const schema = JSON.stringify(given).includes('"$ref"')
      ? addForeignSchema(this.components, pascalCase(name), given)
      : given;
    return isNullable && kind === 'stored' && !shape.virtual ? anyOf([schema, NULL]) : schema;
  }

  private present(shape: Shape, name: string): Schema {
    // A getter may return any value.
    if (shape.hasGetter && this.form !== 'plain') return {};
    if (!isForSetter(shape, 'text')) return this.stored(shape, name);
    // Its setter takes any value too, but subdocuments are still checked.
    if (isForSetter(shape, shape.kind === 'array' ? [{}] : {})) return {};
    return anyOf([this.stored(shape, name), ...PLAIN_VALUES, arrayOf(anyOf(PLAIN_VALUES))]);
  }

  private stored(shape: Shape, name: string): Schema {
    if (shape.kind === 'object') return this.object(shape, name);
    if (!shape.element) return this.isInput ? extended(this.scalar(shape), inputFormOf(shape)) : this.scalar(shape);
    if (shape.kind !== 'array') {
      const propertyNames = this.isInput ? MAP_KEYS : undefined;
      return { type: 'object', additionalProperties: this.of(shape.element, name), propertyNames };
    }
    // The server refuses a new null in place of a subdocument that has a required path.
    const refusesNull =
      this.form === 'plain' && [...(shape.element.members?.values() ?? [])].some(({ required }) => required);
    return arrayOf(this.of(shape.element, name, !refusesNull && !isPresent(shape.element)));
  }

  private scalar(shape: Shape): Schema {
    const schema = shape.wide ? WIDE_INT : (SCALARS[shape.kind]?.[0] ?? {});
    const values = shape.values?.length ? [...new Set(shape.values)] : undefined;
    const finite = (bound: number | undefined): number | undefined => (Number.isFinite(bound) ? bound : undefined);
    if (schema.type === 'number' || schema.type === 'integer')
      return extended(schema, { enum: values, minimum: finite(shape.minimum), maximum: finite(shape.maximum) });
    if (this.form === 'accepted' && (shape.wide || shape.kind === 'decimal')) return { ...schema, format: 'decimal' };
    if (schema !== STRING) return schema;
    // Mongoose treats an empty string as missing: it fails `required`, and is not checked against `match`.
    const refusesEmpty = this.isInput && shape.required && !values;
    const minLength = refusesEmpty ? Math.max(finite(shape.minLength) ?? 1, 1) : finite(shape.minLength);
    const pattern = this.isInput || shape.required ? patternOf(shape.pattern) : undefined;
    return { type: 'string', enum: values, minLength, maxLength: finite(shape.maxLength), pattern };
  }

  private object(shape: Shape, name: string): Schema {
    const known = this.recursive.get(shape.members);
    if (known) return known;
    if (!hasPart((part) => part.members === shape.members)(shape)) return this.variants(shape, name);
    const reference = this.components.schemas.reserve(pascalCase(name, this.isInput ? 'Input' : ''));
    this.recursive.set(shape.members, reference);
    this.components.schemas.fill(reference, this.variants(shape, name));
    return reference;
  }

  private variants({ members, variants }: Shape, name: string): Schema {
    if (!variants) return this.members(members, name);
    const tagged = [...variants.members].map(([tag, table]) => {
      const schema = this.members(table, name, { [variants.key]: textOf(tag) });
      return { ...schema, required: [...new Set([variants.key, ...(schema.required ?? [])])] };
    });
    return anyOf([...tagged, this.members(members, name, { [variants.key]: NULL })]);
  }

  private members(table: Table | undefined, owner: string, fixed: Record<string, Schema> = {}): Schema {
    const shown = shownIn(table);
    const schemas = shown.map(([name, member]) => {
      const schema = this.of(member, `${owner} ${name}`);
      // A client may send these back unchanged, so they are listed as read-only and not left out.
      return [
        name,
        this.isInput && (member.managed || member.locked) ? { ...schema, readOnly: true } : schema,
      ] as const;
    });
    const required = shown
      .filter(([, member]) => (this.isInput ? isNeeded(member) : !member.closed))
      .map(([name]) => name);
    const schema = objectOf({ ...Object.fromEntries(schemas), ...fixed }, required);
    return this.form === 'plain' ? closed(schema) : schema;
  }
}
