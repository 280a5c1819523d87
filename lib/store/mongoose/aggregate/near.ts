import { queryFault } from '../../../query/parameters';
import { isArray, isPlainObject, type Members } from '../../../util/json';
import { inspect } from '../runtime/driver-errors';

const ALREADY_NEAR = 'These rows are already chosen by distance, so they cannot take =near=. Use =within=.';

/** What the server says, and what it means for a client's `=near=`. */
const CAUSES = [
  [/too many geoNear/i, ALREADY_NEAR],
  [
    /unable to find index for \$geoNear/,
    '=near= can use no 2dsphere index. The index must be built, and the filter must name the fields that it starts with.',
  ],
  [
    /\$geoNear.*(first stage|not allowed in this context)/,
    'This type is stored in a view, where MongoDB cannot run =near=. Use =within=.',
  ],
] as const;

const refusal = (detail: string): Error => queryFault('operator_not_allowed', 'filter', detail, { operator: '=near=' });

/** For a read with the client's `=near=`. The same errors from the application's own `$near` stay failures. */
export function throwNearError(error: unknown): never {
  const { name, message = '' } = inspect(error);
  const [, detail] = CAUSES.find(([said]) => name === 'MongoServerError' && said.test(message)) ?? [];
  throw detail ? refusal(detail) : error;
}

/** The field in which `$geoNear` gives a row's distance. */
export const DISTANCE = '_distance';

interface Near {
  readonly path: string;
  readonly operators: Members;
  /** The filter without this condition. */
  readonly rest: Members;
}

/** A filter's `$near` or `$nearSphere`. MongoDB allows one, and only at the top level or under `$and`. */
export function nearIn(filter: Members): Near | undefined {
  for (const path in filter) {
    const operators = filter[path];
    if (isPlainObject(operators) && (operators.$near ?? operators.$nearSphere)) {
      const rest = { ...filter };
      delete rest[path];
      return { path, operators, rest };
    }
  }
  const all = isArray(filter.$and) ? (filter.$and as Members[]) : [];
  for (const [index, condition] of all.entries()) {
    const near = nearIn(condition);
    if (near) return { ...near, rest: { ...filter, $and: all.with(index, near.rest) } };
  }
  return undefined;
}

/** The options of the `$geoNear` stage that stands for a filter with `$near`. */
export function geoNearStage(filter: Members): Members | undefined {
  const found = nearIn(filter);
  if (!found) return undefined;
  const { path, operators, rest } = found;
  if (nearIn(rest)) throw refusal(ALREADY_NEAR);
  const centre = operators.$near ?? operators.$nearSphere;
  const { $geometry, $maxDistance, $minDistance } = { ...operators, ...(isPlainObject(centre) && centre) };
  return {
    key: path,
    near: $geometry ?? centre,
    spherical: Boolean($geometry ?? operators.$nearSphere),
    query: rest,
    distanceField: DISTANCE,
    ...($maxDistance !== undefined && { maxDistance: $maxDistance }),
    ...($minDistance !== undefined && { minDistance: $minDistance }),
  };
}

/** The first stages of a pipeline over the rows that a `find` with this filter gives. `$match` refuses `$near`. */
export function matchStages(filter: Members): Members[] {
  const $geoNear = geoNearStage(filter);
  return $geoNear ? [{ $geoNear }, { $unset: DISTANCE }] : [{ $match: filter }];
}
