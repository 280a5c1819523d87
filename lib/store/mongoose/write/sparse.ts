import { isPlainObject, isWithin, parentsOf, type Members } from '../../../util/json';
import { memoized } from '../../../util/remembered';
import type { Edit } from '../../draft';
import { heldAt, isDocument, isModified, isNew, schemaOf } from '../internals/document';
import { declaredIndexes } from '../schema/indexes';
import type { AnyDocument, AnyModel } from '../types';

/** The paths of unique indexes that skip a row with no value, but not a row with null. */
const sparsePathsOf = memoized((model: AnyModel): string[] =>
  declaredIndexes(model).flatMap(([keys, { unique, sparse, partialFilterExpression = {} }]) => {
    if (!unique) return [];
    const needsValue = (path: string): boolean => {
      const test = (partialFilterExpression as Members)[path];
      return isPlainObject(test) && Boolean(test.$exists);
    };
    return sparse ? Object.keys(keys) : Object.keys(partialFilterExpression as Members).filter(needsValue);
  }),
);

function unsetNull(owner: AnyDocument, path: string): void {
  const { paths } = schemaOf(owner);
  const holder = parentsOf(path).find((parent) => paths[parent]?.schema);
  const value: unknown = heldAt(owner, holder ?? path);
  if (holder !== undefined) {
    for (const inner of [value].flat()) if (isDocument(inner)) unsetNull(inner, path.slice(holder.length + 1));
    return;
  }
  // A constant default would show in place of the missing value.
  const fallback = paths[path]?.defaultValue ?? null;
  if (
    value === null &&
    (isNew(owner) || isModified(owner, path)) &&
    (fallback === null || typeof fallback === 'function')
  )
    owner.$set(path, undefined);
}

/** Removes the nulls that the edits put under a sparse unique index, which would allow only one row to hold null. */
export function unsetSparseNulls(document: AnyDocument, edits: readonly Edit[]): void {
  for (const path of sparsePathsOf(document.constructor as AnyModel))
    if (edits.some((edit) => isWithin(path, edit.path))) unsetNull(document, path);
}
