import type { BoundField } from '../../declare/bound-field';
import type { ResourceType } from '../../schema/resource-type';
import { closed, objectOf, type Schema } from './schema';

export interface FieldSchema {
  readonly segments: readonly string[];
  readonly schema: Schema;
  readonly isRequired: boolean;
}

/** One object for fields whose names may be nested. Undefined when there are none. */
export function groupOf(fields: readonly FieldSchema[], isClosed: boolean): Schema | undefined {
  if (fields.length === 0) return undefined;
  const names = [...new Set(fields.map(({ segments }) => segments[0] as string))];
  const under = (name: string): FieldSchema[] => fields.filter(({ segments }) => segments[0] === name);
  const schemaOf = (name: string): Schema | undefined => {
    const inner = under(name).map((field) => ({ ...field, segments: field.segments.slice(1) }));
    return inner[0]?.segments.length === 0 ? inner[0].schema : groupOf(inner, isClosed);
  };
  const schema = objectOf(
    Object.fromEntries(names.map((name) => [name, schemaOf(name)])),
    names.filter((name) => under(name).some(({ isRequired }) => isRequired)),
  );
  return isClosed ? closed(schema) : schema;
}

export function described(schema: Schema, { options: { description } }: BoundField): Schema {
  return description === undefined ? schema : { ...schema, description };
}

/** A required path inside an optional subdocument is absent along with it. */
export function isInOptionalObject({ store }: ResourceType, { path }: BoundField): boolean {
  const around = path === undefined ? [] : (store.trail(path)?.slice(0, -1) ?? []);
  return around.some(({ nested, required }) => !nested && !required);
}

/** The types that the rows of these collections can have. */
export const withSubtypes = (types: readonly ResourceType[]): ResourceType[] => [
  ...new Set(types.flatMap((type) => [type, ...type.subtypes])),
];

export const readableOf = (types: readonly ResourceType[]): ResourceType[] =>
  withSubtypes(types).filter((type) => type.allows('read'));
