// A filter also matches old rows that lack a value or hold it as another type, and a partial index leaves those out.
// So where a partial index fits a read, the read takes on its condition, and finds what a plain query would.
import { conjunctsOf, equalledValues, type Test } from '../../../query/plan';
import { isPlainObject, sameJson, type Members } from '../../../util/json';
import { idTextsOf } from '../../id-tests';
import type { StoreQuery } from '../../store-queries';
import { toJson } from '../../to-json';
import type { Indexes } from '../schema/indexes';

const magnitude = (value: unknown, { type }: Test): number =>
  type === 'timestamp' ? Date.parse(value as string) : Number(value);

/** Whether each value that passes a test also passes one operator of a condition. */
function implies(test: Test, operator: string, operand: unknown): boolean {
  const values = test.kind === 'null' ? [null] : equalledValues(test);
  const allowed = [toJson(operand)].flat();
  if (operator === '$eq' || operator === '$in') return values?.every((value) => allowed.includes(value)) ?? false;
  if (!/^\$[gl]te?$/.test(operator) || test.kind === 'null') return false;
  const sign = operator.startsWith('$g') ? '>' : '<';
  const isBounded = test.kind === 'compare' && test.operator.startsWith(sign);
  const ends = test.kind === 'range' ? [sign === '>' ? test.from : test.below] : isBounded ? [test.value] : values;
  const mayTouch = operator.endsWith('e') || (isBounded && test.operator === sign);
  const gaps = ends?.map((end) => (magnitude(end, test) - magnitude(allowed[0], test)) * (sign === '>' ? 1 : -1));
  return gaps?.every((gap) => gap > 0 || (gap === 0 && mayTouch)) ?? false;
}

/** The conditions of partial indexes that a read asks for already, but for old rows. `scope` holds its other conditions. */
export function partialConditions({ partial }: Indexes, { filter, sort }: StoreQuery, scope: Members[]): Members[] {
  const all = conjunctsOf(filter).filter((test): test is Test => 'type' in test);
  // A reference must be found in every row, or a delete would miss it.
  const tests = all.filter((test) => idTextsOf(test) === undefined);
  const used = [...all.map(({ path }) => path), ...scope.flatMap(Object.keys), sort?.[0]?.path];
  return partial.flatMap(({ paths, condition }) => {
    const isAsked = ([path, wanted]: [string, unknown]): boolean => {
      // `softDelete` on a Boolean path asks for "not true", which no partial index can say.
      if (wanted === false && scope.some((each) => sameJson(each[path], { $ne: true })))
        return tests.some((test) => paths.includes(test.path));
      const operators = Object.entries(isPlainObject(wanted) ? wanted : { $eq: wanted });
      return operators.every((each) => tests.some((test) => test.path === path && implies(test, ...each)));
    };
    const asked = used.includes(paths[0]) ? Object.entries(condition).filter(isAsked) : [];
    return asked.map(([path, wanted]) => ({ [path]: wanted }));
  });
}
