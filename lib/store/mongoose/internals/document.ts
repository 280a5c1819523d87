// A schema may have a path named `schema`, `isNew` or `get`, which then hides that member of its documents.
// Mongoose keeps each under a second name that starts with `$`, and these functions use that one.
import { isPlainObject, type Members } from '../../../util/json';
import type { AnyDocument } from '../types';
import type { SchemaDetails } from './schema';

interface Unshadowed {
  readonly $__schema: SchemaDetails;
  readonly $isNew: boolean;
  $get: AnyDocument['get'];
  $isModified(path?: string): boolean;
  $populated(path: string): unknown;
}

const unshadowed = (document: AnyDocument): Unshadowed => document as unknown as Unshadowed;

export const isDocument = (value: unknown): value is AnyDocument =>
  typeof value === 'object' && value !== null && '$__' in value && !isPlainObject(value);

export const schemaOf = (document: AnyDocument): SchemaDetails => unshadowed(document).$__schema;
export const isNew = (document: AnyDocument): boolean => unshadowed(document).$isNew;
export const isModified = (document: AnyDocument, path?: string): boolean => unshadowed(document).$isModified(path);
export const isPopulated = (document: AnyDocument, path: string): boolean =>
  Boolean(unshadowed(document).$populated(path));

/** The value at a path, through its getters. */
export const shownAt = (document: AnyDocument, path: string): unknown => unshadowed(document).$get(path);

/** The value at a path, as the document holds it. */
export const heldAt = (document: AnyDocument, path: string): unknown =>
  unshadowed(document).$get(path, null, { getters: false });

/** Calls `save` or `validate`: the schema's own method of that name if it has one, and never a path. */
export function callMethod(document: AnyDocument, name: 'save' | 'validate', options: unknown): Promise<unknown> {
  const holder = (name in schemaOf(document).tree ? Object.getPrototypeOf(document) : document) as Members;
  const method = holder[holder === (document as unknown) ? name : `$${name}`] as (options: unknown) => Promise<unknown>;
  return method.call(document, options);
}

/** The elements of a Mongoose array, with no getters. Changing this list changes the array, and runs no setter. */
export const elementsOf = (array: unknown): unknown[] =>
  (array as { __array?: unknown[] }).__array ?? (array as unknown[]);

/** Tells a subdocument its new place. Mongoose would otherwise rebuild it, running its setters again and dropping unknown paths. */
export function moveElement(element: unknown, index: number): void {
  (element as { $setIndex?: (index: number) => void } | null)?.$setIndex?.(index);
}
