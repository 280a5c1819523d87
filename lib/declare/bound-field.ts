import type { ModelSurvey } from '../store/model-survey';
import { scalarTypeOf, type Shape } from '../store/shape';
import type { Store } from '../store/store';
import { MODEL_OPERATORS, type ModelOperator } from '../query/policy';
import { isWithin, pointerTo } from '../util/json';
import { didYouMean, isMemberName } from '../util/names';
import { Property } from './accessors';
import type { Field, ResourceMembers } from './contract';
import type { FieldOptions } from './declaration';
import { optionsOnly, type DeclaredField, type Section } from './declared-fields';
import { canDeserialize, hiddenSource, sourceOf, type FieldSource } from './field-sources';
import { Count } from './gathered';
import { isToMany, Ref, Relation } from './references';
import { relationSource, type RelationSource } from './relation-source';
import { rowRulesOf, type RowRules } from './row-rules';

/** What binding needs of the resource that a field belongs to. */
interface FieldOwner extends ResourceMembers {
  readonly store: Store;
  readonly survey: ModelSurvey | undefined;
}

/** A declared field, checked against its store and under its public name. */
export interface BoundField extends Field, RelationSource, RowRules, Pick<DeclaredField, 'accessor' | 'options'> {
  readonly section: Section;
  /** The name as it was declared, before `keyForAttribute`. */
  readonly declaredName: string;
  /** A subtype's field that only adds options to its base's. */
  readonly isOptionsOnly: boolean;
  /** The public name, split where it is nested. */
  readonly segments: readonly string[];
  /** Unique in its resource: the name, after `links.` or `meta.` in those sections. */
  readonly key: string;
  readonly readable: NonNullable<FieldOptions['readable']>;
  readonly writable: NonNullable<FieldOptions['writable']>;
  /** For a `Count`: the public name of its relationship. */
  readonly counted: string | undefined;
}

export const isField = ({ section }: { section: Section }): boolean =>
  section === 'attributes' || section === 'relationships';

function writableRule(
  { accessor, options, section }: DeclaredField,
  source: FieldSource,
  owner: string,
): BoundField['writable'] {
  const canBeWritten =
    source.kind === 'custom' ? canDeserialize(accessor) : source.kind === 'stored' && !source.shape.locked;
  if (!isField({ section })) return false;
  if (!canBeWritten && (options.writable || options.writableWhere))
    throw new TypeError(`${owner} has nowhere to store a value, so it cannot be writable.`);
  if (!canBeWritten) return false;
  return (
    options.writable ??
    (source.shape.managed ? false : typeof options.readable === 'function' ? options.readable : true)
  );
}

function checkQueryOptions(
  store: Store,
  { options, section, accessor }: DeclaredField,
  { kind, shape, path }: FieldSource,
  modelPath: unknown,
  owner: string,
): void {
  const refuse = (option: keyof FieldOptions, unless: unknown, reason: string): void => {
    if (options[option] && !unless)
      throw new TypeError(
        `${owner} cannot be ${option === 'wildcard' || option === 'regex' ? `a "${option}" field` : option}: ${reason}.`,
      );
  };
  const isRelationship = section === 'relationships';
  const isStored = kind === 'stored' && !shape.virtual;
  const value: Shape = shape.element ?? shape;
  const isQueryable = isStored && value.kind !== 'json' && value.kind !== 'binary';
  refuse('joinable', isRelationship && !modelPath, 'only a relationship with one target type can');
  const listed = typeof options.filterable === 'object' ? options.filterable : [];
  const needsModel = listed.some((operator) => MODEL_OPERATORS.includes(operator as ModelOperator));
  const isMixedPlace = isStored && value.kind === 'json' && needsModel;
  refuse(
    'filterable',
    store.placePaths || isRelationship || !needsModel,
    `an adapter takes none of ${MODEL_OPERATORS.join(' ')}`,
  );
  refuse('groupable', store.groups, 'an adapter cannot make groups');
  refuse(
    'groupable',
    isField({ section }) && (isRelationship || isQueryable),
    'the database holds no typed value for it',
  );
  refuse(
    'groupable',
    !isRelationship || (accessor instanceof Ref && !modelPath),
    'of relationships, only a Ref with one target type can',
  );
  const trail = (options.groupable && path && store.trail(path)) || [];
  refuse('groupable', !trail.some((step) => step.kind === 'array'), 'it holds many values');
  refuse(
    'groupable',
    isRelationship || !trail.some((step) => step.hasGetter),
    'a getter or a transform changes its stored value',
  );
  const isCount = accessor instanceof Count;
  refuse(
    'filterable',
    isQueryable || isRelationship || isCount || isMixedPlace,
    'the database holds no typed value for it',
  );
  refuse('sortable', (isQueryable && !isRelationship) || isCount, 'the database holds no typed value for it');
  for (const option of ['wildcard', 'regex'] as const) {
    refuse(
      option,
      isQueryable && !isRelationship && (value.kind === 'string' || !scalarTypeOf(value)),
      'it is no stored free text',
    );
  }
}

function checkRowRules({ survey }: FieldOwner, { options, section }: DeclaredField, owner: string): void {
  const option = options.readableWhere ? 'readableWhere' : options.writableWhere && 'writableWhere';
  if (!option) return;
  if (!survey) throw new TypeError(`${owner} has "${option}", which needs a Mongoose model.`);
  if (section === 'relationships')
    throw new TypeError(
      `${owner} is a relationship, so it takes no "${option}". Use "readable", or a scope on its target.`,
    );
}

export function bindField(resource: FieldOwner, declared: DeclaredField, spell: (name: string) => string): BoundField {
  const { section, accessor, options } = declared;
  const segments = isField(declared) ? declared.names.map((name) => spell(name)) : declared.names;
  const name = segments.join('.');
  const owner = `The field "${declared.names.join('.')}" of "${resource.type}"`;
  if (
    accessor instanceof Relation !== (section === 'relationships') ||
    (accessor instanceof Relation && segments.length > 1)
  ) {
    throw new TypeError(
      `${owner} is misplaced. Ref, Refs and Inverse, and nothing else, belong directly under "relationships".`,
    );
  }
  const source: RelationSource =
    accessor instanceof Relation
      ? relationSource(resource, accessor as Relation<string>, owner)
      : accessor instanceof Property && isBareRule(options)
        ? hiddenSource(resource.store, accessor.path as string, owner)
        : sourceOf(resource.store, accessor, section === 'links' && !segments.includes('meta', 1), owner);
  checkQueryOptions(resource.store, declared, source, source.modelPath, owner);
  checkRowRules(resource, declared, owner);
  // After a spread, V8 would give each field a hidden class of its own, and every request loops over fields.
  return Object.assign({}, source, rowRulesOf(options), {
    counted: accessor instanceof Count ? spell(accessor.relationship) : undefined,
    name,
    key: isField(declared) ? name : `${section}.${name}`,
    resource,
    pointer: pointerTo('/data', section, ...segments),
    visitProperties: (callback: Parameters<Field['visitProperties']>[0]) => accessor.visitProperties(callback),
    section,
    declaredName: declared.names.join('.'),
    isOptionsOnly: optionsOnly.has(accessor),
    segments,
    accessor,
    options,
    readable: options.readable ?? true,
    writable: writableRule(declared, source, owner),
  });
}

/** A rule with no field: it hides a path from the objects that hold it. */
export const isBareRule = ({ readable, writable }: FieldOptions): boolean => readable === false && writable === false;

export const isReservedName = (name: string): boolean => name === 'type' || name === 'id';

function nameComplaint(type: string, field: BoundField): string | undefined {
  const [member = ''] = field.segments;
  if (!field.segments.every(isMemberName)) return `"${field.name}" of "${type}" is no legal JSON:API member name.`;
  if (isField(field) && isReservedName(member))
    return `JSON:API allows no field named "${member}", but "${type}" has one.`;
  return undefined;
}

function checkCount(type: string, { name, counted = '', options }: BoundField, fields: readonly BoundField[]): void {
  const owner = `The Count "${name}" of "${type}"`;
  const toMany = fields.filter(({ accessor }) => isToMany(accessor));
  const relationship = toMany.find((field) => field.name === counted);
  const names = toMany.map((field) => field.name);
  if (!relationship)
    throw new TypeError(
      `${owner} names "${counted}", which is no to-many relationship there.${didYouMean(counted, names)}`,
    );
  if ((options.filterable || options.sortable) && !relationship.options.joinable)
    throw new TypeError(`${owner} can be filtered or sorted on only if "${counted}" is joinable.`);
}

/** A relationship takes no `readableWhere`, so its linkage would show the references that such a rule hides. */
function checkOutsideRowRules(
  type: string,
  { name, path = '', options }: BoundField,
  fields: readonly BoundField[],
): void {
  const ruled = fields.find((field) => field.readRules.length > 0 && field.path && isWithin(path, field.path));
  if (!ruled || options.readable !== undefined) return;
  throw new TypeError(
    `The relationship "${name}" of "${type}" would show what "readableWhere" hides in "${ruled.name}". Give it a "readable" of its own, or remove it.`,
  );
}

export function checkNames(type: string, fields: readonly BoundField[]): void {
  const named = fields.filter((field) => !isBareRule(field));
  const complaints = new Set(named.flatMap((field) => nameComplaint(type, field) ?? []));
  if (complaints.size > 0) {
    throw new TypeError(
      `${[...complaints].join(' ')} Declare ${complaints.size > 1 ? 'each' : 'it'} under another name. With fromModel, add an accessor on the path to "fields", as in { kind: new Property('type') }, or list the path in "except".`,
    );
  }
  const sections = new Map<string, Section>();
  const keys = new Set<string>();
  for (const field of named.filter(isField)) {
    const [member = ''] = field.segments;
    if (keys.has(field.key) || (sections.get(member) ?? field.section) !== field.section) {
      throw new TypeError(`"${type}" has two fields named "${field.name}". Rename one.`);
    }
    keys.add(field.key);
    sections.set(member, field.section);
  }
  for (const field of named) {
    if (field.counted !== undefined) checkCount(type, field, fields);
    if (field.section === 'relationships') checkOutsideRowRules(type, field, fields);
  }
}

/** Whether a field takes values at this point of a record's life, whatever its rule says of the caller. */
export function isOpenToWrites({ writable, shape }: BoundField, isNew: boolean): boolean {
  return isNew || (writable !== 'create' && !shape.immutable);
}
