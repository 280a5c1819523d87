import { isArray, own, valueAt, type Members } from '../../../util/json';
import { trailOf, type Shape } from '../../shape';
import { middlewareFor } from '../internals/middleware';
import { detailsOf, virtualAt, type SchemaDetails, type TypeDetails } from '../internals/schema';
import { baseModelOf, type AnyModel } from '../types';
import { findTransform, pathsRemovedFromJson } from './json-transforms';
import { objectShape, type PathShape } from './shapes';

/** The models that a stored reference can lead to. */
interface ReferenceTarget {
  readonly many: boolean;
  /** Empty when any model will do. */
  readonly models: readonly string[];
  /** For a `refPath`: the path that holds the target's model name. */
  readonly modelPath?: string;
}

/** A populate virtual that lists the rows pointing back at this one. */
interface BackReference {
  readonly name: string;
  readonly model: string;
  readonly path: string;
  /** It has a limit or a skip, so it lists only some of those rows. */
  readonly isSliced: boolean;
}

/**
 * `ref: () => 'Person'` defers a name, and only calling it gives that name. A function that takes or reads the document
 * has no single answer, so it gets a stand-in that notices any use.
 */
function deferredRef(ref: (this: object, document: object) => unknown): unknown {
  if (ref.length > 0) return undefined;
  let readsDocument = false;
  const notice = (): never => {
    readsDocument = true;
    throw new Error('There is no document yet.');
  };
  const document = new Proxy({}, { get: notice, has: notice, ownKeys: notice, getPrototypeOf: notice });
  try {
    const answer = ref.call(document, document);
    if (answer instanceof Promise) answer.catch(() => undefined);
    return readsDocument ? undefined : answer;
  } catch (error) {
    // A `function` may have failed before it reached `this`. An arrow has no such excuse.
    if (readsDocument || ref.prototype) return undefined;
    throw error;
  }
}

function modelNameOf(ref: unknown): string | undefined {
  if (typeof ref === 'string') return ref;
  if (typeof ref !== 'function') return undefined;
  return 'modelName' in ref ? (ref.modelName as string) : modelNameOf(deferredRef(ref as () => unknown));
}

/** The options for which Mongoose adds a setter of its own. */
const BUILT_IN_SETTERS = ['trim', 'lowercase', 'uppercase', 'immutable', 'auto'];

/** The paths that Mongoose keeps for itself. */
export function bookkeepingPaths(model: AnyModel): unknown[] {
  const { options, discriminatorMapping } = detailsOf(model.schema);
  return ['_id', options.versionKey, discriminatorMapping?.key];
}

/** What declarations need to know about a model's schema. It needs no connection. */
export class ModelSurvey {
  readonly name: string;
  readonly collection: string;
  /** Only for comparing with another survey's. */
  readonly connection: object;
  readonly root: Shape;
  /** For a discriminator: the survey of its base model. */
  readonly base: ModelSurvey | undefined;
  readonly bookkeepingPaths: readonly string[];
  /** The schema has `find` middleware, or replaces `find` with a static, as soft-delete plugins do. */
  readonly customizesFind: boolean;
  private readonly schema: SchemaDetails;

  constructor(private readonly model: AnyModel) {
    const base = baseModelOf(model);
    this.schema = detailsOf(model.schema);
    this.name = model.modelName;
    this.collection = model.collection.name;
    this.connection = model.db;
    this.root = objectShape(this.schema);
    this.base = base && new ModelSurvey(base);
    this.bookkeepingPaths = bookkeepingPaths(model).filter((path) => typeof path === 'string');
    this.customizesFind = this.middlewareFor('find').length > 0 || Object.hasOwn(model.schema.statics, 'find');
  }

  /** Undefined for a path that is no reference, or whose target depends on the document. It may call a `ref` function. */
  referenceAt(path: string): ReferenceTarget | undefined {
    const { many, options } = this.optionsAt(path);
    if (typeof options.refPath === 'string') return this.refPathAt(path);
    const name = modelNameOf(options.ref);
    return name === undefined ? undefined : { many, models: [name] };
  }

  /** The same for a `refPath` alone. It runs none of the application's code. */
  refPathAt(path: string): ReferenceTarget | undefined {
    const { many, options } = this.optionsAt(path);
    if (typeof options.refPath !== 'string') return undefined;
    const holder = this.schema.paths[options.refPath];
    const { validators = [] } = (holder?.instance === 'Array' ? holder.getEmbeddedSchemaType() : holder) ?? {};
    const names = validators.find((validator) => validator.type === 'enum')?.enumValues;
    const models = isArray(names) ? names.filter((name) => typeof name === 'string') : [];
    return { many, modelPath: options.refPath, models };
  }

  /** The model that a `ref` names, at any depth. Undefined too where a `ref` function fails. */
  modelReferredToAt(path: string): string | undefined {
    const types = this.typesAlong(path).at(-1) ?? [];
    try {
      return modelNameOf(types.findLast(({ options }) => options.ref)?.options.ref);
    } catch {
      return undefined;
    }
  }

  backReferences(): BackReference[] {
    return Object.entries(this.schema.virtuals).flatMap(([name, { options = {} }]) => {
      const has = (option: string): unknown => options[option] || valueAt(options, ['options', option]);
      const isPlain = options.localField === '_id' && !has('match') && !options.count && !options.justOne;
      const model = isPlain && modelNameOf(options.ref);
      const isSliced = ['limit', 'skip', 'perDocumentLimit'].some(has);
      const path = options.foreignField;
      return model && typeof path === 'string' ? { name, model, path, isSliced } : [];
    });
  }

  hasVirtual(name: string): boolean {
    return Object.hasOwn(this.schema.virtuals, name);
  }

  isPopulateVirtual(name: string): boolean {
    const { ref, refPath, foreignField } = virtualAt(this.schema, name)?.options ?? {};
    return Boolean(ref ?? refPath ?? foreignField);
  }

  /** The top-level virtuals that have a getter, apart from `id`, aliases and populate virtuals. */
  getterVirtuals(): string[] {
    const { virtuals, aliases } = this.schema;
    return Object.keys(virtuals)
      .filter((name) => (virtuals[name] as { getters?: unknown[] }).getters?.length && !name.includes('.'))
      .filter((name) => name !== 'id' && !Object.hasOwn(aliases, name) && !this.isPopulateVirtual(name));
  }

  /** The application's middleware for a call such as `save`, without Mongoose's own. */
  middlewareFor(call: string, phase?: 'pre'): unknown[] {
    return middlewareFor(this.schema, call, phase);
  }

  /** Whether the application has a setter or middleware that gets a path's value before it is stored. */
  mayRewrite(path: string): boolean {
    const types = this.typesAlong(path).flat();
    const hasSetter = ({ setters, options }: TypeDetails): boolean =>
      setters.length > BUILT_IN_SETTERS.filter((name) => options[name]).length;
    const schemas = [this.schema, ...types.flatMap((type) => type.schema ?? [])];
    const hasMiddleware = (each: SchemaDetails): boolean =>
      ['validate', 'save'].some((call) => middlewareFor(each, call, 'pre').length > 0);
    return types.some(hasSetter) || schemas.some(hasMiddleware);
  }

  /** Says where the model reshapes its JSON, which is the usual way to hide a password. */
  findTransform(): string | undefined {
    return findTransform(this.model);
  }

  /** Runs `toJSON` on a made-up document, and lists the paths that it drops. `$*` stands for the keys of a Map. */
  pathsRemovedFromJson(): string[] {
    return pathsRemovedFromJson(this.model);
  }

  /** A path's options, joined with those of its elements. */
  private optionsAt(path: string): { many: boolean; options: Members } {
    const type = own(this.schema.paths, path);
    const many = type?.instance === 'Array';
    return { many, options: { ...type?.options, ...(many && type.getEmbeddedSchemaType()?.options) } };
  }

  /** The schema types that a dotted path passes, with those of its elements. */
  private typesAlong(path: string): TypeDetails[][] {
    const trail: PathShape[] = trailOf(objectShape(this.schema), path) ?? [];
    const typesOf = ({ type, kind, element }: PathShape): TypeDetails[] => [
      ...(type ? [type] : []),
      ...(kind === 'array' && element ? typesOf(element) : []),
    ];
    return trail.map(typesOf);
  }
}
