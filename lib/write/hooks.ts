import { partsOf } from '../declare/hooks';
import type { ResourceType } from '../schema/resource-type';

type HookName = 'beforeSave' | 'beforeRemove' | 'beforeCommit' | 'afterSave' | 'afterRemove';

/** One of the application's hooks. `run` says whether it waited for anything, as it must have to write to the database. */
export interface BoundHook {
  readonly type: ResourceType;
  readonly run: (document: object, context: object) => Promise<boolean>;
}

/** The hooks of these types, a base's before its subtype's. Resources on one model may share a hook, which then runs once. */
export function hooksOf(types: readonly ResourceType[], name: HookName): BoundHook[] {
  const bound: BoundHook[] = [];
  const seen = new Set<object>();
  for (const type of types) {
    const own = type.lineage.flatMap((options) => {
      const declared = (options as Partial<Record<HookName, (document: object, context: object) => unknown>>)[name];
      return declared ? partsOf(declared).map((hook) => ({ hook, options })) : [];
    });
    for (const { hook, options } of own.filter((each) => !seen.has(each.hook))) {
      const run = async (document: object, context: object): Promise<boolean> => {
        const result = hook.call(options, document, context);
        await result;
        return typeof (result as Partial<PromiseLike<unknown>> | null)?.then === 'function';
      };
      bound.push({ type, run });
    }
    for (const { hook } of own) seen.add(hook);
  }
  return bound;
}

const middlewareByType = new WeakMap<ResourceType, { before: boolean; after: boolean }>();

/** Whether the model has middleware of the application's that runs before a write's command, and after it. */
export function middlewareOf(type: ResourceType): { before: boolean; after: boolean } {
  let known = middlewareByType.get(type);
  if (known) return known;
  const count = (phase?: 'pre'): number =>
    ['save', 'deleteOne'].flatMap((call) => type.resource.survey?.middlewareFor(call, phase) ?? []).length;
  middlewareByType.set(type, (known = { before: count('pre') > 0, after: count() > count('pre') }));
  return known;
}
