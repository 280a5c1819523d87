import { isDeepStrictEqual } from 'node:util';
import { countPath } from '../query/nodes';
import { hasWithheldPart, scalarTypeOf, type Shape } from '../store/shape';
import type { FieldPolicy, ModelOperator, Operator, Policy, RelationshipPolicy } from '../query/policy';
import { isWithin, mapValues, own } from '../util/json';
import type { BoundField } from '../declare/bound-field';
import type { FieldOptions } from '../declare/declaration';
import { memoized } from '../util/remembered';
import type { Relationship, ResourceType } from './resource-type';
import type { VisibleFields } from './visible-fields';

/** How deep a filter path may go into objects. A schema that contains itself has no end. */
const DEEPEST_PATH = 6;

type Entries = [string, FieldPolicy][];

interface FieldPath {
  readonly name: string;
  readonly path: string;
  readonly inArray: boolean;
  readonly hasGetter: boolean;
  /** The paths that have a 2dsphere index. */
  readonly places: readonly string[];
}

const operatorsFor = ({ filterable }: FieldOptions, byDefault: boolean): FieldPolicy['operators'] =>
  typeof filterable === 'object' ? (filterable as Operator[]) : (filterable ?? byDefault) ? undefined : [];

/** `=some=` for an array of objects, and `=within=` and `=near=` for a place that is shown as it is stored. */
function modelOperatorsFor(shape: Shape, place: FieldPath, options: FieldOptions): Pick<FieldPolicy, 'model'> {
  const { hasGetter } = place;
  // Schemas often put the index on the coordinates of a point.
  const indexed = [place.path, `${place.path}.coordinates`].find((path) => place.places.includes(path));
  const isArray = shape.kind === 'array' && shape.element?.kind === 'object';
  const path = isArray ? place.path : indexed;
  const suitable: ModelOperator[] = isArray ? ['=some='] : [];
  if (indexed && indexed === path && !hasGetter && !hasWithheldPart(shape)) suitable.push('=within=', '=near=');
  const listed: readonly string[] = operatorsFor(options, !hasGetter) ?? suitable;
  const operators = suitable.filter((operator) => listed.includes(operator));
  return path && operators.length > 0 ? { model: { operators, path } } : {};
}

function entriesOf(shape: Shape, outer: FieldPath, options: FieldOptions, depth: number): Entries {
  const { name, path, inArray } = outer;
  const value = shape.kind === 'array' ? (shape.element as Shape) : shape;
  const hasGetter = outer.hasGetter || shape.hasGetter === true || value.hasGetter === true;
  const array = inArray || value !== shape;
  const place = { ...outer, inArray: array, hasGetter };
  const type = scalarTypeOf(value);
  const common = { selectable: !name.includes('.'), ...modelOperatorsFor(shape, place, options) };
  if (type) {
    const { sortable = !hasGetter && value === shape, wildcard, regex } = options;
    const values = type === 'enum' ? (value.values as string[]) : undefined;
    const operators = operatorsFor(options, !hasGetter);
    const grouping = options.groupable && (!array || depth === 0) && !inArray && !hasGetter && { groupable: true };
    return [[name, { type, path, array, values, operators, sortable, wildcard, regex, ...common, ...grouping }]];
  }
  // A map that withholds one key cannot be asked about any, since `*` would match that one too.
  const entry = value.kind === 'map' && !value.members ? [['*', value.element as Shape] as const] : [];
  const parts = value.kind === 'object' ? [...(value.members ?? [])] : entry;
  // A member that one variant hides cannot be asked about, since a filter sees every variant's rows.
  const variants = [...(value.variants?.members.values() ?? [])];
  const inner = (depth < DEEPEST_PATH ? parts : []).flatMap(([member, part]) => {
    if (part.hidden || variants.some((members) => members.get(member)?.hidden)) return [];
    return entriesOf(part, { ...place, name: `${name}.${member}`, path: `${path}.${member}` }, options, depth + 1);
  });
  return [[name, { type: 'json', ...common }], ...inner];
}

function attributeEntries(field: BoundField, { store, relationships }: ResourceType): Entries {
  const { name, segments, shape, options, counted = '' } = field;
  const path = relationships.get(counted)?.field.options.joinable ? countPath(counted) : field.path;
  const place = { name, path: path ?? name, inArray: false, hasGetter: false, places: store.placePaths ?? [] };
  const parent: Entries = segments.length > 1 ? [[segments[0] as string, { type: 'json' }]] : [];
  const entries = entriesOf(shape, place, path ? options : { filterable: false, sortable: false }, 0);
  if (!counted || path) return [...parent, ...entries];
  const reason = 'It counts a relationship that is not declared joinable.';
  return [...parent, ...entries.map(([key, policy]): Entries[number] => [key, { ...policy, reason }])];
}

/** What a query may do with the visible attributes of a type. */
export const fieldPolicies = memoized((visible: VisibleFields): Policy['fields'] => {
  const { type, path } = visible.type.id;
  const attributes = visible.whole.attributes.flatMap((field) => attributeEntries(field, visible.type));
  return Object.fromEntries([['id', { type, path }], ...attributes]);
});

function relationshipPolicy(relationship: Relationship): RelationshipPolicy {
  const { targets, many, field, isPolymorphic, target } = relationship;
  const hasOneIdType = targets.every(({ id }) => id.type === target.id.type);
  return {
    type: isPolymorphic ? targets.map(({ type }) => type) : target.type,
    many,
    joinable: field.options.joinable,
    ...(field.options.groupable && { groupable: true }),
    operators: hasOneIdType ? operatorsFor(field.options, true) : [],
  };
}

/** A text search sees every indexed path at once, so the caller must be able to read all of them as they are stored. */
function canSearch(visible: VisibleFields): boolean {
  const { store } = visible.type;
  const policies = Object.values(fieldPolicies(visible));
  const isShown = (path: string): boolean =>
    path === visible.type.id.path ||
    (policies.some((policy) => policy.path === path) &&
      !store.trail(path)?.some((step) => step.hasGetter || step.element?.hasGetter)) ||
    visible.whole.attributes.some(
      (field) => field.path && isWithin(path, field.path) && !field.shape.hasGetter && !hasWithheldPart(field.shape),
    );
  const holdsText = ([name, shape]: [string, Shape]): boolean =>
    name !== store.discriminator?.path && ['string', 'enum', undefined].includes(scalarTypeOf(shape.element ?? shape));
  const everyPath = (): string[] =>
    store.root.variants ? ['*'] : [...(store.root.members ?? [])].filter(holdsText).map(([name]) => name);
  const paths = store.searchPaths.flatMap((path) => (path === '$**' ? everyPath() : path.replace(/\.\$\*\*$/, '')));
  return paths.length > 0 && paths.every(isShown);
}

/** The part of a policy that follows from the visible fields. */
type FieldsPolicy = Required<Pick<Policy, 'fields' | 'relationships' | 'search'>>;

const ownPolicy = memoized((visible: VisibleFields): FieldsPolicy => ({
  fields: fieldPolicies(visible),
  relationships: Object.fromEntries(visible.whole.relationships.map((each) => [each.name, relationshipPolicy(each)])),
  search: canSearch(visible),
}));

/** A query on a collection sees the rows of its subtypes, so it may use only what all of them allow alike. */
export function collectionPolicy(visible: VisibleFields, ofSubtypes: readonly VisibleFields[]): FieldsPolicy {
  const base = ownPolicy(visible);
  if (ofSubtypes.length === 0) return base;
  const subtypes = ofSubtypes.map(ownPolicy);
  const isShared = (table: 'fields' | 'relationships', name: string): boolean =>
    subtypes.every((subtype) => isDeepStrictEqual(own<unknown>(subtype[table], name), base[table][name]));
  return {
    fields: mapValues(base.fields, (policy, name) =>
      isShared('fields', name) ? policy : { type: 'json', selectable: policy.selectable },
    ),
    relationships: mapValues(base.relationships, (policy, name) =>
      isShared('relationships', name) ? policy : { ...policy, joinable: false, groupable: false, operators: [] },
    ),
    search: base.search && subtypes.every(({ search }) => search),
  };
}
