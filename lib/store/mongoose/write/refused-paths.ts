import { isDeepStrictEqual } from 'node:util';
import { isArray, isPlainObject, type Members } from '../../../util/json';
import { inspect } from '../runtime/driver-errors';
import { declaredIndexes } from '../schema/indexes';
import type { AnyModel } from '../types';

const BAD_VALUE = 2;
const COLLECTION_VALIDATOR = 121;
const HASHED_ARRAY = 16766;
const BAD_GEOMETRY = new Set<unknown>([13026, 13027, 13068, 16755, 16804]);
const LANGUAGE_NOT_TEXT = 17261;
const UNKNOWN_LANGUAGE = 17262;

/** A value of a row. `path` holds array indexes, and `schemaPath` does not. */
interface Part {
  readonly path: string;
  readonly schemaPath: string;
  readonly value: unknown;
}

function partsOf(holder: unknown, prefix = '', schemaPrefix = ''): Part[] {
  if (!isArray(holder) && !isPlainObject(holder)) return [];
  return Object.entries(holder).flatMap(([key, value]: [string, unknown]) => {
    if (isArray(holder)) return partsOf(value, `${prefix}${key}.`, schemaPrefix);
    const [path, schemaPath] = [prefix + key, schemaPrefix + key];
    return [{ path, schemaPath, value }, ...partsOf(value, `${path}.`, `${schemaPath}.`)];
  });
}

function isOffTheGlobe(value: unknown): boolean {
  const members = isArray(value) || isPlainObject(value) ? Object.values(value) : [];
  const [longitude, latitude] = members;
  if (typeof longitude !== 'number' || typeof latitude !== 'number') return members.some(isOffTheGlobe);
  return Math.abs(longitude) > 180 || Math.abs(latitude) > 90;
}

/** The properties that a collection's `$jsonSchema` reports as wrong or missing. */
function unsatisfied(details: unknown, prefix = ''): string[] {
  if (isArray(details)) return details.flatMap((each) => unsatisfied(each, prefix));
  if (!isPlainObject(details)) return [];
  const { propertyName, missingProperties, schemaRulesNotSatisfied, propertiesNotSatisfied } = details;
  if (isArray(missingProperties)) return missingProperties.map((name) => prefix + String(name));
  if (typeof propertyName !== 'string') return unsatisfied(schemaRulesNotSatisfied ?? propertiesNotSatisfied, prefix);
  const inner = unsatisfied(details.details, `${prefix}${propertyName}.`);
  return inner.length > 0 ? inner : [prefix + propertyName];
}

/** The paths of the values for which the server refused a row, as far as its error and the schema's indexes tell. */
export function refusedPaths(error: unknown, model: AnyModel, row: Members, before: Members = {}): string[] {
  const { code, message = '', errInfo } = inspect(error);
  if (code === COLLECTION_VALIDATOR) return unsatisfied(errInfo?.details);
  if (code === BAD_VALUE) return /'([^']+)' must be present/.exec(message)?.slice(1) ?? [];
  if (code === HASHED_ARRAY) return /at path: (.+)$/.exec(message)?.slice(1) ?? [];

  const indexes = declaredIndexes(model);
  if (code === LANGUAGE_NOT_TEXT || code === UNKNOWN_LANGUAGE) {
    const options = indexes.find(([keys]) => Object.values(keys).includes('text'))?.[1];
    const isRefused = (value: unknown): boolean =>
      typeof value === 'string' ? message.endsWith(`unsupported: ${value}`) : code === LANGUAGE_NOT_TEXT;
    return partsOf(row)
      .filter(
        ({ path, value }) => path.split('.').at(-1) === (options?.language_override ?? 'language') && isRefused(value),
      )
      .map(({ path }) => path);
  }
  if (!BAD_GEOMETRY.has(code)) return [];
  const indexed = indexes.flatMap(([keys]) => Object.keys(keys).filter((path) => String(keys[path]).startsWith('2d')));
  const accepted = new Map(partsOf(before).map(({ path, value }) => [path, value]));
  const changed = partsOf(row).filter(
    ({ path, schemaPath, value }) => indexed.includes(schemaPath) && !isDeepStrictEqual(value, accepted.get(path)),
  );
  return (changed.length > 1 ? changed.filter(({ value }) => isOffTheGlobe(value)) : changed).map(({ path }) => path);
}
