// A request is compared with what middleware showed, and applied to what is stored. Where those differ, an edit must be adjusted.
import { isDeepStrictEqual } from 'node:util';
import { isArray, isPlainObject, valueAt } from '../../../util/json';
import type { Edit, ElementEdit } from '../../draft';
import { idOf, toJson } from '../../to-json';

const withoutNulls = (value: unknown): unknown =>
  JSON.parse(JSON.stringify([toJson(value)], (_, member: unknown) => member ?? undefined));
const hasParts = (value: unknown): boolean => (isArray(value) || isPlainObject(value)) && Object.keys(value).length > 0;
export const elementId = (element: unknown): string | undefined => idOf(valueAt(element, ['_id']));

function realignElements(
  elements: readonly ElementEdit[],
  shown: unknown[],
  stored: unknown[],
): ElementEdit[] | undefined {
  const indexes = new Map(stored.map((element, index) => [elementId(element), index]));
  const places = shown.map((element) => indexes.get(elementId(element)));
  if (indexes.has(undefined) || places.includes(undefined) || new Set(places).size !== stored.length) return undefined;
  const realigned: ElementEdit[] = [];
  for (const element of elements) {
    if ('value' in element) {
      realigned.push(element);
      continue;
    }
    const keep = places[element.keep] as number;
    const edits = element.edits.flatMap((edit) => realign(edit, shown[element.keep], stored[keep]) ?? []);
    if (edits.length < element.edits.length) return undefined;
    realigned.push({ keep, edits });
  }
  return realigned;
}

/** The edit as it applies to the stored record. Undefined where it would destroy something that the caller was not shown. */
export function realign(edit: Edit, shownRecord: unknown, storedRecord: unknown): Edit | undefined {
  const [shown, stored] = [shownRecord, storedRecord].map((record) => valueAt(record, edit.path.split('.')) ?? null);
  // A value that is withheld whole can be written whole, like any write-only one.
  if (edit.kind === 'set' && (!hasParts(stored) || (shown === null && !edit.isRewrite))) return edit;
  if (isDeepStrictEqual(shown, stored) || isDeepStrictEqual(withoutNulls(shown), withoutNulls(stored))) return edit;
  if (edit.kind === 'set' || !isArray(shown) || !isArray(stored)) return undefined;
  const elements = realignElements(edit.elements, shown, stored);
  return elements && { ...edit, elements };
}
