import { isArray, isPlainObject, sameJson, type Json } from '../../../util/json';
import { hasPart } from '../../shape';
import { toJson } from '../../to-json';
import { putValue } from '../internals/intercept';
import { detailsOf, type TypeDetails } from '../internals/schema';
import { hasComputedDefault, isComputed, isVolatile, type PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';

/**
 * A new document that lacks its computed defaults. `new Model(values)` computes them after it has set the values,
 * so call `Model.applyDefaults` once they are set.
 */
export function newDocument(model: AnyModel, root: PathShape): AnyDocument {
  if (!hasComputedDefault(root)) return new model();
  const types = Object.entries(detailsOf(model.schema).paths);
  const skipDefaults = Object.fromEntries(types.map(([path, type]) => [path, isComputed(type)]));
  return new model(undefined, null, { skipDefaults });
}

/** A default subdocument is made during hydration, and gets its own defaults only then. */
const canMakeUpValues = hasPart<PathShape>(
  ({ computedDefault, type }) => computedDefault || (type?.schema && type.options.default),
);

/** A random choice among a few values may repeat, so a default is called this often the first time that it is needed. */
const FIRST_CALLS = 20;
/** For each default that has been needed: whether all its calls for one row have given the same value. */
const repeatable = new WeakMap<TypeDetails, boolean>();
/** A count of seconds or milliseconds since 1970, or a time of day. */
const TIME = /\d{10}|\d:\d\d:\d\d/;

function scalarsIn(value: Json): Json[] {
  return isArray(value) || isPlainObject(value) ? Object.values(value).flatMap(scalarsIn) : [value];
}

function isStable(type: TypeDetails, owner: AnyDocument, stored: unknown): boolean {
  if (repeatable.get(type) === false) return false;
  const compute = (): Json => toJson((type.defaultValue as (owner: AnyDocument) => unknown).call(owner, owner));
  const value = compute();
  let repeats = true;
  for (let calls = repeatable.has(type) || value === null ? 1 : FIRST_CALLS; repeats && calls > 0; calls--)
    repeats = sameJson(value, compute());
  if (value !== null || !repeats) repeatable.set(type, repeats);
  // Calls in a row read the same clock, so a time counts as stable only if it was copied from the row.
  const times = scalarsIn(value).filter((each) => TIME.test(JSON.stringify(each)));
  return repeats && times.every((time) => scalarsIn(toJson(stored)).includes(time));
}

/**
 * Hydration fills in the defaults of the paths that an old row lacks. This sets those to null that the next read would not
 * repeat, such as the time or a random token. Otherwise the row's ETag would change on every read.
 */
export function dropUnstableDefaults(document: AnyDocument, root: PathShape, stored: unknown): void {
  if (!canMakeUpValues(root)) return;
  for (const owner of [document, ...document.$getAllSubdocs()]) {
    let hasDropped = false;
    for (const [path, type] of Object.entries(detailsOf(owner.schema).paths)) {
      if (!(isComputed(type) || isVolatile(type)) || !owner.$isDefault(path)) continue;
      try {
        // After one default is dropped, a later one may still hold a value that was computed from it.
        const isKept = !isVolatile(type) && isStable(type, owner, stored) && !(hasDropped && isOutdated(type, owner));
        if (isKept) continue;
      } catch {
        // A default that throws has no value to show.
      }
      putValue(owner, path, null);
      hasDropped = true;
    }
  }
}

function isOutdated(type: TypeDetails, owner: AnyDocument): boolean {
  const now = (type as unknown as { getDefault(owner: AnyDocument): unknown }).getDefault(owner);
  return !type.schema && !sameJson(toJson(now), toJson(owner.get(type.path, null, { getters: false })));
}
