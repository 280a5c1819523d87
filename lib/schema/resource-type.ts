// A registry, its types and their relationships refer to one another, so they share this file.
import { bindField, type BoundField } from '../declare/bound-field';
import { checkMetaIsFree, checkNames } from '../declare/checks/field-names';
import type { Action, ResourceOptions } from '../declare/declaration';
import { fieldsOf } from '../declare/declared-fields';
import { storedSource } from '../declare/field-sources';
import { spellingOf } from '../declare/key-style';
import { operationsOf, type OperationTable, type TypeOperation } from '../declare/operations';
import { definedOptions } from '../declare/option-checks';
import { permissionsField, permissionsOf } from '../declare/permissions';
import { Inverse, isToMany, type OnDelete, type Relation } from '../declare/references';
import type { Resource } from '../declare/resource';
import { rulesByAction, type ScopeRules } from '../declare/scopes';
import { underSoftDelete, type SoftDelete } from '../declare/soft-delete';
import type { Limits } from '../query/limits';
import { IdPath, KeyPath } from '../store/id-path';
import type { Row } from '../store/row';
import type { RowFilter } from '../store/row-filter';
import { ANY_JSON, type Shape } from '../store/shape';
import type { Store } from '../store/store';
import { didYouMean } from '../util/names';
import { memoized, remembered } from '../util/remembered';
import { encodeSegment } from '../util/uri';
import { checkBaseLinkage, parentField } from './checks/link-checks';
import { inheritedFields } from './inherit';
import { modelNamesOf, StoredLink } from './stored-link';
import { ResourceNames } from './resource-names';
import { sharingRules } from './shared-rules';

/** A registry's resources, compiled and linked to one another. */
export class CompiledRegistry {
  readonly types: readonly ResourceType[];
  readonly byType: ReadonlyMap<string, ResourceType>;
  readonly byPath: ReadonlyMap<string, ResourceType>;
  /** No field's `readable` depends on the request. */
  readonly isStatic: boolean;
  /** Some field has a `readableWhere`. */
  readonly hasReadRules: boolean;
  /** The relationships that some type names as its `parent`. */
  readonly parentLinks: readonly Relationship[];
  readonly names: ResourceNames;
  private readonly byName = new Map<string, ResourceType>();

  constructor(private readonly resources: ReadonlyMap<string, Resource>) {
    this.names = new ResourceNames(resources);
    this.types = Array.from(resources.keys(), (name) => this.named(name));
    this.byType = new Map(this.types.map((type) => [type.type, type]));
    this.byPath = new Map(this.types.map((type) => [type.path, type]));
    this.hasReadRules = this.types.some(({ fields }) => fields.some(({ readRules }) => readRules.length > 0));
    this.parentLinks = this.types.flatMap(({ parent, base }) => (parent && !base ? parent : []));
    this.isStatic = this.types.every(({ fields }) => fields.every(({ readable }) => typeof readable === 'boolean'));
  }

  /** The type that a chain names. */
  named(name: string, asker = 'A chain'): ResourceType {
    let type = this.byName.get(name);
    if (type) return type;
    const resource = this.resources.get(name);
    if (!resource) {
      throw new TypeError(
        `${asker} names the resource "${name}", which is not registered. Add it with addResource.${didYouMean(name, this.resources.keys())}`,
      );
    }
    const baseName = this.names.baseNameOf(resource);
    if (baseName !== undefined && this.resources.get(baseName)?.options.extends !== undefined) {
      throw new TypeError(
        `"${name}" extends "${baseName}", which is itself a subtype. Extend the resource of the base model.`,
      );
    }
    const base = baseName === undefined ? undefined : this.named(baseName, `"extends" of "${name}"`);
    type = new ResourceType(name, resource, this, base);
    this.byName.set(name, type);
    return type;
  }

  /** The references whose `onDelete` applies when a row of this type goes. */
  readonly referencesTo = memoized((type: ResourceType): readonly Relationship[] => {
    const isThisType = (target: ResourceType): boolean =>
      target === type ||
      target === type.base ||
      (target.store.name === type.store.name && target.resource.model === type.resource.model);
    return this.types.flatMap((owner) =>
      [...owner.relationships.values()].filter(
        (each) => each.onDelete !== 'ignore' && !each.isInherited && each.targets.some(isThisType),
      ),
    );
  });
}

/** A resource as one registry serves it, with all that it inherits. */
export class ResourceType {
  readonly type: string;
  readonly path: string;
  /** What comes before an id in its URL. */
  readonly urlPrefix: string;
  readonly store: Store;
  /** The options of the base and of this resource, in that order. Scopes and hooks of both apply. */
  readonly lineage: readonly ResourceOptions[];
  readonly options: ResourceOptions;
  /** The base's scope rules, and then this resource's. */
  readonly scopes: ScopeRules;
  readonly limits: Partial<Limits> | undefined;
  readonly fields: readonly BoundField[];
  readonly relationships: ReadonlyMap<string, Relationship>;
  /** The relationship that the `parent` option names. */
  readonly parent: Relationship | undefined;
  readonly subtypes: ResourceType[] = [];
  /** The base, or this type where it has none. A root and its subtypes share their keys. */
  readonly root: ResourceType;
  /** The primary key, which references hold unless they have a `key` of their own. */
  readonly key: KeyPath;
  /** The public id. */
  readonly id: IdPath;
  readonly idOf: (row: Row) => string;
  readonly softDelete: SoftDelete | undefined;
  readonly operations: OperationTable['crud'];
  readonly actions: OperationTable['actions'];
  /** The members of `meta.can`; none without `permissions: true`. */
  readonly permissions: readonly TypeOperation[];
  /** Conditions are judged on its rows after they are read, for a field rule or for `meta.can`. */
  readonly hasRowRules: boolean;
  /** Some field is `groupable`. Otherwise the group parameters are left to the application. */
  readonly hasGroups: boolean;
  private readonly otherKeys = new Map<string, KeyPath>();

  constructor(
    readonly name: string,
    readonly resource: Resource,
    readonly registry: CompiledRegistry,
    readonly base: ResourceType | undefined,
  ) {
    const { store, options } = resource;
    this.type = resource.type;
    this.path = options.path ?? resource.type;
    this.urlPrefix = `/${encodeSegment(this.path)}/`;
    this.store = store;
    this.root = base ?? this;
    this.lineage = base ? [base.options, options] : [options];
    this.options = { ...base?.options, labels: undefined, description: undefined, ...definedOptions(options) };
    this.scopes = rulesByAction((action) => [...(base?.scopes[action] ?? []), ...resource.scopes[action]]);
    this.limits = base?.limits ? { ...base.limits, ...options.limits } : options.limits;
    this.softDelete = this.root.resource.softDelete;
    const table = operationsOf(this);
    this.operations = table.crud;
    this.actions = table.actions;

    this.key = new KeyPath(store, store.key);
    const publicPath = resource.idPath ?? base?.id.path ?? store.key;
    this.id =
      publicPath === store.key ? this.key : new IdPath('id', publicPath, store.trail(publicPath)?.at(-1) as Shape);
    const readIds = store.idReader(publicPath);
    this.idOf = this.id === this.key ? (row) => row.key : (row) => readIds(row)[0] ?? readIds(row.asStored)[0] ?? '';
    if (base) this.join(base);

    const spell = spellingOf(this.options.keyForAttribute);
    // A field on the id's own path would let an update change who the resource is.
    const fixId = (field: BoundField): BoundField =>
      field.path === publicPath ? { ...field, shape: { ...field.shape, immutable: true } } : field;
    const declared = base ? inheritedFields(base.resource, resource) : resource.declared;
    const fields = declared
      .filter(({ accessor }) => !registry.names.isUnserved(accessor, resource))
      .map((field) => underSoftDelete(fixId(bindField(resource, field, spell)), this.softDelete));
    checkNames(this.type, fields);
    this.permissions = this.options.permissions ? permissionsOf(table) : [];
    checkMetaIsFree(this.type, this.options, fields);
    if (this.options.permissions) fields.push(permissionsField(resource, this.permissions));
    this.fields = sharingRules(fields);
    // A field with a `readableWhere` has write rules too.
    this.hasRowRules = this.permissions.length > 0 || fields.some(({ writeRules }) => writeRules.length > 0);
    this.hasGroups = this.fields.some(({ options }) => options.groupable);
    const related = this.fields.filter(({ section }) => section === 'relationships');
    this.relationships = new Map(related.map((field, place) => [field.name, new Relationship(this, field, place)]));
    const parent = parentField(this.type, options.parent, this.fields);
    this.parent = base?.parent ?? (parent && this.relationships.get(parent.name));
  }

  /** This type and its subtypes: all that a row of its collection can be. */
  get family(): ResourceType[] {
    return [this, ...this.subtypes];
  }

  allows(action: Action): boolean {
    return this.operations[action].isOn;
  }

  /** The path that a relation names as its `key`. It is always the same object, so that look-ups by it can be shared. */
  keyAt(declared: string): KeyPath {
    const { store, otherKeys } = this;
    // `storedSource` also makes reads load the path where the schema hides it.
    return remembered(otherKeys, declared, () => new KeyPath(store, storedSource(store, declared, 'A "key"').path));
  }

  /** The type that a row of this type's collection really has. */
  typeOf(row: Row): ResourceType {
    if (this.subtypes.length === 0) return this;
    const isOf = ({ store: { discriminator } }: ResourceType): boolean =>
      discriminator !== undefined && String(row.values[discriminator.path]) === String(discriminator.value);
    return this.subtypes.find(isOf) ?? this;
  }

  /** Turns a dotted path into its public spelling. It may name each field by its declared name or by its public one. */
  publicPath(path: string): string {
    const spell = spellingOf(this.options.keyForAttribute);
    const names = path.split('.');
    for (let length = names.length; length > 0; length--) {
      const head = names.slice(0, length);
      const spellings = [head.join('.'), head.map((name) => spell(name)).join('.')];
      const key = spellings.find((spelling) => this.fields.some((field) => field.key === spelling));
      if (key === undefined) continue;
      const rest = names.slice(length).join('.');
      return rest === '' ? key : `${key}.${this.relationships.get(key)?.target.publicPath(rest) ?? rest}`;
    }
    return path;
  }

  /** This type or a subtype, by its public name. */
  member(type: string): ResourceType | undefined {
    return type === this.type ? this : this.subtypes.find((subtype) => subtype.type === type);
  }

  private join(base: ResourceType): void {
    if ((this.resource.model as { baseModelName?: string }).baseModelName !== base.store.name) {
      throw new TypeError(
        `"${this.name}" extends "${base.name}", but its model is no discriminator of ${base.store.name}.`,
      );
    }
    if (this.id.path !== base.id.path)
      throw new TypeError(`"${this.name}" must have the same id path as "${base.name}", which it extends.`);
    checkBaseLinkage(base.resource, this.resource);
    base.subtypes.push(this);
  }
}

/** One stored reference. The target is undefined when a `refPath` names a model that is not served. */
export interface Reference {
  readonly target: ResourceType | undefined;
  readonly key: string;
  /** The path of the target that has this key, where it is not the primary key. */
  readonly by?: KeyPath | undefined;
  readonly model?: string | undefined;
}

/** A relationship of one type. Its targets resolve on first use, so types may refer to each other. */
export class Relationship {
  readonly name: string;
  readonly many: boolean;
  readonly isInverse: boolean;
  readonly isHasOne: boolean;
  readonly isOrdered: boolean;
  /** Its references hold another path than the primary key, so their ids always need a look-up. */
  readonly hasKey: boolean;
  readonly onDelete: OnDelete;
  /** The declared `links` and `meta` of the relationship object. */
  readonly extras: readonly BoundField[];
  /** The ids that a row stores for it. */
  readonly keysOf: (row: Row) => string[];

  private readonly relation: Relation;
  private suffixes: Relationship['urlSuffixes'] | undefined;
  private resolved: { targets: readonly ResourceType[]; link: StoredLink } | undefined;

  constructor(
    readonly owner: ResourceType,
    readonly field: BoundField,
    /** Its index among its owner's relationships. An inherited one has the same in the base. */
    readonly place: number,
  ) {
    const relation = (this.relation = field.accessor as Relation);
    this.name = field.name;
    this.many = isToMany(relation);
    this.isInverse = relation instanceof Inverse;
    this.isHasOne = this.isInverse && !this.many;
    this.isOrdered = relation.options.ordered === true;
    this.hasKey = relation.options.key !== undefined;
    this.onDelete = relation.options.onDelete ?? 'ignore';
    this.extras = fieldsOf(owner.type, relation.options).map((extra) => bindField(owner.resource, extra, String));
    const isPlain = ({ kind, isGathered, readable, writeRules }: BoundField): boolean =>
      kind !== 'custom' && !isGathered && readable === true && writeRules.length === 0;
    if (!this.extras.every(isPlain)) {
      throw new TypeError(
        `The links and meta of the ${this.label} take no custom accessors and no "readable" or "readableWhere". Use Template or Computed, and not Count or Batched.`,
      );
    }
    const keysOf = field.path === undefined ? () => [] : owner.store.idReader(field.path);
    // Several subdocuments often name one target, which is still one member.
    this.keysOf = field.isEmbedded && !this.isOrdered ? (row) => [...new Set(keysOf(row))] : keysOf;
  }

  get targets(): readonly ResourceType[] {
    return this.resolve().targets;
  }

  /** The only target, or the first of several. */
  get target(): ResourceType {
    return this.targets[0] as ResourceType;
  }

  get link(): StoredLink {
    return this.resolve().link;
  }

  /** The path that stores the link: the owner's for a reference, the target's for an `Inverse`. */
  get holder(): IdPath {
    return this.link.holder;
  }

  /** For an `Inverse`: a unique index keeps two targets from having one owner. */
  get hasOneMemberAtMost(): boolean {
    return this.target.store.isUnique?.(this.holder.path) === true;
  }

  /** The path whose values the holder stores. It is a target's for a reference, and the owner's for an `Inverse`. */
  keyOf(type: ResourceType): KeyPath {
    const { key } = this.relation.options;
    return key === undefined ? type.key : type.keyAt(key);
  }

  /** The holder. If its path has no fixed type, it takes the type of the key that it refers to. */
  holderOf(type: ResourceType | undefined): IdPath {
    const { holder } = this;
    return holder.isUntyped && type ? new IdPath(holder.field, holder.path, ANY_JSON, this.keyOf(type).type) : holder;
  }

  /** What follows its owner's URL in its links. Targets that cannot be read have no related URL. */
  get urlSuffixes(): { self: string; related: string | undefined } {
    if (this.suffixes) return this.suffixes;
    const name = encodeSegment(this.name);
    const related = this.targets.some((target) => target.allows('read')) ? `/${name}` : undefined;
    return (this.suffixes = { self: `/relationships/${name}`, related });
  }

  get isPolymorphic(): boolean {
    return this.field.modelPath !== undefined;
  }

  get declaresOnDelete(): boolean {
    return this.relation.options.onDelete !== undefined;
  }

  get isInherited(): boolean {
    return this.original !== this;
  }

  /** The base's relationship where this one is inherited, and otherwise this one. */
  get original(): Relationship {
    const inBase = this.owner.base?.relationships.get(this.name);
    return inBase?.relation === this.relation ? inBase : this;
  }

  referencesOf(row: Row): Reference[] {
    const { target } = this;
    const { refPath } = this.link;
    const by = this.hasKey && !this.isInverse ? this.keyOf(target) : undefined;
    if (!refPath || this.isInverse) return this.keysOf(row).map((key) => ({ target, key, by }));
    return refPath
      .pairsOf(row)
      .map((pair) => ({ ...pair, target: this.targets.find((each) => modelNamesOf(each).includes(pair.model ?? '')) }));
  }

  /** The same for two of its references exactly when they are stored alike. */
  readonly tagOf = ({ key, model }: Reference): string => (this.isPolymorphic ? `${model}/${key}` : key);

  /** A filter for the rows whose holder stores one of these keys of a type. */
  pointingAt(type: ResourceType, keys: Iterable<string>): RowFilter {
    const test = this.holderOf(type).holdsOneOf(keys);
    return this.link.refPath?.holding(test, type.root) ?? test;
  }

  private get label(): string {
    return `relationship "${this.name}" of "${this.owner.type}"`;
  }

  private resolve(): NonNullable<Relationship['resolved']> {
    if (this.resolved) return this.resolved;
    const { owner, relation, name, isInverse } = this;
    const { registry, resource } = owner;
    const asker = `The ${this.label}`;
    const targets = registry.names.targetsOf(relation, resource).map((each) => registry.named(each, asker));
    const [target] = targets as [ResourceType];
    const [holding, held] = isInverse ? [target, owner] : [owner, target];
    const link = new StoredLink(holding.resource, relation.path, this.keyOf(held), name, asker);
    return (this.resolved = { targets, link });
  }
}
