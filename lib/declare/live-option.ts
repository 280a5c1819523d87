import type { DbContext } from '../store/db-context';
import { isArray, isPlainObject } from '../util/json';
import { announceRead, isModel } from './stores';

/** The long form of the resource option `live`. */
export interface LiveOptions {
  /**
   * A write wakes only the queries whose rows it may affect, and not all that read its collection.
   * If your own scopes or hooks read other rows of that collection, name its model in `also`.
   */
  narrow?: boolean;
  /** Mongoose models that your own scopes or hooks read. Any write to one of them makes the query read again. */
  also?: readonly { readonly modelName: string }[];
}

/** Makes a live query follow the models in a type's `also`. Call it before the code that reads them. */
export async function followAlso(
  live: boolean | LiveOptions | undefined,
  db: Pick<DbContext, 'timeMs' | 'beforeRead'>,
): Promise<void> {
  if (typeof live === 'object') for (const model of live.also ?? []) if (isModel(model)) await announceRead(model, db);
}

export function isLiveOption(value: unknown): boolean {
  if (!isPlainObject(value)) return typeof value === 'boolean';
  const { narrow = false, also = [], ...unknown } = value;
  return typeof narrow === 'boolean' && isArray(also) && also.every(isModel) && Object.keys(unknown).length === 0;
}
