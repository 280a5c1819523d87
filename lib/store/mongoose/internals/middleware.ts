// Mongoose registers these itself, and they change nothing that a read shows.
import type { AnyModel } from '../types';
import { detailsOf, type SchemaDetails } from './schema';

const BUILT_IN_HOOKS = new Set(['virtualPreInit', 'shardingPluginPostInit']);

export function hasHooks({ s: { hooks } }: SchemaDetails, event: string): boolean {
  const all = [...(hooks._pres.get(event) ?? []), ...(hooks._posts.get(event) ?? [])];
  return all.some(({ fn }) => !BUILT_IN_HOOKS.has(fn.name));
}

/** Whether a model has `find` middleware, or with `post` any that gets the results. Mongoose registers none itself. */
export function hasFindHooks({ schema }: AnyModel, phase?: 'post'): boolean {
  const { _pres, _posts } = detailsOf(schema).s.hooks;
  return Boolean(_posts.get('find')?.length || (!phase && _pres.get('find')?.length));
}

/** Mongoose 8 marks only some of its own middleware with the symbol, so the rest is known by name. */
const isBuiltIn = (hook: { name: string }): boolean =>
  Object.getOwnPropertySymbols(hook).some(({ description }) => description === 'mongoose:built-in-middleware') ||
  /^(validateBeforeSave|saveSubdocs|removeSubdocs|timestampsPreSave|_setTimestamps|shardingPlugin|trackTransaction)/.test(
    hook.name,
  );

export function middlewareFor({ s: { hooks } }: SchemaDetails, call: string, phase?: 'pre'): unknown[] {
  const tables = phase ? [hooks._pres] : [hooks._pres, hooks._posts];
  return tables.flatMap((table) => table.get(call) ?? []).flatMap(({ fn }) => (isBuiltIn(fn) ? [] : fn));
}
