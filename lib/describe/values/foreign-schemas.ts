import type { StandardSchema } from '../../declare/action-types';
import { isArray, isPlainObject, mapValues, segmentsOf, valueAt, type Members } from '../../util/json';
import { remembered } from '../../util/remembered';
import type { Components, ComponentRef } from './components';
import { OBJECT, STRING, type Schema } from './schema';

type Side = 'input' | 'output';
type Converter = { vendor?: string; jsonSchema?: Record<Side, (options: object) => unknown> };

/** Without `unrepresentable`, zod throws for the whole schema if JSON Schema cannot say what one part is. */
const zodOptions = (side: Side): object => ({
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: { _zod: { def: Members } }; jsonSchema: Members }): void {
    // A date is sent as text.
    if (side === 'output' && zodSchema._zod.def.type === 'date')
      Object.assign(jsonSchema, STRING, { format: 'date-time' });
    // Filters and the library add members to the `meta` that holds an output.
    if (side === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
  },
});

/** The JSON Schema of what a validator takes or gives. Undefined where it has none. */
export function jsonSchemaOf(validator: StandardSchema, side: Side): Members | undefined {
  const { vendor, jsonSchema } = validator['~standard'] as Converter;
  try {
    const libraryOptions = vendor === 'zod' ? zodOptions(side) : undefined;
    const schema = jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions });
    return isPlainObject(schema) ? schema : undefined;
  } catch {
    return undefined;
  }
}

/** A copy of a schema, in which `change` has replaced each `$ref`. */
export function mapReferences(value: unknown, change: (reference: string) => string): unknown {
  if (isArray(value)) return value.map((each) => mapReferences(each, change));
  if (!isPlainObject(value)) return value;
  return mapValues(value, (member, name) =>
    name === '$ref' && typeof member === 'string' ? change(member) : mapReferences(member, change),
  );
}

/** Adds a schema that the application wrote. Its references to itself and to its parts become references to components. */
export function addForeignSchema(components: Components, name: string, given: Members | undefined): Schema {
  if (!given) return OBJECT;
  const { $schema, $id, $defs, ...root } = given;
  if (!JSON.stringify(root).includes('"$ref"')) return components.schemas.add(name, root);
  const references = new Map<string, ComponentRef>();
  const partAt = (pointer: string): unknown =>
    // Older versions of zod do not escape the name of a definition.
    pointer === '#' ? root : (valueAt(given, segmentsOf(pointer)) ?? valueAt($defs, [pointer.replace('#/$defs/', '')]));
  const referenceTo = (pointer: string): ComponentRef => {
    const known = references.get(pointer);
    if (known) return known;
    const reference = components.schemas.reserve(pointer === '#' ? name : `${name}Part`);
    references.set(pointer, reference);
    components.schemas.fill(reference, mapReferences(partAt(pointer), moved));
    return reference;
  };
  const moved = (pointer: string): string =>
    /^#(\/|$)/.test(pointer) && partAt(pointer) !== undefined ? referenceTo(pointer).$ref : pointer;
  return remembered(components.foreign, `${name}/${JSON.stringify(given)}`, () => referenceTo('#'));
}
