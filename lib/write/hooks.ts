import { joinedHooks } from '../declare/hooks';
import type { ResourceType } from '../schema/resource-type';
import { memoized } from '../util/remembered';

type HookName = 'beforeSave' | 'beforeRemove' | 'beforeCommit' | 'afterSave' | 'afterRemove';
type Hook = (document: object, context: object) => unknown;

/** One of the application's hooks. `run` says whether it waited for anything, as it must have to write to the database. */
export interface BoundHook {
  readonly type: ResourceType;
  readonly hook: Hook;
  readonly run: (document: object, context: object) => Promise<boolean>;
}

function bind(type: ResourceType, options: object, hook: Hook): BoundHook {
  const run = async (document: object, context: object): Promise<boolean> => {
    const result = hook.call(options, document, context);
    await result;
    return typeof (result as Partial<PromiseLike<unknown>> | null)?.then === 'function';
  };
  return { type, hook, run };
}

/** The hooks of these types, a base's before its subtype's. Resources on one model may share a hook, which then runs once. */
export function hooksOf(types: readonly ResourceType[], name: HookName): BoundHook[] {
  const bound: BoundHook[] = [];
  for (const type of types) {
    for (const options of type.lineage) {
      const declared = (options as Partial<Record<HookName, Hook>>)[name];
      for (const hook of declared ? joinedHooks(declared) : [])
        if (!bound.some((each) => each.hook === hook && each.type !== type)) bound.push(bind(type, options, hook));
    }
  }
  return bound;
}

/** Whether the model has middleware of the application's that runs before a write's command, and after it. */
export const middlewareOf = memoized(({ resource }: ResourceType): { before: boolean; after: boolean } => {
  const count = (phase?: 'pre'): number =>
    ['save', 'deleteOne'].flatMap((call) => resource.survey?.middlewareFor(call, phase) ?? []).length;
  return { before: count('pre') > 0, after: count() > count('pre') };
});
