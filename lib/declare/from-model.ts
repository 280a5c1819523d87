import { plural } from 'pluralize';
import { trailOf } from '../store/shape';
import { isPlainObject, isWithin, type Members } from '../util/json';
import { didYouMean, isMemberName } from '../util/names';
import { Accessor, Property } from './accessors';
import { isReservedName } from './checks/field-names';
import type { AccessorOf, Declaration, DocumentOf, FieldOptions, ResourceOptions } from './declaration';
import { optionsOnly } from './declared-fields';
import { Count } from './gathered';
import { camelCase, spellingOf } from './key-style';
import {
  BOOLEAN,
  checkOptions,
  definedOptions,
  NAMES,
  OBJECT,
  RESOURCE_OPTIONS,
  TEXT,
  type Check,
} from './option-checks';
import { derivedRelations, Inverse, Ref, Refs, Relation, type OnDelete } from './references';
import type { ModelSurvey } from './stores';

/** What `Resource.fromModel` takes, beside the options of any resource. */
export interface FromModelOptions<Source = unknown, Inputs = Record<string, unknown>> extends ResourceOptions<
  DocumentOf<Source>,
  Inputs
> {
  /** The plural of the model's name by default, in camelCase. */
  type?: string;
  /** A `Property` on a unique path; `_id` by default. */
  id?: Declaration<Source>['id'];
  /** Exposes every top-level virtual that has a getter, apart from `id`, aliases and populate virtuals. */
  virtuals?: boolean;
  /** The top-level paths to expose, and no others. */
  only?: readonly string[];
  /** The paths to leave out. A dotted one is hidden inside its object. */
  except?: readonly string[];
  /** Options for derived fields, and further fields, by name. */
  fields?: Record<string, AccessorOf<Source> | (FieldOptions & { value?: AccessorOf<Source>; onDelete?: OnDelete })>;
}

const ID: Check = [(value) => value instanceof Accessor || isPlainObject(value), 'a Property on a unique path'];
const FROM_MODEL_OPTIONS = {
  type: TEXT,
  id: ID,
  virtuals: BOOLEAN,
  only: NAMES,
  except: NAMES,
  fields: OBJECT,
  ...RESOURCE_OPTIONS,
};

interface Derived extends Members {
  value: Accessor<string>;
}

/** Every field that a schema could give. */
interface Candidates {
  readonly fields: ReadonlyMap<string, Derived>;
  /** The names that become fields only when `fields` asks for them. */
  readonly unlisted: ReadonlySet<string>;
}

function candidatesOf(model: ModelSurvey, withVirtuals: boolean): Candidates {
  const fields = new Map<string, Derived>();
  const unlisted = new Set(model.bookkeepingPaths);
  const modelPaths: unknown[] = [];
  for (const [path, shape] of model.root.members ?? []) {
    const reference = model.referenceAt(path);
    const value = reference
      ? new (reference.many ? Refs : Ref)(reference.modelPath ? [] : reference.models, path)
      : new Property(path);
    fields.set(path, shape.hidden ? { value, readable: false } : { value });
    if (shape.hidden) unlisted.add(path);
    modelPaths.push(reference?.modelPath);
  }
  // Writing a refPath's model name alone would point the reference at a row that nobody checked.
  for (const [path, field] of fields) if (modelPaths.includes(path)) field.writable = false;
  for (const { name, model: target, path } of model.backReferences())
    fields.set(name, { value: new Inverse(target, path) });
  for (const name of withVirtuals ? model.getterVirtuals() : []) fields.set(name, { value: new Property(name) });
  for (const { value } of fields.values()) if (value instanceof Relation) derivedRelations.add(value);
  return { fields, unlisted };
}

/** The accessor in an entry of `fields`, or in `id`. Undefined when the entry has only options. */
const accessorIn = (entry: unknown): unknown => (isPlainObject(entry) ? entry.value : entry);
const accessorsIn = (entries: object): unknown[] => Object.values(entries).map(accessorIn);

/** The model's own path that an entry's accessor is on. */
function pathIn(entry: unknown): string | undefined {
  const accessor = accessorIn(entry);
  const isOnPath = accessor instanceof Property || accessor instanceof Ref || accessor instanceof Refs;
  return isOnPath ? (accessor.path as string) : undefined;
}

function checkNamedPaths(model: ModelSurvey, { fields: derived }: Candidates, given: FromModelOptions): void {
  const checkKnown = (name: string, option: string, isKnown: unknown): void => {
    if (isKnown) return;
    const hint = name.includes('.') ? ' Only "except" takes a dotted path.' : didYouMean(name, derived.keys());
    throw new TypeError(`"${option}" names "${name}", which is no field of ${model.name}.${hint}`);
  };
  for (const name of given.only ?? []) checkKnown(name, 'only', derived.has(name));
  for (const name of given.except ?? []) {
    checkKnown(name, 'except', derived.has(name) || trailOf(model.root, name));
    if (name.includes('.$*'))
      throw new TypeError(`"except" cannot hide "${name}" under every key. List the whole Map, or use select: false.`);
  }
  for (const [name, entry] of Object.entries(given.fields ?? {})) {
    if (!(entry instanceof Accessor || isPlainObject(entry)))
      throw new TypeError(
        `"${name}" in "fields" must be an accessor or field options. To hide it, list it in "except".`,
      );
    if (accessorIn(entry) !== undefined) continue;
    checkKnown(name, 'fields', derived.has(name) || (!name.includes('.') && model.hasVirtual(name)));
    if (given.except?.includes(name)) throw new TypeError(`"${name}" is in both "except" and "fields". Keep one.`);
  }
}

function override(derived: Derived | undefined, entry: unknown, name: string, model: ModelSurvey): Derived {
  const { onDelete, ...options } = isPlainObject(entry) ? entry : ({ value: entry } as Members);
  const value = (options.value ?? derived?.value ?? new Property(name)) as Accessor<string>;
  const field = { ...(options.value ? {} : derived), ...options, value };
  if (onDelete === undefined) return field;
  if (!(value instanceof Ref || value instanceof Refs))
    throw new TypeError(`"${name}" of ${model.name} is no reference, so it takes no onDelete.`);
  const Kind = value instanceof Refs ? Refs : Ref;
  const relation = new Kind(value.targets, value.path, { ...value.options, onDelete: onDelete as OnDelete });
  if (derivedRelations.has(value)) derivedRelations.add(relation);
  return { ...field, value: relation };
}

/** The populate virtuals with a limit or a skip that a declaration asks for, without saying how to serve them. */
export function slicedVirtualsOf(model: ModelSurvey, { only, except, fields = {} }: FromModelOptions): string[] {
  const inherited = model.base?.backReferences().map(({ name }) => name);
  const isListed = (name: string): boolean =>
    !inherited?.includes(name) && !except?.includes(name) && (only?.includes(name) ?? true);
  return model
    .backReferences()
    .filter(({ isSliced }) => isSliced)
    .map(({ name }) => name)
    .filter((name) => (Object.hasOwn(fields, name) ? accessorIn(fields[name]) === undefined : isListed(name)));
}

/** Whether `defaultInclude` or a `Count` needs this field, and would fail without it. */
function isReliedOn(name: string, { defaultInclude = '', fields = {}, keyForAttribute }: FromModelOptions): boolean {
  const spell = spellingOf(keyForAttribute);
  const counted = accessorsIn(fields).filter((accessor) => accessor instanceof Count);
  const needed = [...defaultInclude.split(/[\s,.]+/), ...counted.map(({ relationship }) => relationship)];
  return needed.includes(name) || needed.includes(spell(name));
}

function chooseFields(model: ModelSurvey, given: FromModelOptions): Map<string, Derived> {
  const { only, except = [], fields: entries = {}, virtuals = false } = given;
  const candidates = candidatesOf(model, virtuals);
  checkNamedPaths(model, candidates, given);
  const { fields: derived, unlisted } = candidates;
  const inherited = model.base ? candidatesOf(model.base, virtuals).fields : new Map<string, Derived>();
  const leftOut = [...except, ...slicedVirtualsOf(model, given).filter((name) => !isReliedOn(name, given))];
  const isListed = (name: string): boolean =>
    !unlisted.has(name) && !inherited.has(name) && !leftOut.includes(name) && (only?.includes(name) ?? true);

  // An accessor on a path whose own name is illegal takes the place of the derived field.
  const spell = spellingOf(given.keyForAttribute);
  const accessed = [given.id, ...Object.values(entries)].map(pathIn);
  const inverses = accessorsIn(entries).filter((accessor) => accessor instanceof Inverse);
  const isDeclaredAgain = (value: unknown): boolean =>
    value instanceof Inverse &&
    inverses.some(({ path, targets }) => path === value.path && targets[0] === value.targets[0]);
  const isRenamed = (name: string): boolean =>
    (accessed.includes(name) || isDeclaredAgain(derived.get(name)?.value)) &&
    isListed(name) &&
    (!isMemberName(spell(name)) || isReservedName(spell(name)));

  const chosen = new Map([...derived].filter(([name]) => isListed(name) && !isRenamed(name)));
  for (const [name, entry] of Object.entries(entries)) {
    const field = override(derived.get(name), entry, name, model);
    if (accessorIn(entry) === undefined && inherited.has(name)) optionsOnly.add(field.value);
    const path = pathIn(entry);
    chosen.set(name, path !== undefined && isRenamed(path) ? { ...derived.get(path), ...field } : field);
  }
  for (const name of except.filter((each) => !Object.hasOwn(entries, each))) {
    const showsElsewhere =
      inherited.has(name) || (name.includes('.') && [...derived.keys()].some((parent) => isWithin(name, parent)));
    if (showsElsewhere)
      chosen.set(name, { value: derived.get(name)?.value ?? new Property(name), readable: false, writable: false });
  }
  return chosen;
}

/** The declaration and options that a model's schema implies. */
export function deriveDeclaration(model: ModelSurvey, given: FromModelOptions): [Declaration, ResourceOptions] {
  checkOptions(given, FROM_MODEL_OPTIONS, `fromModel(${model.name})`);
  const transform = given.only || given.except ? undefined : model.findTransform();
  if (transform) {
    throw new TypeError(
      `${model.name} has ${transform}, which may hide a secret that fromModel would expose. Say what to expose with "only" or "except".`,
    );
  }
  const fields = [...chooseFields(model, given)];
  const attributes = Object.fromEntries(fields.filter(([, { value }]) => !(value instanceof Relation)));
  const relationships = Object.fromEntries(fields.filter(([, { value }]) => value instanceof Relation));
  const { type = plural(camelCase(model.name)), id } = given;
  const options = Object.entries(definedOptions(given)).filter(([name]) => Object.hasOwn(RESOURCE_OPTIONS, name));
  return [
    { type, id, attributes, relationships },
    { ...(model.base && { extends: model.base.name }), ...Object.fromEntries(options) },
  ];
}
