import { propertyFor } from '../../client/consume';
import type { CompiledRegistry, Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import type { VisibleTypes } from '../../schema/visible-types';
import { freeName } from '../../util/names';
import { Audience } from '../audience';
import {
  byFirstName,
  Description,
  isNullable,
  notesOn,
  offers,
  readableOf,
  withSubtypes,
  type DescribedField,
  type WritableField,
} from '../description';
import { hasTrash, queryFieldsOf } from '../queries';
import { pascalCase } from '../values/components';
import { groupMembers, queryMember } from './query-types';
import { block, literals, NO_MEMBERS, property, TypeText, unionOf } from './type-text';

const namesWhere = (flags: Record<string, unknown>): string[] => Object.keys(flags).filter((name) => flags[name]);

const namesOf = (types: readonly ResourceType[]): string => literals(types.map(({ type }) => type));

const memberType = ({ targets }: Relationship): string =>
  unionOf([...(targets.length === 1 ? ['string'] : []), `Identifier<${namesOf(withSubtypes(targets))}>`]);

const isAlwaysShown = ({ isRuled }: DescribedField): boolean => !isRuled;
const mustBeSent = ({ isRequired, isRuled }: WritableField): boolean => isRequired && !isRuled;

/** The properties for fields whose names may be nested. An object is there for certain if one of its fields is. */
function properties<Field extends DescribedField>(
  text: TypeText,
  fields: readonly Field[],
  isCertain: (field: Field) => boolean,
  rename = (name: string) => name,
): string[] {
  return byFirstName(fields).map(([name, inner]) => {
    const [{ segments, schema }] = inner;
    if (segments.length === 0) return property(rename(name), text.of(schema), !inner.some(isCertain), schema);
    // In a write, null empties every field of the object.
    const object = block(properties(text, inner, isCertain)) + (text.isInput ? ' | null' : '');
    return property(rename(name), object, !inner.some(isCertain));
  });
}

/** Prints the types of resources for a client, with every field that some caller can read or write. */
export class ResourceTypeWriter {
  /** The named types that have been referred to, by name. */
  readonly declarations = new Map<string, string>();
  private readonly audience = new Audience('anyone');
  private readonly description = new Description(this.audience);
  private readonly visibleTypes: VisibleTypes;
  private readonly named = new Map<string, string>();
  private readonly output = new TypeText(false, (reference, text) => this.nameOf(reference, text));
  private readonly input = new TypeText(true, (reference, text) => this.nameOf(reference, text));

  constructor(registry: CompiledRegistry) {
    this.visibleTypes = this.audience.visibleTypes(registry);
  }

  of(type: ResourceType): string {
    const visible = this.visibleTypes.fieldsOf(type);
    const policy = this.visibleTypes.policy(type);
    const attributes = this.description.shown(type, visible.whole.attributes);
    const shown = properties(this.output, attributes, isAlwaysShown, propertyFor);
    const queryFields = type.allows('read') ? queryFieldsOf(policy) : [];
    const members = this.description.changeable(visible).filter(({ many }) => many);
    return block([
      property('rows', namesOf([type, ...readableOf(type.subtypes)])),
      property('methods', literals(this.methods(visible, members.length > 0))),
      property('attributes', this.declare(type.name, 'Attributes', block(shown))),
      property('relationships', block(visible.whole.relationships.map((each) => this.relationship(each)))),
      property('meta', this.meta(this.description.meta(visible))),
      queryMember(type, queryFields),
      property('options', literals(namesWhere({ search: policy.search, trash: hasTrash(type) }))),
      ...groupMembers(type, queryFields),
      property('create', offers(type, 'create') ? this.values(visible, 'create') : 'never'),
      property('update', offers(type, 'update') ? this.values(visible, 'update') : 'never'),
      property('members', block(members.map((each) => property(each.name, memberType(each))))),
      property('actions', block(this.actions(type))),
    ]);
  }

  /** A resource has `meta` for certain only where one of its members is always sent. */
  private meta(fields: readonly DescribedField[]): string {
    const lines = properties(this.output, fields, isAlwaysShown);
    const text = lines.length > 0 ? block([...lines, '[key: string]: unknown;']) : '{ [key: string]: unknown }';
    return `{ ${property('meta', text, !fields.some(isAlwaysShown))} }`;
  }

  private methods({ type, whole }: VisibleFields, hasMembers: boolean): string[] {
    const canRead = offers(type, 'read');
    return namesWhere({
      list: canRead,
      all: canRead,
      read: canRead,
      related: canRead && whole.relationships.length > 0,
      groups: canRead && type.hasGroups,
      watch: canRead && Boolean(type.options.live),
      create: offers(type, 'create'),
      update: offers(type, 'update'),
      remove: offers(type, 'delete'),
      updateMany: canRead && type.options.bulk && offers(type, 'update'),
      removeMany: canRead && type.options.bulk && offers(type, 'delete'),
      items:
        offers(type, 'update') &&
        whole.attributes.some(({ shape }) => shape.kind === 'array' && shape.element?.members?.has('_id')),
      addTo: hasMembers,
      removeFrom: hasMembers,
      actions: [...type.actions.values()].some(({ isOffered }) => isOffered),
    });
  }

  private actions(type: ResourceType): string[] {
    const offered = [...type.actions.values()].filter(({ isOffered }) => isOffered);
    return offered.map((action) => {
      const { name, kind, description } = action;
      const input = this.description.ofAction(action, 'input', pascalCase(type.name, name));
      const output = this.description.ofAction(action, 'output', pascalCase(type.name, name, 'Output'));
      const members = [
        `on: "${kind === 'collectionAction' ? 'collection' : 'resource'}"`,
        `input: ${input ? this.input.of(input) : NO_MEMBERS}`,
        ...(kind === 'purge' ? ['erases: true'] : []),
        ...(output ? [`output: ${this.output.of(output)}`] : []),
      ];
      return property(name, `{ ${members.join('; ')} }`, false, { description });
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
    const isOptional = this.description.mayBeWithheld(field);
    return property(name, `{ ${parts.join(' ').slice(0, -1)} }`, isOptional, notesOn(field));
  }

  private values(visible: VisibleFields, action: 'create' | 'update'): string {
    const { type } = visible;
    const fields = this.description.writable(visible, { action });
    const references = fields.flatMap((field) => {
      const { relationship, schema } = field;
      if (!relationship) return [];
      const member = memberType(relationship);
      // A required reference reads as null where its target is hidden, and may be sent back so.
      const one = action === 'update' || isNullable(type, relationship.field) ? `${member} | null` : member;
      const value = relationship.many ? `ReadonlyArray<${member}>` : one;
      return property(relationship.name, value, !mustBeSent(field), schema);
    });
    const takesId = action === 'create' && type.options.clientIds;
    // The server wants a row of a subtype to be updated under its own type.
    const takesType = action === 'update' && type.subtypes.length > 0;
    const attributes = fields.filter(({ relationship }) => !relationship);
    const lines = [
      ...(takesId ? [property('id', 'string', !this.description.needsId(visible, { action }))] : []),
      ...(takesType ? [property('type', namesOf(withSubtypes([type])), true)] : []),
      ...properties(this.input, attributes, mustBeSent),
      ...references,
    ];
    return this.declare(type.name, action, block(lines, NO_MEMBERS));
  }

  /** Every name ends in a word of ours, so a resource called Date or Array hides no built-in type. */
  private declare(name: string, suffix: string, text: string): string {
    const wanted = pascalCase(name, suffix).replace(/^\d/, '_$&');
    const free = freeName(wanted, (candidate) => !this.declarations.has(candidate));
    this.declarations.set(free, text);
    return free;
  }

  /** A value that contains itself needs a name. */
  private nameOf(reference: string, text: TypeText): string | undefined {
    const schema = this.description.components.schemas.at(reference);
    if (!schema || this.named.has(reference)) return this.named.get(reference);
    const name = this.declare(reference.split('/').at(-1) as string, 'Value', '');
    this.named.set(reference, name);
    this.declarations.set(name, text.of(schema));
    return name;
  }
}
