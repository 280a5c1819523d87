import type { ScalarType } from '../query/policy';
import type { Json } from '../util/json';
import type { Rejection } from './adapter';
import type { DbContext } from './db-context';
import type { Guard, Row } from './row';
import type { Shape } from './shape';

/** A change to a record. Values are in the form that a read gives, and undefined removes one. */
export type Edit = { readonly path: string; readonly shape: Shape } & (
  SetEdit | { readonly kind: 'elements'; readonly elements: readonly ElementEdit[] }
);

export interface SetEdit {
  readonly kind: 'set';
  readonly value: Json | undefined;
  /** The value holds parts of what was read, so the path must not have changed meanwhile. */
  readonly isRewrite?: boolean;
  /** The value is what a read shows already. It is stored only if the record lacks the path, and so shows a default. */
  readonly isDefault?: true;
  /** The same change as members added or removed, which a store may be able to make whatever else changes. */
  readonly delta?: { readonly mode: 'add' | 'remove'; readonly values: readonly Json[] };
  /** For references on a path of no fixed type: the type of each. */
  readonly keyTypes?: readonly ScalarType[];
}

/** A new element, or the stored one at an index with changes relative to it. */
export type ElementEdit = { readonly value: Json } | { readonly keep: number; readonly edits: readonly Edit[] };

/** The record changed, or went, since it was read. The write did not apply, and can be tried again. */
export class StaleWrite extends Error {}

/** The write was made, and then the application's own middleware threw the `cause`. */
export class FailedAfterWrite extends Error {
  constructor(
    readonly row: Row,
    cause: unknown,
  ) {
    super('Middleware failed after a write.', { cause });
  }
}

/** A validator's refusal, with what is needed to tell whether its message may be shown. */
export interface ValidatorRejection extends Rejection {
  readonly value?: unknown;
  /** The message is the validator's own text, with no value filled in. */
  readonly isFixedText?: boolean;
}

export interface Reloaded {
  /** Undefined where the application's code has deleted the record. */
  readonly row: Row | undefined;
  /** The top-level paths that other requests have changed. There are none in a transaction. */
  readonly rivalPaths: readonly string[];
}

/** A record being written. Its methods throw `RejectedWrite` for values that the store refuses. */
export interface Draft {
  /** What hooks and custom accessors get. */
  readonly document: object;
  /** The record as it was last read or saved. Null until a new one is saved. */
  readonly row: Row | null;
  /** It has been saved, and has no change since. */
  readonly isSaved: boolean;
  /** The code that `runUserCode` ran has written the record, and no transaction can undo that. */
  readonly hasWrittenItself: boolean;
  /** Sets a value that the application supplied. */
  seed(path: string, value: unknown): void;
  /** Call it once, before `document` is used. `alsoUsed` names the paths that custom accessors will work on. */
  apply(edits: readonly Edit[], alsoUsed?: readonly string[]): void;
  /** Makes the write count as a change, even where every value turns out to be the stored one. */
  touch(): void;
  /** Runs code that holds the document, and may write the record by itself. `save` takes the place of the document's own. */
  runUserCode(code: () => Promise<void>, save?: () => Promise<unknown>): Promise<void>;
  /** Goes on from the record as it is stored now. Throws `StaleWrite` if a rival has changed a path with unsaved changes. */
  reload(): Promise<Reloaded>;
  /** Goes on inside a transaction that began after the record was read. Call `reload` next. */
  joinTransaction?(db: DbContext): void;
  /** Makes the open transaction conflict with any other write to the record. */
  lock(): Promise<void>;
  /** The record with the changes so far. */
  preview(): Row;
  validate(): Promise<void>;
  /** `approve` sees the result last of all, after any middleware, and stops the write by throwing. */
  save(
    guard: Guard,
    approve: (result: Row) => Promise<void> | undefined,
    options?: { validate: boolean },
  ): Promise<Row>;
  remove(guard: Guard): Promise<void>;
}
