import { isOpenToWrites, type BoundField } from '../../declare/bound-field';
import { allowsNobody } from '../../declare/scopes';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import { pathBelow, type VisibleFields } from '../../schema/visible-fields';
import { widestTypes } from '../../schema/visible-types';
import type { Shape } from '../../store/shape';
import { Caller } from '../caller';
import { groupMembers, queryFields } from './query-types';
import { Components, freeName, pascalCase } from '../openapi/components';
import { readableOf, withSubtypes } from '../openapi/field-schemas';
import { addForeignSchema, jsonSchemaOf } from '../openapi/foreign-schemas';
import { RequestSchemas } from '../openapi/request-schemas';
import { ResponseSchemas } from '../openapi/response-schemas';
import type { Schema } from '../openapi/schema';
import { block, indented, literals, NO_MEMBERS, property, TypeText, unionOf } from './type-text';

/** Passes every field rule that some caller could pass. */
class AnyCaller extends Caller {
  override canWrite(field: BoundField, isNew: boolean): boolean {
    return isOpenToWrites(field, isNew) && field.writable !== false;
  }
}

const isRuled = ({ readable, readRules }: BoundField): boolean => readable !== true || readRules.length > 0;

const hasTrash = ({ softDelete }: ResourceType): boolean =>
  softDelete !== undefined && !allowsNobody(softDelete.trashRules);

const namesWhere = (flags: Record<string, unknown>): string[] => Object.keys(flags).filter((name) => flags[name]);

/** As `consume` names it. */
const propertyName = (name: string): string => (/^(links|meta|relationships|top)$/.test(name) ? `$${name}` : name);

const namesOf = (types: readonly ResourceType[]): string => literals(types.map(({ type }) => type));

/** Makes the member at a path required, with the objects around it, or makes only that member optional. */
function marked(schema: Schema, path: readonly string[], isRequired: boolean): Schema {
  const [name = '', ...rest] = path;
  const { items, anyOf, properties, required = [] } = schema;
  if (items) return { ...schema, items: marked(items, path, isRequired) };
  if (anyOf) return { ...schema, anyOf: anyOf.map((each) => marked(each, path, isRequired)) };
  const member = properties?.[name];
  if (!member) return schema;
  return {
    ...schema,
    properties: rest.length > 0 ? { ...properties, [name]: marked(member, rest, isRequired) } : properties,
    required: isRequired ? [...required, name] : required.filter((each) => rest.length > 0 || each !== name),
  };
}

/** A field is always there unless a rule can withhold it. A rule also withholds its path from other fields' objects. */
function asAlwaysSent(section: Schema, fields: readonly BoundField[], all: readonly BoundField[]): Schema {
  let schema = section;
  for (const field of fields) {
    // A Count is withheld along with its relationship.
    if (!all.some((each) => (each.key === field.key || each.key === field.counted) && isRuled(each)))
      schema = marked(schema, field.segments, true);
    for (const below of all.filter(isRuled).map((inner) => pathBelow(inner, field)))
      if (below) schema = marked(schema, [...field.segments, ...below], false);
  }
  return schema;
}

/** Writes the types of resources for a client. The shapes of values are those of the OpenAPI description. */
export class ResourceTypeWriter {
  /** The named types that have been referred to, by name. */
  readonly declarations = new Map<string, string>();
  private readonly components = new Components();
  private readonly responses = new ResponseSchemas(this.components);
  private readonly requests = new RequestSchemas(this.components, this.responses, new AnyCaller(undefined));
  private readonly recursive = new Map<string, string>();
  private readonly output = new TypeText(false, (reference, text) => this.nameOf(reference, text));
  private readonly input = new TypeText(true, (reference, text) => this.nameOf(reference, text));

  of(type: ResourceType): string {
    const visibleTypes = widestTypes(type.registry);
    const visible = visibleTypes.fieldsOf(type);
    const policy = visibleTypes.policy(type);
    const { attributes = {}, meta = {} } = this.resolved(this.responses.resource(visible)).properties ?? {};
    const { whole } = visible;
    const shown = this.output.properties(asAlwaysSent(attributes, whole.attributes, type.fields), propertyName);
    const shapeAt = (path: string): Shape | undefined => type.store.trail(path)?.at(-1);
    const fields = type.allows('read') ? queryFields(policy, shapeAt) : [];
    const groups = groupMembers(policy, shapeAt);
    const hasPlaces = Object.values(policy.fields).some(({ model }) => model?.operators.includes('=near='));
    const members = this.changeableToMany(visible);
    return block([
      property('rows', namesOf([type, ...readableOf(type.subtypes)])),
      property('methods', literals(this.methods(visible, members.length > 0))),
      property('attributes', this.declare(type, 'Attributes', block(shown))),
      property('relationships', block(whole.relationships.map((each) => this.relationship(each)))),
      property('meta', this.meta(asAlwaysSent(meta, whole.meta, type.fields), hasPlaces)),
      `query:${fields.length > 0 ? indented(`\n| ${fields.join('\n| ')}`).slice(2) : ' never'};`,
      property('options', literals(namesWhere({ search: policy.search, trash: hasTrash(type) }))),
      property('groupKeys', block(groups.keys)),
      property('groupValues', block(groups.values)),
      property('create', type.allows('create') ? this.values(visible, 'create') : 'never'),
      property('update', type.allows('update') ? this.values(visible, 'update') : 'never'),
      property('members', block(members.map((each) => property(each.name, this.member(each))))),
      property('actions', block(this.actions(type))),
    ]);
  }

  /** A resource has `meta` for certain only where one of its members is always sent. */
  private meta({ properties, required = [] }: Schema, hasDistance: boolean): string {
    const members = { ...(hasDistance && { distance: { type: 'number' } }), ...properties };
    const text = this.output.of({ type: 'object', properties: members, required, additionalProperties: {} });
    return `{ ${property('meta', text, required.length === 0)} }`;
  }

  private methods({ type, whole }: VisibleFields, hasMembers: boolean): string[] {
    const canRead = type.allows('read');
    return namesWhere({
      list: canRead,
      all: canRead,
      read: canRead,
      related: whole.relationships.length > 0,
      groups: canRead && type.hasGroups,
      watch: canRead && type.options.live === true,
      create: type.allows('create'),
      update: type.allows('update'),
      remove: type.allows('delete'),
      addTo: hasMembers,
      removeFrom: hasMembers,
      actions: type.actions.size > 0,
    });
  }

  private actions(type: ResourceType): string[] {
    const offered = [...type.actions.values()].filter(({ isOffered }) => isOffered);
    return offered.map(({ name, input, kind, description }) => {
      const schema = input && addForeignSchema(this.components, pascalCase(type.name, name), jsonSchemaOf(input));
      const members = `on: "${kind === 'collectionAction' ? 'collection' : 'resource'}"; input: ${schema ? this.input.of(schema) : NO_MEMBERS}`;
      return property(name, `{ ${members} }`, false, description);
    });
  }

  private relationship({ name, targets, many, isInverse, field }: Relationship): string {
    const parts = [
      property('to', namesOf(withSubtypes(targets))),
      property('many', String(many)),
      property('lists', namesOf(targets.filter((target) => target.allows('read')))),
      property('linked', String(!isInverse)),
      property('joinable', String(field.options.joinable === true)),
    ];
    return property(name, `{ ${parts.join(' ').slice(0, -1)} }`, isRuled(field), field.options.description);
  }

  private changeableToMany(visible: VisibleFields): Relationship[] {
    const { type } = visible;
    const writable = type.allows('update') ? this.request(visible, 'update').properties?.relationships?.properties : {};
    return [...type.relationships.values()].filter(({ name, many }) => many && Object.hasOwn(writable ?? {}, name));
  }

  private member({ targets }: Relationship): string {
    return unionOf([...(targets.length === 1 ? ['string'] : []), `Identifier<${namesOf(withSubtypes(targets))}>`]);
  }

  private request(visible: VisibleFields, action: 'create' | 'update'): Schema {
    return this.resolved(this.requests.resource(visible, { action }));
  }

  private values(visible: VisibleFields, action: 'create' | 'update'): string {
    const { type } = visible;
    const { properties: { id, attributes = {}, relationships = {} } = {}, required } = this.request(visible, action);
    const optionalWhereRuled = (section: Schema): Schema =>
      type.fields
        .filter(({ writable, writeRules }) => typeof writable === 'function' || writeRules.length > 0)
        .reduce((schema, { segments }) => marked(schema, segments, false), section);
    const needed = optionalWhereRuled(relationships).required ?? [];
    const references = Object.entries(relationships.properties ?? {}).map(([name, { properties, description }]) => {
      const relationship = type.relationships.get(name) as Relationship;
      const member = this.member(relationship);
      const isNullable = properties?.data?.anyOf?.some((each) => each.type === 'null');
      const value = relationship.many ? `ReadonlyArray<${member}>` : isNullable ? `${member} | null` : member;
      return property(name, value, !needed.includes(name), description);
    });
    const lines = [
      ...(id && action === 'create' ? [property('id', 'string', !required?.includes('id'))] : []),
      // The server wants a row of a subtype to be updated under its own type.
      ...(action === 'update' && type.subtypes.length > 0
        ? [property('type', namesOf(withSubtypes([type])), true)]
        : []),
      ...this.input.properties(optionalWhereRuled(attributes)),
      ...references,
    ];
    return this.declare(type, action, block(lines, NO_MEMBERS));
  }

  private resolved(schema: Schema): Schema {
    return this.components.schemaAt(String(schema.$ref)) ?? schema;
  }

  /** Every name ends in a word of ours, so a resource called Date or Array hides no built-in type. */
  private declare({ name }: { name: string }, suffix: string, text: string): string {
    const wanted = pascalCase(name, suffix).replace(/^\d/, '_$&');
    const free = freeName(wanted, (candidate) => !this.declarations.has(candidate));
    this.declarations.set(free, text);
    return free;
  }

  /** A value that contains itself needs a name. */
  private nameOf(reference: string, text: TypeText): string | undefined {
    const schema = this.components.schemaAt(reference);
    if (!schema || this.recursive.has(reference)) return this.recursive.get(reference);
    const name = this.declare({ name: reference.split('/').at(-1) as string }, 'Value', '');
    this.recursive.set(reference, name);
    this.declarations.set(name, text.of(schema));
    return name;
  }
}
