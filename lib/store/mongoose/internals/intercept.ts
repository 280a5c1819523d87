// The places where a write depends on Mongoose's internals.
import type { Members } from '../../../util/json';
import { memoized } from '../../../util/remembered';
import type { AnyDocument, AnyModel, AnyQuery } from '../types';
import { callMethod, schemaOf } from './document';

export interface WriteReply {
  matchedCount?: number;
  deletedCount?: number;
}

/** Whether an update or a delete found no row. With `promoteValues: false` the count is an object. */
export const hasMissed = (reply: WriteReply): boolean => Number(reply.matchedCount ?? reply.deletedCount) === 0;

/** The two commands that `save` sends. */
export interface SaveCommands {
  insertOne(row: Members, options: Members): Promise<WriteReply>;
  updateOne(filter: Members, update: Record<string, Members>, options: Members): Promise<WriteReply>;
}

type DeleteCommand = (filter: Members, options: Members) => Promise<WriteReply>;

interface Internals {
  [collection: symbol]: SaveCommands;
  /** The filter and the update that `save` sends. It gives nothing when nothing has changed. */
  $__delta?: (...args: unknown[]) => unknown;
  /** The name under which `save` calls `validate`. */
  $validate?: (options: unknown) => Promise<void>;
  $__setValue(path: string, value: unknown): void;
  $__: { validationError?: { errors: Members } | null };
}

/** The paths that a document has found invalid so far. After hydration, those whose stored value could not be cast. */
export const invalidPathsOf = (document: AnyDocument): string[] =>
  Object.keys((document as unknown as Internals).$__.validationError?.errors ?? {});

/** Mongoose 9 makes its `ValidationError` before it reports the first fault, and would throw it even with none. */
export function dropEmptyError(document: AnyDocument): void {
  if (invalidPathsOf(document).length === 0) (document as unknown as Internals).$__.validationError = null;
}

/** Puts a value into a document with no cast and no setter, and without marking it as modified. */
export function putValue(document: AnyDocument, path: string, value: unknown): void {
  (document as unknown as Internals).$__setValue(path, value);
}

const collectionKey = memoized((model: AnyModel): symbol => {
  for (let holder: unknown = model.prototype; holder; holder = Object.getPrototypeOf(holder)) {
    const key = Object.getOwnPropertySymbols(holder).find(
      ({ description }) => description === 'mongoose#Model#collection',
    );
    if (key) return key;
  }
  throw new Error(`jsonapify-ts cannot save through Mongoose ${model.base.version}. Use Mongoose 8 or 9.`);
});

/** With no update, Mongoose would look the row up itself, with no time limit and maybe on a secondary. */
function deltaOrEmpty(this: Internals, ...args: unknown[]): unknown {
  return (Object.getPrototypeOf(this) as Internals).$__delta?.apply(this, args) ?? [{}, {}];
}

/**
 * Saves a document with its commands passing through `wrap`, and with `validate` in place of its own validation. Mongoose has
 * no hook between the last `pre('save')` and the command, and only there can a scope be checked against what is really written.
 */
export async function saveThrough(
  model: AnyModel,
  document: AnyDocument,
  wrap: (real: SaveCommands) => SaveCommands,
  validate: (options: unknown) => Promise<void>,
  options?: object,
): Promise<void> {
  const key = collectionKey(model);
  const internals = document as unknown as Internals;
  internals[key] = wrap(internals[key] as SaveCommands);
  internals.$__delta = deltaOrEmpty;
  internals.$validate = validate;
  try {
    await callMethod(document, 'save', options);
  } finally {
    delete internals.$validate;
    delete internals.$__delta;
    delete internals[key];
  }
}

/** Runs `code` while a document has another `save` or `invalidate`. Mongoose reports every broken rule through the latter. */
export async function withMethod<Result>(
  document: AnyDocument,
  name: 'save' | 'invalidate',
  method: (...args: never[]) => unknown,
  code: () => Promise<Result>,
): Promise<Result> {
  if (name in schemaOf(document).tree) return code();
  const outer = Object.getOwnPropertyDescriptor(document, name);
  Object.defineProperty(document, name, { value: method, configurable: true, writable: true });
  try {
    return await code();
  } finally {
    if (outer) Object.defineProperty(document, name, outer);
    else delete (document as Partial<AnyDocument>)[name];
  }
}

/** Deletes a document with its command passing through `send`, after all `pre('deleteOne')` middleware. */
export function deleteThrough(
  document: AnyDocument,
  send: (real: DeleteCommand, filter: Members, options: Members) => Promise<WriteReply>,
): Promise<unknown> {
  const query = document.deleteOne() as AnyQuery & { mongooseCollection: { deleteOne: DeleteCommand } };
  const { mongooseCollection: collection } = query;
  const deleteOne: DeleteCommand = (filter, options) => send(collection.deleteOne.bind(collection), filter, options);
  query.mongooseCollection = Object.assign(Object.create(collection) as object, { deleteOne });
  // The `_id` is left out of the cast, which fails on one that an old row holds as another type.
  const cast = query.cast.bind(query);
  const castWithoutId: AnyQuery['cast'] = (...args): unknown => {
    if (args[1] !== undefined) return cast(...args);
    const { _id, ...others } = query.getFilter() as Members;
    query.setQuery(others);
    cast(...args);
    return Object.assign(query.getFilter(), { _id });
  };
  query.cast = castWithoutId;
  return query.exec();
}
