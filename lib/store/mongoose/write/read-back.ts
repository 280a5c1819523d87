// What a row will hold once it is written. Working that out here saves reading it back.
import { isDeepStrictEqual } from 'node:util';
import { copyDeep, isArray, isWithin, mapValues, own, setValueAt, type Members } from '../../../util/json';
import { isWellFormed } from '../../../util/names';
import { heldAt } from '../internals/document';
import { explainWriteError } from '../runtime/driver-errors';
import type { AnyDocument, AnyModel, Driver } from '../types';

/** Whether the driver, with its usual options, is sure to read a value back as it is. */
function isExact(value: unknown, driver: Driver): boolean {
  if (typeof value === 'string') return isWellFormed(value);
  if (value === null || typeof value === 'boolean' || typeof value === 'number') return true;
  // Mongoose's arrays have `toBSON`, and show their elements through getters.
  if (typeof value !== 'object' || (value as Members).toBSON) return false;
  if (value.constructor === Date) return !Number.isNaN((value as Date).getTime());
  if (!isArray(value)) return value instanceof driver.ObjectId;
  for (const element of value) if (!isExact(element, driver)) return false;
  return true;
}

/** The values as the driver would read them back. */
export function asStored({ base: { mongo }, db }: AnyModel, values: Members): Members {
  const options = db.db?.bsonOptions;
  // A copy, because middleware can change a date or an array in place after the write.
  if (options?.promoteValues && Object.values(values).every((value) => isExact(value, mongo)))
    return mapValues(values, copyDeep);
  try {
    return mongo.BSON.deserialize(mongo.BSON.serialize(values, options), options);
  } catch (error) {
    throw explainWriteError(error);
  }
}

/** The row that a document's update leaves. */
export function afterUpdate(
  model: AnyModel,
  document: AnyDocument,
  stored: Members,
  update: Record<string, Members>,
): Members {
  const values: Members = {};
  for (const operator of Object.keys(update)) {
    if (operator === '$set') Object.assign(values, update.$set);
    else if (operator !== '$unset')
      for (const path of Object.keys(update[operator] as Members)) values[path] = heldAt(document, path);
  }
  const next = { ...stored };
  const changes = asStored(model, values);
  const paths = [...Object.keys(changes), ...Object.keys(update.$unset ?? {})];
  const edited = paths.filter((path) => path.includes('.'));
  if (edited.length > 0) {
    for (const name of Object.keys(stored))
      if (edited.some((path) => isWithin(path, name))) next[name] = copyDeep(stored[name]);
  }
  for (const path of paths) setValueAt(next, path.split('.'), own(changes, path));
  return next;
}

/** The top-level paths whose values differ. */
export function differingPaths(before: Members, after: Members): string[] {
  const paths = new Set([...Object.keys(before), ...Object.keys(after)]);
  return [...paths].filter((path) => !isDeepStrictEqual(own(before, path), own(after, path)));
}
