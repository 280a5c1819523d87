import type { BoundField } from '../../declare/bound-field';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { isWithin, setValueAt, type Members } from '../../util/json';
import type { Caller } from '../caller';
import { pascalCase, type Components } from './components';
import { described, groupOf, isInOptionalObject, withSubtypes, type FieldSchema } from './field-schemas';
import { clientIdOf } from './input-forms';
import type { ResponseSchemas } from './response-schemas';
import { anyOf, arrayOf, closed, objectOf, orNull, STRING, textOf, without, type Schema } from './schema';
import { exampleOf, isNeeded, isPresent, ValueSchemas } from './value-schemas';

/** The kind of request that a resource object is sent in. */
export interface Write {
  readonly action: 'create' | 'update' | 'assign';
  /** The stored paths that the route's selector fills in. */
  readonly seeded?: readonly string[];
  /** In a batch, a `lid` may be sent in place of an id. */
  readonly isAtomic?: boolean;
}

const EXAMPLE_ID = 'an id';

/** An object with an `id` or a `lid`. */
function identifiedLocally(members: Record<string, Schema | undefined>, required: readonly string[]): Schema {
  return anyOf(['id', 'lid'].map((name) => objectOf({ ...members, id: STRING, lid: STRING }, [...required, name])));
}

/** The schemas of what one caller may send. */
export class RequestSchemas {
  private readonly values: ValueSchemas;

  constructor(
    private readonly components: Components,
    private readonly responses: ResponseSchemas,
    private readonly caller: Caller,
  ) {
    this.values = new ValueSchemas(components, true);
  }

  resource(visible: VisibleFields, write: Write): Schema {
    const { type } = visible;
    const fields = this.writable(visible, write);
    const section = (name: string): Schema =>
      groupOf(
        fields.filter((field) => field.section === name).map((field) => this.field(visible, field, write)),
        true,
      ) ?? closed(objectOf({}));
    const sections = { attributes: section('attributes'), relationships: section('relationships') };
    const required = ['type', ...Object.entries(sections).flatMap(([name, each]) => (each.required ? name : []))];
    const members = {
      type: textOf(type.type),
      id: write.action !== 'create' ? STRING : type.options.clientIds ? clientIdOf(type.id.type) : undefined,
      lid: write.isAtomic ? STRING : undefined,
      ...sections,
    };
    const schema =
      write.isAtomic && write.action === 'update'
        ? identifiedLocally(members, required)
        : objectOf(members, this.needsId(visible, write) ? [...required, 'id'] : required);
    return this.components.add(
      'schemas',
      pascalCase(type.name, write.isAtomic ? 'Atomic' : '', write.action),
      members.id ? schema : without(schema, 'id'),
    );
  }

  linkage({ owner, field, targets, many }: Relationship, isAtomic = false): Schema {
    const identifiers = withSubtypes(targets).map((target) =>
      isAtomic ? this.localIdentifier(target) : this.responses.identifier(target),
    );
    if (many) return arrayOf(anyOf(identifiers));
    return this.isNullable(owner, field) ? orNull(anyOf(identifiers)) : anyOf(identifiers);
  }

  private localIdentifier({ name, type }: ResourceType): Schema {
    const schema = identifiedLocally({ type: textOf(type) }, ['type']);
    return this.components.add('schemas', pascalCase(name, 'Atomic identifier'), schema);
  }

  /** A small resource object to start from: the required fields, or else one attribute. */
  example(visible: VisibleFields, write: Write): Members {
    const { type } = visible;
    const fields = this.writable(visible, write);
    const required = fields.filter((field) => this.isRequired(type, field, write));
    const chosen =
      required.length > 0 ? required : fields.filter(({ section }) => section === 'attributes').slice(0, 1);
    const example: Members = { type: type.type, id: this.needsId(visible, write) ? EXAMPLE_ID : undefined };
    for (const { section, segments, name, shape } of chosen) {
      const relationship = section === 'relationships' ? type.relationships.get(name) : undefined;
      const identifier = relationship && { type: relationship.target.type, id: EXAMPLE_ID };
      const value = relationship ? { data: relationship.many ? [identifier] : identifier } : exampleOf(shape);
      setValueAt(example, [section, ...segments], value);
    }
    return example;
  }

  private writable({ fields }: VisibleFields, { action }: Write): BoundField[] {
    return [...fields.values()].filter((field) => this.caller.canWrite(field, action !== 'update'));
  }

  private needsId(visible: VisibleFields, write: Write): boolean {
    const { store, id, options } = visible.type;
    if (write.action !== 'create') return write.action === 'update';
    const isGiven =
      write.seeded?.includes(id.path) || this.writable(visible, write).some(({ path }) => path === id.path);
    return options.clientIds === true && !isGiven && !store.trail(id.path)?.at(-1)?.hasDefault;
  }

  private isRequired(type: ResourceType, field: BoundField, { action, seeded = [] }: Write): boolean {
    const { path, options, shape } = field;
    if (action !== 'create' || (path !== undefined && seeded.some((each) => isWithin(path, each)))) return false;
    return options.nullable === false || (isNeeded(shape) && !isInOptionalObject(type, field));
  }

  private isNullable(type: ResourceType, field: BoundField): boolean {
    return field.options.nullable !== false && (!isPresent(field.shape) || isInOptionalObject(type, field));
  }

  private field({ type, readable }: VisibleFields, field: BoundField, write: Write): FieldSchema {
    const relationship = field.section === 'relationships' ? type.relationships.get(field.name) : undefined;
    const value = relationship
      ? objectOf({ data: this.linkage(relationship, write.isAtomic) }, ['data'])
      : this.values.ofField(field, `${type.name} ${field.name}`, this.isNullable(type, field));
    // Code generators treat a field with a `default` as required, so the default goes in the description.
    const initial = write.action === 'create' && readable.has(field.key) ? field.shape.default : undefined;
    const { description } = described(value, field) as { description?: string };
    const notes = [description, initial !== undefined && `\`${JSON.stringify(initial)}\` by default.`].filter(Boolean);
    const schema = {
      ...value,
      description: notes.join(' ') || undefined,
      writeOnly: readable.has(field.key) ? undefined : true,
    };
    return { segments: field.segments, schema, isRequired: this.isRequired(type, field, write) };
  }
}
