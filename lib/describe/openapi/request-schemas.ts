import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { mapDefined, mapValues, setValueAt, type Members } from '../../util/json';
import { remembered } from '../../util/remembered';
import { isNullable, withSubtypes, type Description, type Write } from '../description';
import { pascalCase } from '../values/components';
import { clientIdOf } from '../values/input-forms';
import {
  anyOf,
  arrayOf,
  closed,
  extended,
  objectOf,
  orNull,
  STRING,
  textOf,
  without,
  type Schema,
} from '../values/schema';
import { groupOf, linkageName, type ResponseSchemas } from './response-schemas';

const EXAMPLE_ID = 'an id';

const ID_OR_LID = anyOf(['id', 'lid'].map((name) => ({ properties: { [name]: STRING }, required: [name] })));

export const holding = (data: Schema): Schema => objectOf({ data }, ['data']);

/** The schemas of what one caller may send. In a batch, which `isAtomic` stands for, a `lid` may replace an id. */
export class RequestSchemas {
  private readonly localIdentifiers = new Map<ResourceType, Schema>();
  private readonly relationships = { plain: new Map<Relationship, Schema>(), atomic: new Map<Relationship, Schema>() };

  constructor(
    private readonly description: Description,
    private readonly responses: ResponseSchemas,
  ) {}

  resource(visible: VisibleFields, write: Write, isAtomic = false): Schema {
    const { type } = visible;
    const fields = this.description.writable(visible, write);
    const attributes = fields.filter(({ relationship }) => !relationship);
    const relationships = mapDefined(
      fields,
      ({ relationship, segments, schema, isRequired }) =>
        relationship && { segments, isRequired, schema: extended(this.relationship(relationship, isAtomic), schema) },
    );
    const sections = { attributes: groupOf(attributes, closed), relationships: groupOf(relationships, closed) };
    const required = ['type', ...Object.entries(sections).flatMap(([name, each]) => (each.required ? name : []))];
    const { components } = this.description;
    const ownId = type.options.clientIds ? clientIdOf(type.id.type) : undefined;
    const members = {
      type: textOf(type.type),
      id: write.isBulk ? undefined : write.action !== 'create' ? STRING : ownId,
      lid: isAtomic ? STRING : undefined,
      ...mapValues(sections, (schema, name) => components.schemas.share(pascalCase(type.name, 'Sent', name), schema)),
    };
    const schema =
      isAtomic && write.action === 'update'
        ? this.withIdOrLid(members, required)
        : objectOf(members, this.description.needsId(visible, write) ? [...required, 'id'] : required);
    const name = pascalCase(type.name, isAtomic ? 'Atomic' : write.isBulk ? 'Bulk' : '', write.action);
    return components.schemas.add(name, members.id ? schema : without(schema, 'id'));
  }

  /** A relationship object, which is also the body of a write to a relationship URL. */
  relationship(relationship: Relationship, isAtomic = false): Schema {
    return remembered(this.relationships[isAtomic ? 'atomic' : 'plain'], relationship, () => {
      const name = linkageName(relationship, isAtomic ? 'Atomic' : 'Sent');
      return this.description.components.schemas.share(name, holding(this.linkage(relationship, isAtomic)));
    });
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

  private localIdentifier(target: ResourceType): Schema {
    return remembered(this.localIdentifiers, target, () => {
      const schema = this.withIdOrLid({ type: textOf(target.type) }, ['type']);
      return this.description.components.schemas.add(pascalCase(target.name, 'Atomic identifier'), schema);
    });
  }

  private withIdOrLid(given: Record<string, Schema | undefined>, required: readonly string[]): Schema {
    const { isCompact, schemas } = this.description.components;
    const members = { ...given, id: STRING, lid: STRING };
    if (!isCompact) return anyOf(['id', 'lid'].map((name) => objectOf(members, [...required, name])));
    return extended(objectOf(members, required), { allOf: [schemas.add('IdOrLid', ID_OR_LID)] });
  }
}
