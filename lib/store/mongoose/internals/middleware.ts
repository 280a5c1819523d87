import type { Mongoose, Schema } from 'mongoose';
import { memoized } from '../../../util/remembered';
import type { AnyModel } from '../types';
import { detailsOf, type SchemaDetails } from './schema';

const textOf = (hook: object): string => Function.prototype.toString.call(hook);

/** The text of each hook that Mongoose registers itself, taken from a new instance with no plugins. A minifier drops their names. */
const builtInHooks = memoized((base: Mongoose): Set<string> => {
  const bare = new base.Mongoose({ createInitialConnection: false }) as Mongoose & { plugins: [() => void][] };
  const schema: Schema = new bare.Schema({}, { timestamps: true });
  schema.virtual('populated', { ref: 'Any', localField: '_id', foreignField: '_id' });
  for (const [plugin] of bare.plugins) schema.plugin(plugin);
  const { _pres, _posts } = detailsOf(schema).s.hooks;
  return new Set([..._pres.values(), ..._posts.values()].flat().map(({ fn }) => textOf(fn)));
});

/** The middleware that the application and its plugins have for a call. */
export function middlewareFor(schema: SchemaDetails, call: string, phase?: 'pre'): unknown[] {
  const { _pres, _posts } = schema.s.hooks;
  const all = (phase ? [_pres] : [_pres, _posts]).flatMap((table) => table.get(call) ?? []);
  const builtIn = builtInHooks((schema as SchemaDetails & { base: Mongoose }).base);
  return all.flatMap(({ fn }) => (builtIn.has(textOf(fn)) ? [] : fn));
}

export const hasHooks = (schema: SchemaDetails, call: string): boolean => middlewareFor(schema, call).length > 0;

/** Whether a model has `find` middleware, or with `post` any that gets the results. Mongoose registers none itself. */
export function hasFindHooks({ schema }: AnyModel, phase?: 'post'): boolean {
  const { _pres, _posts } = detailsOf(schema).s.hooks;
  return Boolean(_posts.get('find')?.length || (!phase && _pres.get('find')?.length));
}
