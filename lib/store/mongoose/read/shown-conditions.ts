import { isArray, type Members } from '../../../util/json';
import type { AnyModel, AnyQuery } from '../types';

/** Joins a condition to a filter. The filter stays flat where it can, since the server has a shortcut for a bare `{ _id }`. */
export function addTo(filter: Members, condition: Members): void {
  for (const key of Object.keys(condition)) {
    const value = condition[key];
    if (key === '$and') for (const inner of value as Members[]) addTo(filter, inner);
    else if (!Object.hasOwn(filter, key)) filter[key] = value;
    else filter.$and = [...(isArray(filter.$and) ? filter.$and : []), { [key]: value }];
  }
}

/** Puts conditions into a query's filter, for middleware to see. It gives the entry that it added to `$and`. */
export function showConditions(query: AnyQuery, model: AnyModel, conditions: Members[]): Members | undefined {
  if (conditions.length === 0) return undefined;
  const shown = { $and: model.base.trusted(conditions) };
  const filter = query.getFilter() as Members;
  filter.$and = filter.$and ? [filter.$and, shown].flat() : [shown];
  return shown;
}

/** Takes that entry out again, and gives the query's filter: what middleware has added. */
export function takeOtherConditions(query: AnyQuery, shown: Members | undefined): Members {
  const { $and, ...filter } = query.getFilter() as Members;
  const others = (isArray($and) ? $and : $and ? [$and] : []).filter((condition) => condition !== shown);
  if (others.length > 0) filter.$and = others;
  query.setQuery(filter);
  return filter;
}
