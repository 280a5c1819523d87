import { randomUUID } from 'node:crypto';
import { originOf } from '../../../query/condition';
import type { Scalar } from '../../../query/plan';
import type { ScalarType } from '../../../query/policy';
import { isArray, isPlainObject, mapValues, type Members } from '../../../util/json';
import { memoized } from '../../../util/remembered';
import type { Guard } from '../../row';
import { detailsOf } from '../internals/schema';
import type { AnyModel, AnyQuery, Driver } from '../types';

const LOGICAL = new Set(['$and', '$or', '$nor']);

export const nothing = (): Members => ({ _id: { $in: [] } });

/** Matches every row. It is new each time, so that no cache can answer a query that has it. */
export const uncached = (): Members => ({ $comment: randomUUID() });

export function allOf(conditions: readonly Members[]): Members {
  return conditions.length > 1 ? { $and: conditions } : (conditions[0] ?? {});
}

export function anyOf(conditions: readonly Members[]): Members {
  return conditions.length > 1 ? { $or: conditions } : (conditions[0] ?? nothing());
}

export function isOneOf(path: string, values: readonly unknown[]): Members {
  return { [path]: values.length === 1 ? values[0] : { $in: values } };
}

/** An expression for a stored value as a list. Mongoose shows a single value at an array's path as an array of one. */
export const asList = (value: string): Members => ({ $cond: [{ $isArray: value }, value, [value]] });

/** An expression that joins the lists which `each` gives for the members of a list. */
export const flatMap = (input: unknown, each: unknown): Members => ({
  $reduce: { input, initialValue: [], in: { $concatArrays: ['$$value', each] } },
});

/** An expression for the values of a field as one list. `path` is where they were stored, and any step of it may be an array. */
export function listAt(field: string, path = field): Members {
  const innerSteps = path.split('.').slice(1);
  return innerSteps.reduce((list) => flatMap(list, asList('$$this')), asList(`$${field}`));
}

export function toBson(driver: Driver, type: ScalarType, value: Scalar): unknown {
  switch (type) {
    case 'objectid':
      return new driver.ObjectId(value as string);
    case 'uuid':
      return new driver.UUID(value as string);
    case 'decimal':
      return driver.Decimal128.fromString(value as string);
    case 'int':
      return typeof value === 'string' ? driver.Long.fromString(value) : value;
    case 'date':
    case 'datetime':
    case 'timestamp':
      return new Date(value as string);
    default:
      return value;
  }
}

/** A copy for Mongoose to cast in place. It would drop an empty `$or`, which matches nothing, and so match everything. */
function copyForCasting(value: unknown): unknown {
  if (isArray(value)) return value.map(copyForCasting);
  if (!isPlainObject(value)) return value;
  const copy = mapValues(value, copyForCasting);
  return isArray(copy.$or) && copy.$or.length === 0 ? { ...copy, $or: [nothing()] } : copy;
}

const mayHaveAliases = ({ schema }: AnyModel): boolean =>
  schema.childSchemas.length > 0 || Object.keys(detailsOf(schema).aliases).length > 0;

/** Mongoose casts through a query. One that never runs serves for all of a model's conditions. */
const casterOf = memoized((model: AnyModel) => model.where() as AnyQuery);

/** Casts an application's condition. A misspelt path throws, where `strictQuery` would drop it and widen the query. */
export function castCondition(model: AnyModel, condition: unknown, strictQuery: 'throw' | false = 'throw'): Members {
  if (!isPlainObject(condition))
    throw new TypeError(`A condition on ${model.modelName} must be a MongoDB filter object.`);
  const copy = copyForCasting(condition) as Members;
  const query = casterOf(model);
  // Mongoose 9 reads the first, and Mongoose 8 the second.
  query.mongooseOptions().strictQuery = strictQuery;
  (query.getOptions() as Members).strictQuery = strictQuery;
  try {
    return query.cast(model as never, mayHaveAliases(model) ? model.translateAliases(copy) : copy) as Members;
  } catch (error) {
    // The error keeps its class, by which a value that the client sent is told apart.
    const { message, stack } = error as Error;
    const named = `${originOf(condition, model.modelName) ?? 'A condition'} does not fit the model ${model.modelName}: ${message}`;
    throw Object.assign(error as Error, { message: named, stack: stack?.replace(message, () => named) });
  }
}

export const castConditions = (model: AnyModel, conditions: readonly unknown[]): Members =>
  allOf(conditions.map((condition) => castCondition(model, condition)));

/** A value as Mongoose would send it in a query, after the path's setters. Undefined where they refuse it or give no scalar. */
export function queryValue(model: AnyModel, path: string, value: unknown): unknown {
  try {
    const cast = castCondition(model, { [path]: value }, false)[path];
    return isPlainObject(cast) || isArray(cast) ? undefined : cast;
  } catch {
    return undefined;
  }
}

export function pathsIn(model: AnyModel, conditions: readonly unknown[]): Guard {
  const paths = new Set<string>();
  const pending = mayHaveAliases(model)
    ? conditions.map((condition): unknown => model.translateAliases(copyForCasting(condition)))
    : [...conditions];
  for (const condition of pending as Members[]) {
    for (const key of Object.keys(condition)) {
      if (LOGICAL.has(key)) pending.push(...(condition[key] as Members[]));
      else if (key.startsWith('$')) return 'all';
      else paths.add(key.split('.')[0] as string);
    }
  }
  return [...paths];
}
