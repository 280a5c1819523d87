import type { Json } from '../../../util/json';
import { hasPart, type Shape } from '../../shape';
import { hasHooks } from '../internals/middleware';
import type { SchemaDetails, TypeDetails } from '../internals/schema';

/** A shape, with what reading it through Mongoose needs. */
export interface PathShape extends Shape {
  readonly members?: ReadonlyMap<string, PathShape>;
  readonly element?: PathShape;
  readonly type?: TypeDetails;
  /** Its default is `Date.now` or an automatic id. That differs on every read, so an absent value shows as null. */
  readonly volatile?: boolean;
  /** Its default is a function of the application's, which may depend on other paths. */
  readonly computedDefault?: boolean;
  readonly hasInitHooks?: boolean;
}

const KINDS: Readonly<Record<string, Shape['kind']>> = {
  String: 'string',
  Number: 'float',
  Double: 'float',
  Int32: 'int',
  BigInt: 'int',
  Decimal128: 'decimal',
  Boolean: 'bool',
  Date: 'timestamp',
  UUID: 'uuid',
  ObjectId: 'objectid',
  Buffer: 'binary',
};

export const isVolatile = ({ options, defaultValue }: TypeDetails): boolean =>
  typeof defaultValue === 'function' && (defaultValue === Date.now || Boolean(options.auto));

/** Mongoose gives every array a default function, so there only the schema's options tell. */
export const isComputed = (type: TypeDetails): boolean =>
  typeof (type.instance === 'Array' ? type.options.default : type.defaultValue) === 'function' && !isVolatile(type);

function constraintsOf({ validators }: TypeDetails): Partial<Shape> {
  const bound = (type: string): unknown => validators.find((validator) => validator.type === type)?.[type];
  const number = (type: string): number | undefined =>
    typeof bound(type) === 'number' ? (bound(type) as number) : undefined;
  const values = validators.find((validator) => validator.type === 'enum')?.enumValues as unknown[] | undefined;
  return {
    values: values?.filter((value) => typeof value === 'string' || typeof value === 'number'),
    minimum: number('min'),
    maximum: number('max'),
    minLength: number('minlength'),
    maxLength: number('maxlength'),
    pattern: bound('regexp') as RegExp | undefined,
  };
}

/** Mongoose 8 reads a UUID through a getter of its own, which shows the stored value. */
const builtInGetters = (type: TypeDetails): number =>
  type.instance === 'UUID' ? new type.constructor('').getters.length : 0;

function structureOf(type: TypeDetails): PathShape {
  if (type.instance === 'Array' || type.instance === 'Map') {
    const inner = type.getEmbeddedSchemaType();
    const element = type.schema ? objectShape(type.schema) : inner ? shapeOf(inner) : ({ kind: 'json' } as const);
    return { kind: type.instance === 'Map' ? 'map' : 'array', element: { ...element, hidden: false } };
  }
  if (type.schema) return objectShape(type.schema);
  const constraints = constraintsOf(type);
  const kind = type.instance === 'String' && constraints.values?.length ? 'enum' : (KINDS[type.instance] ?? 'json');
  const range = type.instance === 'Int32' && {
    minimum: constraints.minimum ?? -(2 ** 31),
    maximum: constraints.maximum ?? 2 ** 31 - 1,
  };
  return { kind, wide: type.instance === 'BigInt', ...constraints, ...range };
}

function shapeOf(type: TypeDetails): PathShape {
  const { options } = type;
  const isConstant = ['string', 'number', 'boolean'].includes(typeof options.default);
  return {
    ...structureOf(type),
    type,
    hidden: type.selected === false || (type.instance === 'Array' && type.getEmbeddedSchemaType()?.selected === false),
    immutable: options.immutable === true,
    hasGetter: type.getters.length > builtInGetters(type) || typeof options.transform === 'function',
    hasSetter: type.setters.length > Number(Boolean(options.immutable)) + Number(Boolean(options.auto)),
    hasValidator: type.validators.some((validator) => validator.type !== 'required'),
    required: type.isRequired === true && typeof type.originalRequiredValue !== 'function',
    hasDefault: type.defaultValue !== undefined,
    default: isConstant ? (options.default as Json) : undefined,
    volatile: isVolatile(type),
    startsEmpty: type.instance === 'Array' && options.default === undefined,
    computedDefault: isComputed(type),
  };
}

const memberTables = new WeakMap<SchemaDetails, Map<string, PathShape>>();

function memberTable(schema: SchemaDetails): Map<string, PathShape> {
  const known = memberTables.get(schema);
  if (known) return known;
  // Registered before it is filled, since a schema may contain itself.
  const table = new Map<string, PathShape>();
  memberTables.set(schema, table);
  const timestamps = Object.values(schema.$timestamps ?? {});
  for (const [path, type] of Object.entries(schema.paths)) {
    if (path.includes('$*')) continue;
    const segments = path.split('.');
    let holder = table;
    for (const segment of segments.slice(0, -1)) {
      if (!holder.has(segment)) holder.set(segment, { kind: 'object', nested: true, members: new Map() });
      holder = (holder.get(segment)?.members ?? new Map()) as Map<string, PathShape>;
    }
    // Mongoose's setter on the discriminator key only refuses changes.
    const guardOnly = path === schema.discriminatorMapping?.key && { hasSetter: false };
    const shape = { ...shapeOf(type), managed: timestamps.includes(path), ...guardOnly };
    holder.set(segments.at(-1) as string, shape);
  }
  return table;
}

export function objectShape(schema: SchemaDetails): PathShape {
  const subtypes = Object.values(schema.discriminators ?? {});
  const tagged = subtypes.map(
    (subtype) => [String(subtype.discriminatorMapping?.value), memberTable(subtype)] as const,
  );
  return {
    kind: 'object',
    members: memberTable(schema),
    variants:
      subtypes.length > 0 ? { key: String(schema.options.discriminatorKey), members: new Map(tagged) } : undefined,
    hasInitHooks: [schema, ...subtypes].some((each) => hasHooks(each, 'init')),
  };
}

export const hasComputedDefault = hasPart<PathShape>((part) => part.computedDefault);
