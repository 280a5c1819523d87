// To change one element, Mongoose often sets the whole array, as its document holds it: with casts, defaults and new ids.
// This puts the stored form back for all that has not changed.
import { isDeepStrictEqual } from 'node:util';
import { isArray, isPlainObject, mapValues, own, topLevelOf, valueAt, type Members } from '../../../util/json';
import { groupedBy } from '../../../util/remembered';
import type { DbContext } from '../../db-context';
import type { Row } from '../../row';
import { toJson } from '../../to-json';
import { elementsOf } from '../internals/document';
import type { AnyDocument, AnyModel } from '../types';
import { valuesIn } from '../values/document-encoder';
import { elementId } from './altered';
import { asStored } from './read-back';
import { readAgain } from './row-commands';

const signatureOf = (value: unknown): string => JSON.stringify(toJson(value));

/** A value in three forms: as the document holds it, as it held it before any change, and as it is stored. */
interface Versions {
  readonly now: unknown;
  readonly unedited: unknown;
  readonly stored: unknown;
}

/** Gives each element that a document holds the index that it had before, if it is not new. */
function originsIn(unedited: readonly unknown[]): (element: unknown) => number | undefined {
  const keyOf = (element: unknown): string => elementId(element) ?? signatureOf(element);
  const indexes = groupedBy([...unedited.keys()].reverse(), (index) => keyOf(unedited[index]));
  return (element) => indexes.get(keyOf(element))?.pop();
}

/** False for an array whose elements are all new. */
function keepsAny(now: unknown, unedited: unknown): boolean {
  if (!isArray(now) || !isArray(unedited)) return true;
  const originOf = originsIn(unedited);
  return now.length === 0 ? unedited.length === 0 : now.some((element) => originOf(element) !== undefined);
}

function keepStored(sent: unknown, { now, unedited, stored }: Versions): unknown {
  if (stored === undefined) return sent;
  if (isDeepStrictEqual(now, unedited)) return stored;
  if (isArray(sent) && isArray(now) && isArray(unedited) && isArray(stored) && unedited.length === stored.length) {
    const originOf = originsIn(unedited);
    return Array.from(elementsOf(sent), (element, index) => {
      const origin = originOf(now[index]) ?? -1;
      return keepStored(element, { now: now[index], unedited: unedited[origin], stored: stored[origin] });
    });
  }
  if (!isPlainObject(sent) || !isPlainObject(now) || !isPlainObject(unedited) || !isPlainObject(stored)) return sent;
  const members = mapValues({ ...stored, ...sent }, (_, name) =>
    keepStored(own(sent, name), { now: own(now, name), unedited: own(unedited, name), stored: own(stored, name) }),
  );
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));
}

/** JavaScript reads an Int32, a Long and a Double of the same whole value alike. */
const holdsWholeNumber = (value: unknown): boolean =>
  isArray(value) || isPlainObject(value) ? Object.values(value).some(holdsWholeNumber) : Number.isInteger(value);

const holdsElements = (value: unknown): boolean =>
  isArray(value) ? value.length > 0 : isPlainObject(value) && Object.values(value).some(holdsElements);

const EXACT_TYPES = { promoteValues: false, promoteLongs: false, useBigInt64: false };

/** The arrays of a stored row, as its document held them before any change. */
export class KeptElements {
  private readonly unedited: Members;

  constructor(
    private readonly model: AnyModel,
    private readonly document: AnyDocument,
    private readonly row: Row,
  ) {
    this.unedited = holdsElements(row.stored) ? valuesIn(document) : {};
  }

  /** Changes the `$set` of an update in place. */
  async restoreIn(sets: Members, db: DbContext): Promise<void> {
    const { model, row, unedited } = this;
    const at = (values: Members, path: string): unknown => valueAt(values, path.split('.'));
    const arrays = Object.keys(sets).filter((path) => holdsElements(at(row.stored, path)));
    if (arrays.length === 0) return;
    const now = valuesIn(this.document);
    const paths = arrays.filter((path) => keepsAny(at(now, path), at(unedited, path)));
    const needsTypes = paths.some((path) => holdsWholeNumber(at(row.stored, path)));
    const projection = Object.fromEntries(paths.map((path) => [topLevelOf(path), 1]));
    const exact = needsTypes ? await readAgain(model, row, db, { ...EXACT_TYPES, projection }) : undefined;
    const readBack = exact ? asStored(model, exact) : {};
    for (const path of paths) {
      const isSameRow = exact && isDeepStrictEqual(at(readBack, path), at(row.stored, path));
      const stored = at(isSameRow ? exact : row.stored, path);
      sets[path] = keepStored(sets[path], { now: at(now, path), unedited: at(unedited, path), stored });
    }
  }
}
