import { Faults } from '../errors/api-error';
import { quote } from '../util/names';
import { pastLimit, type Limits } from './limits';
import { bracketsOf, commaList, familyOf, queryFault, type Parameter } from './parameters';
import type { Operand } from './plan';
import type { FieldPolicy, Policy, ScalarType } from './policy';
import { select } from './selector';

export const GROUP_FAMILIES = ['groupBy', 'groupValues', 'groupZone'];
export const GROUP_SORT = 'groupBy[sort]';
export const GROUP_LIMIT = 'groupBy[limit]';
export const PERIODS = ['minute', 'hour', 'day', 'week', 'month', 'year'] as const;
const TOTALS = ['sum', 'avg', 'min', 'max'] as const;

export type Period = (typeof PERIODS)[number];
export type Total = (typeof TOTALS)[number];

/** An attribute, or with `isRelationship` a to-one relationship, whose value the rows of a group share. */
export interface GroupKey extends Operand {
  /** It is an array, so a row counts once for each distinct value. */
  readonly isMany: boolean;
  readonly period?: Period | undefined;
  readonly isRelationship: boolean;
}

export interface GroupValue extends Operand {
  readonly total: Total;
  /** Only the order needs it, so it is not shown. */
  readonly isForOrder?: boolean;
}

/** One key of `groupBy[sort]`. */
export interface GroupOrder {
  readonly by: 'count' | GroupKey | GroupValue;
  readonly descending: boolean;
}

/** What a request for groups asks for, checked against a policy. */
export interface Grouping {
  readonly keys: readonly GroupKey[];
  readonly values: readonly GroupValue[];
  /** Ties go by the keys. */
  readonly order: readonly GroupOrder[];
  /** How many of the first groups to keep. */
  readonly limit: number | undefined;
  /** The time zone in which periods begin. */
  readonly zone: string;
}

/** The parameter that asked for a total. */
export const parameterOf = ({ field, isForOrder }: GroupValue): string =>
  isForOrder ? GROUP_SORT : `groupValues[${field}]`;

export const hasPeriods = ({ type }: FieldPolicy): boolean => type === 'timestamp';

export function totalsOf({ type, array }: FieldPolicy): readonly Total[] {
  if (array) return [];
  if (type === 'int' || type === 'float' || type === 'decimal') return TOTALS;
  return type === 'string' || type === 'timestamp' || type === 'objectid' ? ['min', 'max'] : [];
}

function groupable(policy: Policy, selector: string, limits: Limits, parameter: string) {
  const { hops, byId, name, path, field } = select(policy, selector, limits, parameter, 'field_not_allowed');
  if (hops.length > 0 || !(byId?.relationship ?? field).groupable) {
    const reason = hops.length > 0 ? 'is behind a relationship' : 'is not groupable';
    const detail = `${quote(selector)} ${reason}, so ${familyOf(parameter)} cannot name it.`;
    throw queryFault('field_not_allowed', parameter, detail, { field: selector });
  }
  const operand = { field: byId?.name ?? name, path, type: field.type as ScalarType };
  return { operand, attribute: byId ? undefined : field };
}

function keyOf(written: string, policy: Policy, limits: Limits): GroupKey {
  const [, selector = written, period] = /^(.*):([^:]*)$/s.exec(written) ?? [];
  const { operand, attribute } = groupable(policy, selector, limits, 'groupBy');
  const isDate = attribute !== undefined && hasPeriods(attribute);
  if (period === undefined || (isDate && PERIODS.includes(period as Period)))
    return {
      ...operand,
      period: period as Period | undefined,
      isRelationship: !attribute,
      isMany: attribute?.array === true,
    };
  const complaint = isDate ? `takes the periods ${PERIODS.join(', ')}` : 'is not a date, so it takes no period';
  const detail = `${quote(selector)} ${complaint}. Change ${quote(written)}.`;
  throw queryFault('operator_not_allowed', 'groupBy', detail, { field: selector });
}

function valueOf(selector: string, total: string, policy: Policy, limits: Limits, parameter: string): GroupValue {
  const { operand, attribute } = groupable(policy, selector, limits, parameter);
  const allowed = attribute ? totalsOf(attribute) : [];
  if (allowed.includes(total as Total)) return { ...operand, total: total as Total };
  const kind = !attribute ? 'is a relationship' : attribute.array ? 'is an array' : `is of type ${attribute.type}`;
  const detail = `${quote(selector)} ${kind}, so it has no ${quote(total)}. Its totals: ${allowed.join(', ') || 'none'}.`;
  throw queryFault('operator_not_allowed', parameter, detail, { field: selector });
}

function valuesOf(parameter: Parameter, policy: Policy, limits: Limits): GroupValue[] {
  const { name } = parameter;
  const [selector, ...deeper] = bracketsOf(name) ?? [];
  const totals = commaList([parameter], name);
  if (!selector || deeper.length > 0 || totals.length === 0)
    throw queryFault(
      'invalid_query_string',
      name,
      'Name an attribute and its totals, as in groupValues[price]=sum,avg.',
    );
  return totals.map((total) => valueOf(selector, total, policy, limits, name));
}

/** A total that `groupValues` has not asked for is added to `values`. */
function orderOf(
  written: string,
  keys: readonly GroupKey[],
  values: GroupValue[],
  policy: Policy,
  limits: Limits,
): GroupOrder {
  const descending = written.startsWith('-');
  const name = descending ? written.slice(1) : written;
  if (name === 'count') return { by: name, descending };
  const key = keys.find(({ field, period }) => name === field || name === `${field}:${period}`);
  if (key) return { by: key, descending };
  const [, selector, total] = /^(.*):([^:]*)$/s.exec(name) ?? [];
  if (selector === undefined || total === undefined) {
    const detail = `Groups cannot be ordered by ${quote(name)}. Name count, a key of groupBy, or a total such as price:sum.`;
    throw queryFault('sort_not_allowed', GROUP_SORT, detail);
  }
  const wanted = { ...valueOf(selector, total, policy, limits, GROUP_SORT), isForOrder: true };
  const known = values.find((each) => each.field === wanted.field && each.total === total);
  if (!known) values.push(wanted);
  return { by: known ?? wanted, descending };
}

function limitOf(parameters: readonly Parameter[]): number | undefined {
  if (parameters.length === 0) return undefined;
  const text = parameters.map(({ value }) => value).join();
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw queryFault(
    'value_type_mismatch',
    GROUP_LIMIT,
    `${GROUP_LIMIT} takes one whole number from 1, not ${quote(text)}.`,
  );
}

export const unknownZone = (zone: string): Error =>
  queryFault(
    'value_type_mismatch',
    'groupZone',
    `${quote(zone)} is no known time zone. Give one name from the IANA database, such as Europe/Oslo.`,
  );

function zoneOf(parameters: readonly Parameter[]): string {
  const zone = parameters.length === 0 ? 'UTC' : commaList(parameters, 'groupZone').join();
  try {
    // Some versions of Node also take offsets, such as +01:00.
    if (zone === 'UTC' || (/^[a-z]/i.test(zone) && new Intl.DateTimeFormat('en', { timeZone: zone }))) return zone;
  } catch {
    // Reported below.
  }
  throw unknownZone(zone);
}

/** Compiles the group parameters. Undefined when there are none. */
export function groupingOf(parameters: readonly Parameter[], policy: Policy, limits: Limits): Grouping | undefined {
  const [first] = parameters;
  if (!first) return undefined;
  const roleOf = ({ name }: Parameter): string => (name === GROUP_SORT || name === GROUP_LIMIT ? name : familyOf(name));
  const of = (role: string): Parameter[] => parameters.filter((parameter) => roleOf(parameter) === role);
  if (of('groupBy').length === 0) {
    const detail = `${quote(first.name)} needs groupBy. To make one group of all rows, send an empty groupBy=.`;
    throw queryFault('invalid_query_string', first.name, detail);
  }
  const names = [...new Set(commaList(of('groupBy'), 'groupBy'))];
  const tooMany = (subject: string, limit: keyof Limits, parameter: string): Error =>
    pastLimit('filter_complexity_exceeded', subject, limits, limit, { parameter });
  if (names.length > limits.sortKeys) throw tooMany('groupBy has too many keys', 'sortKeys', 'groupBy');
  const sorts = [...new Set(commaList(of(GROUP_SORT), GROUP_SORT))];
  if (sorts.length > limits.sortKeys) throw tooMany(`${GROUP_SORT} has too many keys`, 'sortKeys', GROUP_SORT);
  if (of('groupValues').length > limits.listValues)
    throw tooMany('groupValues names too many attributes', 'listValues', 'groupValues');
  const faults = new Faults();
  const keys = names.flatMap((name) => faults.attempt(() => keyOf(name, policy, limits)) ?? []);
  const asked = of('groupValues').flatMap((each) => faults.attempt(() => valuesOf(each, policy, limits)) ?? []);
  const values = [...new Map(asked.map((each) => [`${each.total} ${each.field}`, each])).values()];
  const order = sorts.flatMap((each) => faults.attempt(() => orderOf(each, keys, values, policy, limits)) ?? []);
  const limit = faults.attempt(() => limitOf(of(GROUP_LIMIT)));
  const zone = faults.attempt(() => zoneOf(of('groupZone'))) as string;
  faults.throwIfAny();
  const repeated = keys.find(({ field }, index) => keys.findIndex((key) => key.field === field) < index);
  if (repeated)
    throw queryFault('invalid_query_string', 'groupBy', `groupBy names ${quote(repeated.field)} twice. Keep one.`);
  return { keys, values, order, limit, zone };
}
