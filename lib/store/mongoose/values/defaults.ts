import { sameJson } from '../../../util/json';
import { hasPart } from '../../shape';
import { toJson } from '../../to-json';
import { heldAt, schemaOf } from '../internals/document';
import { defaultFor, withoutDefaults } from '../internals/defaults';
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
  return withoutDefaults(model, Object.fromEntries(types.map(([path, type]) => [path, isComputed(type)])));
}

/** A default subdocument is made during hydration, and gets its own defaults only then. */
const canMakeUpValues = hasPart<PathShape>(
  ({ computedDefault, type }) => computedDefault || (type?.schema && type.options.default),
);

/** The defaults that varied without looking at their row, and so vary for every row. A random choice may repeat by chance. */
const varying = new WeakSet<TypeDetails>();

/** Calls in a row see the same time, so a use of the clock has to be seen. The stand-ins pass every call on unchanged. */
function usesClockOrRandom(work: () => void): boolean {
  let isUsed = false;
  const watch: ProxyHandler<DateConstructor> = {
    apply: (real, self, args): unknown => ((isUsed = true), Reflect.apply(real, self, args)),
    construct: (real, args, kind) => ((isUsed ||= args.length === 0), Reflect.construct(real, args, kind) as Date),
  };
  const holders = Object.entries<object>({ now: Date, random: Math, Date: globalThis });
  const originals = holders.map(([name, holder]) => Reflect.get(holder, name) as DateConstructor);
  holders.forEach(([name, holder], index) => Reflect.set(holder, name, new Proxy(originals[index] as never, watch)));
  try {
    work();
  } finally {
    holders.forEach(([name, holder], index) => Reflect.set(holder, name, originals[index]));
  }
  return isUsed;
}

function isStable(type: TypeDetails, owner: AnyDocument): boolean {
  if (varying.has(type)) return false;
  let readsRow = false;
  const row = new Proxy(owner, { get: (real, name): unknown => ((readsRow = true), Reflect.get(real, name)) });
  const compute = (): unknown => (type.defaultValue as (owner: AnyDocument) => unknown).call(row, row);
  let first: unknown;
  const repeats = !usesClockOrRandom(() => (first = compute())) && sameJson(toJson(first), toJson(compute()));
  if (!repeats && !readsRow) varying.add(type);
  return repeats;
}

/**
 * Hydration fills in the defaults of the paths that an old row lacks. This sets those to null that the next read would not
 * repeat, such as the time or a random token. Otherwise the row's ETag would change on every read.
 */
export function dropUnstableDefaults(document: AnyDocument, root: PathShape): void {
  if (!canMakeUpValues(root)) return;
  let hasDropped = false;
  for (const owner of [document, ...document.$getAllSubdocs()]) {
    for (const [path, type] of Object.entries(schemaOf(owner).paths)) {
      if (!(isComputed(type) || isVolatile(type)) || !owner.$isDefault(path)) continue;
      try {
        // After one default is dropped, a later one may still hold a value that was computed from it.
        const isKept = !isVolatile(type) && isStable(type, owner) && !(hasDropped && isOutdated(type, owner));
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
  return !type.schema && !sameJson(toJson(defaultFor(type, owner)), toJson(heldAt(owner, type.path)));
}
