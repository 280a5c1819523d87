import type { StandardSchema } from '../../declare/action-types';
import { isArray, isPlainObject, mapValues, type Members } from '../../util/json';
import type { Components, Reference } from './components';
import { OBJECT, type Schema } from './schema';

type WithJsonSchema = { jsonSchema?: { input(options: { target: string }): unknown } };

/** The JSON Schema of what a validator takes. Undefined where it has none, or JSON cannot hold its type. */
export function jsonSchemaOf(input: StandardSchema): Members | undefined {
  try {
    const schema = (input['~standard'] as WithJsonSchema).jsonSchema?.input({ target: 'draft-2020-12' });
    return isPlainObject(schema) ? schema : undefined;
  } catch {
    return undefined;
  }
}

/** Adds a schema that the application wrote. Its references to itself and to its `$defs` become references to components. */
export function addForeignSchema(components: Components, name: string, given: Members | undefined): Schema {
  if (!given) return OBJECT;
  const { $schema, $id, $defs, ...root } = given;
  if (!JSON.stringify(root).includes('"$ref"')) return components.add('schemas', name, root);
  const definitions = Object.entries(isPlainObject($defs) ? $defs : {});
  const parts = new Map([['#', root], ...definitions.map(([key, part]) => [`#/$defs/${key}`, part] as const)]);
  const references = new Map<unknown, Reference>();
  const referenceTo = (pointer: string): Reference =>
    references.get(pointer) ??
    components.define('schemas', pointer === '#' ? name : `${name}Part`, (reference) => {
      references.set(pointer, reference);
      return moved(parts.get(pointer)) as object;
    });
  const moved = (value: unknown): unknown => {
    if (isArray(value)) return value.map(moved);
    if (!isPlainObject(value)) return value;
    return { ...mapValues(value, moved), ...(parts.has(value.$ref as string) && referenceTo(value.$ref as string)) };
  };
  return components.once(`${name}/${JSON.stringify(given)}`, () => referenceTo('#'));
}
