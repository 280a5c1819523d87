import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { mapValues, setValueAt, type Members } from '../../util/json';
import { isNullable, withSubtypes, type Description, type Write } from '../description';
import { pascalCase } from '../values/components';
import { clientIdOf } from '../values/input-forms';
import { anyOf, arrayOf, closed, objectOf, orNull, STRING, textOf, without, type Schema } from '../values/schema';
import { groupOf, type ResponseSchemas } from './response-schemas';

const EXAMPLE_ID = 'an id';

export const holding = (data: Schema): Schema => objectOf({ data }, ['data']);

/** An object with an `id` or a `lid`. */
function identifiedLocally(members: Record<string, Schema | undefined>, required: readonly string[]): Schema {
  return anyOf(['id', 'lid'].map((name) => objectOf({ ...members, id: STRING, lid: STRING }, [...required, name])));
}

/** The schemas of what one caller may send. In a batch, which `isAtomic` stands for, a `lid` may replace an id. */
export class RequestSchemas {
  constructor(
    private readonly description: Description,
    private readonly responses: ResponseSchemas,
  ) {}

  resource(visible: VisibleFields, write: Write, isAtomic = false): Schema {
    const { type } = visible;
    const fields = this.description.writable(visible, write);
    const attributes = fields.filter(({ relationship }) => !relationship);
    const relationships = fields.flatMap(({ relationship, ...field }) =>
      relationship ? { ...field, schema: { ...holding(this.linkage(relationship, isAtomic)), ...field.schema } } : [],
    );
    const sections = { attributes: groupOf(attributes, closed), relationships: groupOf(relationships, closed) };
    const required = ['type', ...Object.entries(sections).flatMap(([name, each]) => (each.required ? name : []))];
    const { components } = this.description;
    const ownId = type.options.clientIds ? clientIdOf(type.id.type) : undefined;
    const members = {
      type: textOf(type.type),
      id: write.isBulk ? undefined : write.action !== 'create' ? STRING : ownId,
      lid: isAtomic ? STRING : undefined,
      ...mapValues(sections, (schema, name) =>
        components.share('schemas', pascalCase(type.name, 'Sent', name), schema),
      ),
    };
    const schema =
      isAtomic && write.action === 'update'
        ? identifiedLocally(members, required)
        : objectOf(members, this.description.needsId(visible, write) ? [...required, 'id'] : required);
    const name = pascalCase(type.name, isAtomic ? 'Atomic' : write.isBulk ? 'Bulk' : '', write.action);
    return components.add('schemas', name, members.id ? schema : without(schema, 'id'));
  }

  linkage(relationship: Relationship, isAtomic = false): Schema {
    const identifiers = withSubtypes(relationship.targets).map((target) =>
      isAtomic ? this.localIdentifier(target) : this.responses.identifier(target),
    );
    if (relationship.many) return arrayOf(anyOf(identifiers));
    return isNullable(relationship.owner, relationship.field) ? orNull(anyOf(identifiers)) : anyOf(identifiers);
  }

  /** A small resource object to start from: the required fields, or else one attribute. */
  example(visible: VisibleFields, write: Write): Members {
    const fields = this.description.writable(visible, write);
    const needed = fields.filter(({ isNeeded }) => isNeeded);
    const chosen = needed.length > 0 ? needed : fields.filter(({ relationship }) => !relationship).slice(0, 1);
    const id = this.description.needsId(visible, write) ? EXAMPLE_ID : undefined;
    const resource: Members = { type: visible.type.type, id };
    for (const { segments, relationship, example } of chosen) {
      const identifier = relationship && { type: relationship.target.type, id: EXAMPLE_ID };
      const value = relationship ? { data: relationship.many ? [identifier] : identifier } : example;
      setValueAt(resource, [relationship ? 'relationships' : 'attributes', ...segments], value);
    }
    return resource;
  }

  private localIdentifier({ name, type }: ResourceType): Schema {
    const schema = identifiedLocally({ type: textOf(type) }, ['type']);
    return this.description.components.add('schemas', pascalCase(name, 'Atomic identifier'), schema);
  }
}
