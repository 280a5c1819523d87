import { isArray, own, valueAt, type Members } from '../../../util/json';
import type { BackReference, ModelSurvey, ReferenceTarget } from '../../model-survey';
import { trailOf } from '../../shape';
import { middlewareFor } from '../internals/middleware';
import { detailsOf, virtualAt, type SchemaDetails, type TypeDetails } from '../internals/schema';
import type { AnyModel } from '../types';
import { findTransform, pathsRemovedFromJson } from './json-transforms';
import { objectShape, type PathShape } from './shapes';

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

/** A path's options, joined with those of its elements. */
function optionsAt({ paths }: SchemaDetails, path: string): { many: boolean; options: Members } {
  const type = own(paths, path);
  const many = type?.instance === 'Array';
  return { many, options: { ...type?.options, ...(many && type.getEmbeddedSchemaType()?.options) } };
}

function refPathAt(schema: SchemaDetails, path: string): ReferenceTarget | undefined {
  const { many, options } = optionsAt(schema, path);
  if (typeof options.refPath !== 'string') return undefined;
  const holder = schema.paths[options.refPath];
  const { validators = [] } = (holder?.instance === 'Array' ? holder.getEmbeddedSchemaType() : holder) ?? {};
  const names = validators.find((validator) => validator.type === 'enum')?.enumValues;
  return {
    many,
    modelPath: options.refPath,
    models: isArray(names) ? names.filter((name) => typeof name === 'string') : [],
  };
}

function refAt(schema: SchemaDetails, path: string): ReferenceTarget | undefined {
  const { many, options } = optionsAt(schema, path);
  const name = modelNameOf(options.ref);
  return name === undefined ? undefined : { many, models: [name] };
}

/** The schema types that a dotted path passes, with those of its elements. */
function typesAlong(schema: SchemaDetails, path: string): TypeDetails[][] {
  const trail: PathShape[] = trailOf(objectShape(schema), path) ?? [];
  const typesOf = ({ type, kind, element }: PathShape): TypeDetails[] => [
    ...(type ? [type] : []),
    ...(kind === 'array' && element ? typesOf(element) : []),
  ];
  return trail.map(typesOf);
}

function modelReferredToAt(schema: SchemaDetails, path: string): string | undefined {
  const types = typesAlong(schema, path).at(-1) ?? [];
  try {
    return modelNameOf(types.findLast(({ options }) => options.ref)?.options.ref);
  } catch {
    return undefined;
  }
}

/** The options for which Mongoose adds a setter of its own. */
const BUILT_IN_SETTERS = ['trim', 'lowercase', 'uppercase', 'immutable', 'auto'];

function mayRewrite(schema: SchemaDetails, path: string): boolean {
  const types = typesAlong(schema, path).flat();
  const hasSetter = ({ setters, options }: TypeDetails): boolean =>
    setters.length > BUILT_IN_SETTERS.filter((name) => options[name]).length;
  const schemas = [schema, ...types.flatMap((type) => type.schema ?? [])];
  const hasMiddleware = (each: SchemaDetails): boolean =>
    ['validate', 'save'].some((call) => middlewareFor(each, call, 'pre').length > 0);
  return types.some(hasSetter) || schemas.some(hasMiddleware);
}

function backReferences(model: AnyModel): BackReference[] {
  return Object.entries(detailsOf(model.schema).virtuals).flatMap(([name, { options = {} }]) => {
    const isPlain =
      options.localField === '_id' &&
      !options.match &&
      !valueAt(options, ['options', 'match']) &&
      !options.count &&
      !options.justOne;
    const target = isPlain && modelNameOf(options.ref);
    const isSliced = ['limit', 'skip', 'perDocumentLimit'].some(
      (option) => options[option] || valueAt(options, ['options', option]),
    );
    return target && typeof options.foreignField === 'string'
      ? { name, model: target, path: options.foreignField, isSliced }
      : [];
  });
}

/** The paths that Mongoose keeps for itself. */
export function bookkeepingPaths(model: AnyModel): unknown[] {
  const { options, discriminatorMapping } = detailsOf(model.schema);
  return ['_id', options.versionKey, discriminatorMapping?.key];
}

function isPopulateVirtual(schema: SchemaDetails, name: string): boolean {
  const { ref, refPath, foreignField } = virtualAt(schema, name)?.options ?? {};
  return Boolean(ref ?? refPath ?? foreignField);
}

function getterVirtuals(schema: SchemaDetails): string[] {
  const hasGetter = (name: string): boolean =>
    Boolean((schema.virtuals[name] as { getters?: unknown[] }).getters?.length);
  return Object.keys(schema.virtuals).filter(
    (name) =>
      hasGetter(name) &&
      name !== 'id' &&
      !name.includes('.') &&
      !Object.hasOwn(schema.aliases, name) &&
      !isPopulateVirtual(schema, name),
  );
}

export function surveyModel(model: AnyModel): ModelSurvey {
  const schema = detailsOf(model.schema);
  const base = model.baseModelName ? model.db.models[model.baseModelName] : undefined;
  return {
    name: model.modelName,
    collection: model.collection.name,
    connection: model.db,
    root: objectShape(schema),
    base: base && surveyModel(base as AnyModel),
    bookkeepingPaths: bookkeepingPaths(model).filter((path) => typeof path === 'string'),
    customizesFind: middlewareFor(schema, 'find').length > 0 || Object.hasOwn(model.schema.statics, 'find'),
    referenceAt: (path) => refPathAt(schema, path) ?? refAt(schema, path),
    refPathAt: (path) => refPathAt(schema, path),
    modelReferredToAt: (path) => modelReferredToAt(schema, path),
    backReferences: () => backReferences(model),
    hasVirtual: (name) => Object.hasOwn(schema.virtuals, name),
    isPopulateVirtual: (name) => isPopulateVirtual(schema, name),
    getterVirtuals: () => getterVirtuals(schema),
    middlewareFor: (call, phase) => middlewareFor(schema, call, phase),
    mayRewrite: (path) => mayRewrite(schema, path),
    pathsRemovedFromJson: () => pathsRemovedFromJson(model),
    findTransform: () => findTransform(model),
  };
}
