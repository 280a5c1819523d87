// What a schema's `toJSON` and `toObject` do. They are the usual way to hide a password, and reads never run them.
import { isArray, isPlainObject, type Members } from '../../../util/json';
import type { Shape } from '../../shape';
import { detailsOf, type SchemaDetails, type TypeDetails } from '../internals/schema';
import type { AnyModel } from '../types';
import { objectShape } from './shapes';

type Conversion = 'toJSON' | 'toObject';
type Transform = (document: object, json: Members, options: unknown) => unknown;

/** Whether a path, or an element of it, has a `transform` of its own. */
const hasTransform = (type: TypeDetails | undefined): boolean =>
  Boolean(type && (type.options?.transform || hasTransform(type.getEmbeddedSchemaType())));

/** A schema and all its subdocuments' schemas, each with the prefix of its paths. */
function schemasIn(
  schema: SchemaDetails,
  prefix = '',
  above: readonly SchemaDetails[] = [],
): [string, SchemaDetails][] {
  if (above.includes(schema)) return [];
  const inner = Object.entries(schema.paths).flatMap(([path, outer]) => {
    let type: TypeDetails | undefined = outer;
    // Mongoose lists the values of a Map as a path of their own.
    while (type && !type.schema) type = type.instance === 'Map' ? undefined : type.getEmbeddedSchemaType();
    const schemas = type?.schema ? [type.schema, ...Object.values(type.schema.discriminators ?? {})] : [];
    return schemas.flatMap((each) => schemasIn(each, `${prefix}${path}.`, [...above, schema]));
  });
  return [[prefix, schema], ...inner];
}

function transformIn(options: unknown): Transform | undefined {
  return isPlainObject(options) && typeof options.transform === 'function'
    ? (options.transform as Transform)
    : undefined;
}

const globalTransform = (model: AnyModel, name: Conversion): Transform | undefined =>
  transformIn(model.db.get(name)) ?? transformIn(model.base.get(name));

export function findTransform(model: AnyModel): string | undefined {
  for (const [, schema] of schemasIn(detailsOf(model.schema))) {
    for (const name of ['toJSON', 'toObject'] as const) {
      if (globalTransform(model, name)) return `a global ${name} transform`;
      if (transformIn(schema.options[name])) return `a ${name} transform`;
      if (Object.hasOwn(schema.methods, name)) return `a ${name} method`;
    }
    const path = Object.keys(schema.paths).find((each) => hasTransform(schema.paths[each]));
    if (path !== undefined) return `a transform on "${path}"`;
  }
  return undefined;
}

/** A value of the right type with nothing empty in it, since transforms often drop empty values. */
function madeUp(model: AnyModel, shape: Shape, above: readonly unknown[] = []): unknown {
  switch (shape.kind) {
    case 'object': {
      const members = above.includes(shape.members) ? [] : [...(shape.members ?? [])];
      return Object.fromEntries(members.map(([name, part]) => [name, madeUp(model, part, [...above, shape.members])]));
    }
    case 'array':
      return [madeUp(model, shape.element as Shape, above)];
    case 'map':
      return { '$*': madeUp(model, shape.element as Shape, above) };
    case 'json':
      return { example: 'example' };
    case 'objectid':
      return new model.base.Types.ObjectId();
    case 'timestamp':
      return new Date();
    case 'bool':
      return true;
    case 'int':
    case 'float':
    case 'decimal':
      return 1;
    default:
      return shape.values?.[0] ?? 'example';
  }
}

/** What `toJSON` gives for a made-up document of one schema. Undefined when there is nothing to run, or it fails. */
function madeUpJson(model: AnyModel, schema: SchemaDetails): unknown {
  const transformFor = (name: Conversion): Transform | undefined =>
    transformIn(schema.options[name]) ?? globalTransform(model, name);
  const method = Object.hasOwn(schema.methods, 'toJSON') ? (schema.methods.toJSON as () => unknown) : undefined;
  const transform = transformFor('toJSON');
  if (!method && !transform) return undefined;

  // The document gets a bare copy of the schema, so that no default, setter, getter or hook of the application runs.
  const values = madeUp(model, objectShape(schema)) as Members;
  let unfinished: Members | undefined;
  const recorded: Transform = (document, json, options) => transform?.(document, (unfinished = json), options);
  const { Schema, Document } = model.base;
  try {
    const bare = new Schema(Object.fromEntries(Object.keys(values).map((name) => [name, Schema.Types.Mixed])), {
      minimize: false,
      suppressReservedKeysWarning: true,
      toJSON: { ...(schema.options.toJSON as object), transform: recorded },
      toObject: { transform: transformFor('toObject') },
    });
    const document = new (Document as new (values: object, schema: object) => { toJSON(): unknown })(values, bare);
    return method ? method.call(document) : document.toJSON();
  } catch {
    // What the transform deleted before it failed still counts.
    return unfinished;
  }
}

function missingPaths(shape: Shape, json: unknown, prefix: string, above: readonly unknown[] = []): string[] {
  if (shape.kind === 'array') return isArray(json) ? missingPaths(shape.element as Shape, json[0], prefix, above) : [];
  if (!isPlainObject(json) || above.includes(shape.members)) return [];
  if (shape.kind === 'map') return missingPaths(shape.element as Shape, json['$*'], `${prefix}$*.`, above);
  return [...(shape.members ?? [])].flatMap(([name, member]) => {
    // Nearly every transform drops these, and neither is a secret.
    if (name === '_id' || name === '__v') return [];
    if (json[name] === undefined) return prefix + name;
    return missingPaths(member, json[name], `${prefix}${name}.`, [...above, shape.members]);
  });
}

export function pathsRemovedFromJson(model: AnyModel): string[] {
  return schemasIn(detailsOf(model.schema)).flatMap(([prefix, schema]) => {
    const json = madeUpJson(model, schema);
    if (json instanceof Promise) json.catch(() => undefined);
    return missingPaths(objectShape(schema), json, prefix);
  });
}
