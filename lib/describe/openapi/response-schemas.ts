import type { BoundField } from '../../declare/bound-field';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { remembered } from '../../util/remembered';
import { notesOn, byFirstName, withSubtypes, type Description } from '../description';
import { pascalCase } from '../values/components';
import { anyOf, arrayOf, OBJECT, objectOf, orNull, STRING, textOf, type Schema } from '../values/schema';

const LINK = orNull(STRING);
const COUNT: Schema = { type: 'integer', minimum: 0 };
const COUNTS = { total: COUNT, count: COUNT };
const LINKS = { self: STRING, related: STRING, describedby: STRING };

const metaOf = (members: Record<string, Schema>): Schema => ({ ...objectOf(members), ...OBJECT });

const CONSTANTS = {
  JsonApiObject: objectOf({ version: STRING, ext: arrayOf(STRING), profile: arrayOf(STRING) }),
  ListMeta: metaOf(COUNTS),
  DocumentLinks: objectOf(LINKS),
  PageLinks: objectOf({ ...LINKS, first: LINK, prev: LINK, next: LINK, last: LINK }),
};

/** One object for fields whose names may be nested. `finish` is applied at each level. */
export function groupOf(
  fields: readonly { segments: readonly string[]; schema: Schema; isRequired?: boolean }[],
  finish = (schema: Schema) => schema,
): Schema {
  const names = byFirstName(fields);
  const members = names.map(
    ([name, inner]) => [name, inner[0].segments.length === 0 ? inner[0].schema : groupOf(inner, finish)] as const,
  );
  const required = names.filter(([, inner]) => inner.some(({ isRequired }) => isRequired)).map(([name]) => name);
  return finish(objectOf(Object.fromEntries(members), required));
}

/** No field is required, since a sparse fieldset may leave any of them out. */
const sectionOf = (fields: Parameters<typeof groupOf>[0]): Schema | undefined =>
  fields.length > 0 ? groupOf(fields) : undefined;

/** What a document holds beside its primary data. */
export interface DocumentParts {
  readonly included?: readonly VisibleFields[];
  readonly isPaged?: boolean;
  readonly isCounted?: boolean;
  /** One member of `meta.groups`. */
  readonly groups?: Schema | undefined;
  /** The output of an action. */
  readonly meta?: Schema | undefined;
}

/** The schemas of what the server sends. They allow unlisted members, since hooks and filters may add members. */
export class ResponseSchemas {
  /** References, by the type, fields, list or constant that each was made from. */
  private readonly known = new Map<object, Schema>();

  constructor(private readonly description: Description) {}

  identifier(target: ResourceType): Schema {
    const make = (): Schema => objectOf({ type: textOf(target.type), id: STRING, meta: OBJECT }, ['type', 'id']);
    return remembered(this.known, target, () => this.named(pascalCase(target.name, 'Identifier'), make()));
  }

  linkage({ targets, many }: Relationship): Schema {
    const identifier = anyOf(withSubtypes(targets).map((target) => this.identifier(target)));
    // Even a required reference reads as null when its target is gone or hidden.
    return many ? arrayOf(identifier) : orNull(identifier);
  }

  resource(visible: VisibleFields): Schema {
    if (!visible.type.allows('read')) return this.identifier(visible.type);
    return remembered(this.known, visible, () =>
      this.named(pascalCase(visible.type.name), this.resourceObject(visible)),
    );
  }

  document(
    name: string,
    data: Schema,
    { included = [], isPaged, isCounted, groups, meta }: DocumentParts = {},
  ): Schema {
    const members = {
      jsonapi: this.constant('JsonApiObject'),
      data,
      included:
        included.length > 0 ? arrayOf(remembered(this.known, included, () => this.included(included))) : undefined,
      meta: groups
        ? metaOf({ ...(isCounted && COUNTS), groups: arrayOf(groups) })
        : isCounted
          ? this.constant('ListMeta')
          : (meta ?? OBJECT),
      links: this.constant(isPaged ? 'PageLinks' : 'DocumentLinks'),
    };
    return this.named(name, objectOf(members, meta ? ['data', 'meta'] : ['data']));
  }

  errors(): Schema {
    const source = objectOf({ pointer: STRING, parameter: STRING, header: STRING });
    const links = objectOf({ about: STRING, type: STRING });
    const error = objectOf(
      { id: STRING, status: STRING, code: STRING, title: STRING, detail: STRING, source, links, meta: OBJECT },
      ['status', 'code', 'title', 'detail'],
    );
    const errors = { ...arrayOf(this.named('ErrorObject', error)), minItems: 1 };
    return this.named('ErrorDocument', objectOf({ jsonapi: this.constant('JsonApiObject'), errors }, ['errors']));
  }

  accepted(): Schema {
    const meta = objectOf({ accepted: { type: 'boolean' } }, ['accepted']);
    return this.named(
      'AcceptedDocument',
      objectOf({ jsonapi: this.constant('JsonApiObject'), meta, links: OBJECT }, ['meta']),
    );
  }

  results(fieldSets: readonly VisibleFields[]): Schema {
    const data = fieldSets.length > 0 ? anyOf(fieldSets.map((visible) => this.resource(visible))) : undefined;
    const members = {
      jsonapi: this.constant('JsonApiObject'),
      'atomic:results': arrayOf(objectOf({ data })),
      meta: OBJECT,
    };
    return this.named('AtomicResults', objectOf(members, ['atomic:results']));
  }

  private named(name: string, schema: Schema): Schema {
    return this.description.components.add('schemas', name, schema);
  }

  private constant(name: keyof typeof CONSTANTS): Schema {
    return remembered(this.known, CONSTANTS[name], () => this.named(name, CONSTANTS[name]));
  }

  private included(fieldSets: readonly VisibleFields[]): Schema {
    const sorted = fieldSets.toSorted((a, b) => (a.type.type < b.type.type ? -1 : 1));
    const schemas = sorted.map((visible) => this.resource(visible));
    return schemas.length === 1 ? anyOf(schemas) : this.named('IncludedResource', anyOf(schemas));
  }

  private resourceObject(visible: VisibleFields): Schema {
    const { type, whole } = visible;
    const meta = sectionOf(this.description.meta(visible));
    const relationships = whole.relationships.map((each) => ({
      segments: [each.name],
      schema: this.relationship(each),
    }));
    const members = {
      type: textOf(type.type),
      id: STRING,
      attributes: sectionOf(this.description.shown(type, whole.attributes)),
      relationships: sectionOf(relationships),
      links: this.links(type, whole.links, { self: STRING }),
      meta: { ...meta, ...OBJECT },
    };
    return { description: type.options.description, ...objectOf(members, ['type', 'id']) };
  }

  private relationship(relationship: Relationship): Schema {
    const { owner, extras, isInverse, field } = relationship;
    const of = (section: string): BoundField[] => extras.filter((extra) => extra.section === section);
    const members = {
      data: this.linkage(relationship),
      links: this.links(owner, of('links'), { self: STRING, related: STRING }),
      meta: sectionOf(this.description.shown(owner, of('meta'))),
    };
    return { ...objectOf(members, isInverse ? [] : ['data']), ...notesOn(field) };
  }

  private links(type: ResourceType, declared: readonly BoundField[], given: Record<string, Schema>): Schema {
    return objectOf({ ...given, ...groupOf(this.description.shown(type, declared)).properties });
  }
}
