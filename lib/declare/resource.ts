import { checkLimits } from '../query/limits';
import { checkedActions } from './operations';
import { storeFor, surveyOf, type ModelSurvey } from './stores';
import { scalarTypeOf } from '../store/shape';
import type { Store } from '../store/store';
import { checkOptionNames, isMemberName } from '../util/names';
import { Property } from './accessors';
import { bindField, isField, type BoundField } from './bound-field';
import type { AsWritten, Verdict } from './checks/checked-paths';
import { checkMetaIsFree, checkNames } from './checks/field-names';
import type { Declaration, DocumentOf, ResourceOptions } from './declaration';
import { fieldsOf, leavesOf, SECTIONS, type DeclaredField } from './declared-fields';
import { storedSource } from './field-sources';
import { deriveDeclaration, slicedVirtualsOf, type FromModelOptions } from './from-model';
import { spellingOf } from './key-style';
import { checkOptions, RESOURCE_OPTIONS } from './option-checks';
import { scopeRulesOf, type ScopeRules } from './scopes';
import { softDeleteOf, underSoftDelete, type SoftDelete } from './soft-delete';

function idPathOf(type: string, declaration: unknown, store: Store): string {
  const [leaf, ...more] = leavesOf(type, 'attributes', ['id'], declaration);
  const owner = `The id of "${type}"`;
  if (!(leaf?.accessor instanceof Property) || more.length > 0)
    throw new TypeError(`${owner} must be a Property on a unique path.`);
  if (leaf.options.readableWhere ?? leaf.options.writableWhere)
    throw new TypeError(`${owner} is always shown, so it takes no "readableWhere" or "writableWhere".`);
  const declared = leaf.accessor.path as string;
  // Mongoose's own `id` virtual is `_id` as text.
  const isKey = declared === 'id' && store.trail('id')?.[0]?.virtual;
  const { path, shape } = storedSource(store, isKey ? store.key : declared, owner);
  if (!scalarTypeOf(shape))
    throw new TypeError(`${owner} must be on a stored string, number, ObjectId or UUID, which "${path}" is not.`);
  return path;
}

/** Maps a Mongoose model, or an `Adapter`, to a JSON:API type. */
export class Resource<Source = unknown, Inputs = Record<string, unknown>> {
  readonly type: string;
  /** @internal */
  readonly store: Store;
  /** @internal Undefined for an adapter. */
  readonly survey: ModelSurvey | undefined;
  /** @internal */
  readonly options: ResourceOptions;
  /** @internal */
  readonly scopes: ScopeRules;
  /** @internal */
  readonly softDelete: SoftDelete | undefined;
  /** @internal */
  readonly declared: readonly DeclaredField[];
  /** @internal The declared fields, bound without what they inherit. */
  readonly fields: readonly BoundField[];
  /** @internal Its fields were derived, so nobody may have looked at each of them. */
  isFromModel = false;
  /** @internal The populate virtuals that `fromModel` could not serve with their limit or skip. */
  slicedVirtuals: readonly string[] = [];
  /** @internal Undefined when the declaration leaves the id to the default. */
  readonly idPath: string | undefined;

  constructor(
    readonly model: Source,
    declaration: Declaration<NoInfer<Source>>,
    options: ResourceOptions<DocumentOf<NoInfer<Source>>, Inputs> = {},
  ) {
    const { type } = declaration ?? {};
    if (typeof type !== 'string' || !isMemberName(type)) {
      throw new TypeError(
        `A declaration needs a "type" that is a legal JSON:API member name, such as "articles"; got ${JSON.stringify(type)}.`,
      );
    }
    checkOptionNames(declaration, ['type', 'id', ...SECTIONS], `The declaration of "${type}"`);
    checkOptions(options, RESOURCE_OPTIONS, `The resource "${type}"`);
    checkLimits(options.limits);
    this.type = type;
    this.options = options;
    this.store = storeFor(model);
    this.survey = surveyOf(model);
    this.softDelete = softDeleteOf(this.options, this, type);
    const scopes = scopeRulesOf(this.options, `"${type}"`);
    this.scopes = this.softDelete ? { ...scopes, read: [...scopes.read, this.softDelete.liveRule] } : scopes;
    checkedActions(type, [this.options]);
    this.idPath = declaration.id === undefined ? undefined : idPathOf(type, declaration.id, this.store);
    idPathOf(type, new Property(this.store.key), this.store);
    const hasOwnId = (this.idPath ?? this.store.key) !== this.store.key;
    if (options.linkage === 'stored' && (options.extends !== undefined || hasOwnId)) {
      const obstacle = options.extends === undefined ? `its id is "${this.idPath}"` : 'it is a subtype';
      throw new TypeError(
        `"${type}" cannot have linkage: 'stored', because ${obstacle}. Its identifiers need a look-up, so remove the option.`,
      );
    }
    if (options.live && !this.survey)
      throw new TypeError(`"${type}" cannot be live, because a custom adapter reports no changes. Remove the option.`);
    this.declared = fieldsOf(type, declaration);

    // A registry binds the fields again, with what they inherit. This finds most mistakes now.
    const spell = spellingOf(options.keyForAttribute);
    this.fields = this.declared.map((field) => underSoftDelete(bindField(this, field, spell), this.softDelete));
    checkMetaIsFree(type, this.options, this.fields);
    if (options.extends === undefined) checkNames(type, this.fields);
    for (const { name } of this.fields.filter((field) => isField(field) && ['links', 'meta'].includes(field.name))) {
      process.emitWarning(
        `Some JSON:API clients confuse the field "${name}" of "${type}" with the resource's own ${name}. Consider another name.`,
      );
    }
  }

  /** Derives a resource from a Mongoose model's schema. It registers nothing. */
  static fromModel<Model extends { modelName: string }, Inputs = Record<string, unknown>, const Given = unknown>(
    this: NoInfer<Verdict<Model, Given>>,
    model: Model,
    // eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- it infers `Given` under checkPaths
    options: FromModelOptions<NoInfer<Model>, Inputs> | AsWritten<Given> = {},
  ): Resource<Model> {
    const survey = surveyOf(model);
    if (!survey) throw new TypeError('Resource.fromModel takes a Mongoose model.');
    const [declaration, resourceOptions] = deriveDeclaration(survey, options as FromModelOptions);
    const resource = new Resource<unknown>(model, declaration, resourceOptions);
    resource.isFromModel = true;
    resource.slicedVirtuals = slicedVirtualsOf(survey, options as FromModelOptions);
    return resource as Resource<Model>;
  }
}
