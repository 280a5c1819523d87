import type { BoundField } from '../../declare/bound-field';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import { remembered } from '../../util/remembered';
import { notesOn, byFirstName, withSubtypes, type Description } from '../description';
import { pascalCase, type ComponentTable, type ComponentRef } from '../values/components';
import {
  anyOf,
  arrayOf,
  extended,
  OBJECT,
  objectOf,
  orNull,
  STRING,
  textOf,
  wholeNumber,
  wholeObjectOf,
  type Schema,
} from '../values/schema';
import { MOST_IN_COMPACT } from './includes';
import { response, withEvents } from './messages';

const LINK = orNull(STRING);
const COUNT = wholeNumber(0);
const COUNTS = { total: COUNT, count: COUNT };
const LINKS = { self: STRING, related: STRING, describedby: STRING };
const SCALARS = extended(OBJECT, {
  additionalProperties: anyOf(['string', 'number', 'boolean', 'null'].map((type) => ({ type }))),
});
const GROUP = wholeObjectOf({
  key: SCALARS,
  count: COUNT,
  values: extended(OBJECT, { additionalProperties: SCALARS }),
});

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

/** The name of a part that all relationships with the same target can share. */
export const linkageName = ({ target, many }: Relationship, part: string): string =>
  pascalCase(target.name, many ? 'To many' : 'To one', part);

/** What a document holds beside its primary data. */
export interface DocumentParts {
  readonly included?: readonly VisibleFields[];
  readonly isPaged?: boolean;
  readonly isCounted?: boolean;
  readonly hasGroups?: boolean;
  /** The output of an action. */
  readonly meta?: Schema | undefined;
}

/** The schemas of what the server sends. They allow unlisted members, since hooks and filters may add members. */
export class ResponseSchemas {
  /** References, by the type, fields, list or constant that each was made from. */
  private readonly known = new Map<object, Schema>();
  /** Responses, by the document or the relationship that each was made from. */
  private readonly messages = new Map<Schema | Relationship, object>();
  /** The aliases of `AnyIncludedResource`, by the union that each stands in for. */
  private readonly farUnions = new Map<string, Schema>();
  /** The members of `AnyIncludedResource`, which grow as routes are described. */
  private readonly farTypes = new Set<Schema>();
  private anyIncluded: ComponentRef | undefined;
  private readonly schemas: ComponentTable;

  constructor(private readonly description: Description) {
    this.schemas = description.components.schemas;
  }

  /** Completes the one schema that depends on every route. */
  finish(): void {
    if (this.anyIncluded) this.schemas.fill(this.anyIncluded, anyOf([...this.farTypes]));
  }

  identifier(target: ResourceType): Schema {
    const make = (): Schema => objectOf({ type: textOf(target.type), id: STRING, meta: OBJECT }, ['type', 'id']);
    return remembered(this.known, target, () => this.schemas.add(pascalCase(target.name, 'Identifier'), make()));
  }

  linkage({ targets, many }: Relationship): Schema {
    const identifier = anyOf(withSubtypes(targets).map((target) => this.identifier(target)));
    // Even a required reference reads as null when its target is gone or hidden.
    return many ? arrayOf(identifier) : orNull(identifier);
  }

  resource(visible: VisibleFields): Schema {
    if (!visible.type.allows('read')) return this.identifier(visible.type);
    return remembered(this.known, visible, () =>
      this.schemas.add(pascalCase(visible.type.name), this.resourceObject(visible)),
    );
  }

  document(
    name: string,
    data: Schema,
    { included = [], isPaged, isCounted, hasGroups, meta }: DocumentParts = {},
  ): Schema {
    const otherMeta = (): Schema => (isCounted ? this.constant('ListMeta') : (meta ?? OBJECT));
    const members = {
      jsonapi: this.constant('JsonApiObject'),
      data,
      included:
        included.length > 0 ? arrayOf(remembered(this.known, included, () => this.included(included))) : undefined,
      meta: hasGroups ? metaOf({ ...(isCounted && COUNTS), groups: arrayOf(GROUP) }) : otherMeta(),
      links: this.constant(isPaged ? 'PageLinks' : 'DocumentLinks'),
    };
    return this.schemas.add(name, objectOf(members, meta ? ['data', 'meta'] : ['data']));
  }

  /** The response to a read. */
  found(document: Schema, isLive: boolean): object {
    const found = response('Found.', document, 'ETag');
    const share = (): object =>
      this.description.components.responses.share('Found', isLive ? withEvents(found) : found);
    return isLive ? share() : remembered(this.messages, document, share);
  }

  /** The response to a write to a relationship URL, where it has a body. */
  changed(relationship: Relationship): object {
    return remembered(this.messages, relationship, () => {
      const name = pascalCase(relationship.owner.name, relationship.name, 'Changed');
      const message = response(
        'Done, and the server changed it further.',
        this.document(name, this.linkage(relationship)),
      );
      return this.description.components.responses.share('Changed', message);
    });
  }

  errors(): Schema {
    const source = objectOf({ pointer: STRING, parameter: STRING, header: STRING });
    const links = objectOf({ about: STRING, type: STRING });
    const error = objectOf(
      { id: STRING, status: STRING, code: STRING, title: STRING, detail: STRING, source, links, meta: OBJECT },
      ['status', 'code', 'title', 'detail'],
    );
    const errors = { ...arrayOf(this.schemas.add('ErrorObject', error)), minItems: 1 };
    return this.schemas.add('ErrorDocument', objectOf({ jsonapi: this.constant('JsonApiObject'), errors }, ['errors']));
  }

  accepted(): Schema {
    const meta = objectOf({ accepted: { type: 'boolean' } }, ['accepted']);
    return this.schemas.add(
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
    return this.schemas.add('AtomicResults', objectOf(members, ['atomic:results']));
  }

  private constant(name: keyof typeof CONSTANTS): Schema {
    return remembered(this.known, CONSTANTS[name], () => this.schemas.add(name, CONSTANTS[name]));
  }

  private included(fieldSets: readonly VisibleFields[]): Schema {
    const sorted = fieldSets.toSorted((a, b) => (a.type.type < b.type.type ? -1 : 1));
    const schemas = sorted.map((visible) => this.resource(visible));
    if (schemas.length === 1) return anyOf(schemas);
    if (!this.description.components.isCompact || schemas.length <= MOST_IN_COMPACT)
      return this.schemas.add('IncludedResource', anyOf(schemas));
    // Where relationships reach far, nearly every route would have a long union of its own. So they share a wider one.
    return remembered(this.farUnions, schemas.map(({ $ref }) => $ref).join(), () => {
      for (const schema of schemas) this.farTypes.add(schema);
      const alias = this.schemas.reserve('IncludedResource');
      this.schemas.fill(alias, (this.anyIncluded ??= this.schemas.reserve('AnyIncludedResource')));
      return alias;
    });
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
    const schema = objectOf(members, isInverse ? [] : ['data']);
    return extended(this.schemas.share(linkageName(relationship, 'Relationship'), schema), notesOn(field));
  }

  private links(type: ResourceType, declared: readonly BoundField[], given: Record<string, Schema>): Schema {
    return objectOf({ ...given, ...groupOf(this.description.shown(type, declared)).properties });
  }
}
