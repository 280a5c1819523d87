import { memoized } from '../../../util/remembered';
import type { AnyModel } from '../types';

interface Wrapper {
  readonly __original?: Wrapper;
}

/** A plugin may replace a method before this library is loaded, so only the method's own text can show that it is Mongoose's. */
const nameInText = memoized(
  (method: object): string | undefined =>
    /(\w+(?:\.\w+)+)\(\) no longer accepts a callback/.exec(Function.prototype.toString.call(method))?.[1],
);
const isMongooses = (method: object, name: string): boolean => nameInText(method) === name;

/** Whether a model's `find` runs no method that a plugin or a tracer has replaced. */
export function hasStockMethods(model: AnyModel): boolean {
  const { find, Query } = model as unknown as { find: object; Query: { prototype: { find: object; exec: object } } };
  return (
    isMongooses(find, 'Model.find') &&
    isMongooses(Query.prototype.find, 'Query.prototype.find') &&
    isMongooses(Query.prototype.exec, 'Query.prototype.exec')
  );
}

/** Whether a plugin's `exec` gets the rows of a query. A tracer such as OpenTelemetry keeps what it wraps as `__original`. */
export function hasPluginExec(query: object): boolean {
  let { exec } = query as { exec: Wrapper };
  while (exec.__original) exec = exec.__original;
  return !isMongooses(exec, 'Query.prototype.exec');
}
