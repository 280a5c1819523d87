import { isDate } from 'node:util/types';
import { equalledValues, type Scalar, type Test } from '../../../query/plan';
import type { ScalarType } from '../../../query/policy';
import { parentsOf, type Members } from '../../../util/json';
import { trailOf } from '../../shape';
import { castOf, CASTS, FALSE_FORMS, perRow, TRUE_FORMS } from './casts';
import { allOf, anyOf, isOneOf, listAt, queryValue, toBson } from './conditions';
import { constantDefault } from '../values/constant-default';
import { valuesShownAs } from './ids';
import type { PathShape } from '../schema/shapes';
import { patternOf, SIGNS, testStored } from './stored-values';
import type { AnyModel, Driver } from '../types';

// A client filters on what a read shows. That is not always what is stored: Mongoose fills in defaults, and casts
// values of another type, such as "5" in a Number path.

const OPPOSITES = { $lt: '$gte', $lte: '$gt', $gt: '$lte', $gte: '$lt' } as const;
type Limit = readonly [sign: keyof typeof OPPOSITES, value: unknown];

let loosestCollator: Intl.Collator | undefined;

/** The values of other types that a read casts to this one. They are listed, so that an index can still serve a sort. */
function otherForms(driver: Driver, type: ScalarType, value: Scalar): unknown[] {
  if (type === 'string' || type === 'enum')
    return valuesShownAs(driver, value as string).filter((each) => !isDate(each));
  if (type === 'bool') return value ? TRUE_FORMS : FALSE_FORMS;
  if (type === 'float' && (value === 0 || value === 1)) return [String(value), Boolean(value)];
  if (type !== 'timestamp') return [String(value)];
  const iso = value as string;
  return [...new Set([iso, iso.replace('.000Z', 'Z'), iso.replace('T00:00:00.000Z', '')]), Date.parse(iso)];
}

/** Whether a default passes, where that is certain. Text that differs only in case or accents depends on the collation. */
function isEqual(shown: unknown, wanted: unknown): boolean | undefined {
  if (typeof shown !== 'string' || typeof wanted !== 'string')
    return isPlainNumber(shown) && isPlainNumber(wanted) ? Number(shown) === Number(wanted) : undefined;
  if (shown === wanted) return true;
  loosestCollator ??= new Intl.Collator('en', { sensitivity: 'base', ignorePunctuation: true, numeric: true });
  return loosestCollator.compare(shown, wanted) === 0 ? undefined : false;
}

function isWithinLimit(shown: unknown, [sign, limit]: Limit): boolean | undefined {
  if (!isPlainNumber(shown) || !isPlainNumber(limit)) return undefined;
  const [left, right] = [Number(shown), Number(limit)];
  return left === right ? sign.endsWith('e') : left < right === sign.startsWith('$l');
}

const isPlainNumber = (value: unknown): boolean =>
  typeof value === 'number' || typeof value === 'boolean' || isDate(value);

/** One test, in the forms that the parts of its condition need. */
interface Check {
  /** Matches the stored values that pass. */
  readonly stored: Members;
  /** The test as an expression on a value. */
  passes(value: unknown): unknown;
  /** The answer for a default, where the server need not be asked. */
  decide(value: unknown): boolean | undefined;
  /** A wider condition with no `$or`, from which the server can take index bounds. */
  bounds?(withAbsent: boolean): Members[];
}

function equality({ path, type }: Test, values: readonly Scalar[], model: AnyModel, shape: PathShape): Check {
  const driver = model.base.mongo;
  const wanted = values.map((value) => toBson(driver, type, value));
  // Mongoose runs setters on a query's values, so `lowercase` finds a row by the text that it was created with.
  if (shape.hasSetter || shape.element?.hasSetter)
    wanted.push(...wanted.flatMap((value) => queryValue(model, path, value) ?? []));
  const forms = [...new Set(wanted.concat(values.flatMap((value) => otherForms(driver, type, value))))];
  return {
    stored: isOneOf(path, forms),
    passes: (value) => ({ $in: [value, { $literal: type === 'uuid' ? forms : wanted }] }),
    decide(value) {
      const answers = wanted.map((each) => isEqual(value, each));
      return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
    },
    bounds: () => [isOneOf(path, [...forms, null])],
  };
}

function order(test: Test & { kind: 'compare' | 'range' }, driver: Driver, root: PathShape): Check {
  const limit = (sign: Limit[0], value: Scalar): Limit => [sign, toBson(driver, test.type, value)];
  const limits =
    test.kind === 'range'
      ? [limit('$gte', test.from), limit('$lt', test.below)]
      : [limit(SIGNS[test.operator as keyof typeof SIGNS], test.value)];
  return {
    stored: testStored(test, driver, root),
    passes: (value) => ({
      $and: [{ $ne: [value, null] }, ...limits.map(([sign, each]) => ({ [sign]: [value, { $literal: each }] }))],
    }),
    decide(value) {
      const answers = limits.map((each) => isWithinLimit(value, each));
      return answers.includes(undefined) ? undefined : !answers.includes(false);
    },
    // `$gt` sees only values of its own type, while "not `$lte`" also lets the other types through.
    bounds: (withAbsent) => [
      ...limits.map(([sign, each]) => ({ [test.path]: { $not: { [OPPOSITES[sign]]: each } } })),
      ...(withAbsent ? [] : [{ [test.path]: { $ne: null } }]),
    ],
  };
}

function pattern(test: Test & { kind: 'text' | 'regex' }): Check {
  const stored = patternOf(test);
  return {
    stored: { [test.path]: stored },
    passes: (input) => ({ $regexMatch: { input, regex: { $literal: stored.$regex }, options: stored.$options } }),
    decide: () => undefined,
  };
}

/** For any test but the one for null. */
export function checkOf(test: Test, model: AnyModel, root: PathShape, shape: PathShape): Check {
  const values = equalledValues(test);
  if (values) return equality(test, values, model, shape);
  if (test.kind === 'text' || test.kind === 'regex') return pattern(test);
  return order(test as Test & { kind: 'compare' | 'range' }, model.base.mongo, root);
}

/** Matches the rows whose value has another type, and passes once it is cast. */
function castPasses({ path, type }: Test, check: Check): Members[] {
  const cast = CASTS[type];
  if (!cast) return [];
  const values = { $map: { input: listAt(path), in: castOf(cast.to) } };
  const somePasses = { $anyElementTrue: [{ $map: { input: values, in: check.passes('$$this') } }] };
  return [{ [path]: { $type: cast.from }, $expr: somePasses }];
}

/** The condition that the value which a read shows passes a client's test. */
export function testShown(test: Test, model: AnyModel, root: PathShape): Members {
  const { path, type } = test;
  const driver = model.base.mongo;
  const trail: PathShape[] | undefined = trailOf(root, path);
  const shape = trail?.at(-1);
  // The time of a time series is always a date, and only a plain range on it lets the server skip buckets.
  if (!trail || !shape || path === model.schema.get('timeseries')?.timeField) return testStored(test, driver, root);
  const inArray = trail.some(({ kind }) => kind === 'array');

  if (test.kind === 'null') {
    const isNull = isOneOf(path, !inArray && (type === 'float' || type === 'timestamp') ? [null, ''] : [null]);
    // The default of an array on the way also takes the place of what is absent.
    const arrays = parentsOf(path).filter((parent) => trailOf(root, parent)?.at(-1)?.kind === 'array');
    const $nor = [...arrays, path].flatMap((each) => constantDefault(model, root, each)?.isShown ?? []);
    return $nor.length > 0 ? allOf([isNull, anyOf([{ [path]: { $type: 'null' } }, { $nor }])]) : isNull;
  }

  const byDefault = constantDefault(model, root, path);
  const check = checkOf(test, model, root, shape);
  const absent = (byDefault?.values ?? []).flatMap((value): Members[] => {
    const isShown = byDefault?.isShown as Members;
    const answer = check.decide(value);
    if (answer === undefined) return [allOf([isShown, { $expr: check.passes(perRow(value)) }])];
    return answer ? [isShown] : [];
  });
  const branches = [check.stored, ...(equalledValues(test) ? [] : castPasses(test, check)), ...absent];
  if (branches.length === 1) return check.stored;
  return allOf([...((!inArray && check.bounds?.(absent.length > 0)) || []), anyOf(branches)]);
}
