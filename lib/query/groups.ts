import { Faults } from '../errors/api-error';
import { quote } from '../util/names';
import { tooComplex, type Limits } from './limits';
import { bracketsOf, commaList, familyOf, fieldFault, malformedQuery, queryFault, type Parameter } from './parameters';
import type { Operand } from './plan';
import type { FieldPolicy, Policy, ScalarType } from './policy';
import { resolveName } from './selector';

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

/** A groupable name. `attribute` is undefined for a relationship. */
type Find = (selector: string, parameter: string) => { operand: Operand; attribute: FieldPolicy | undefined };

function finderOf(policy: Policy, limits: Limits): Find {
  return (selector, parameter) => {
    const { hops, byId, name, path, field } = resolveName(policy, selector, limits, parameter);
    if (hops.length > 0 || !(byId?.relationship ?? field).groupable) {
      const reason = hops.length > 0 ? 'is behind a relationship' : 'is not groupable';
      throw fieldFault(
        'field_not_allowed',
        parameter,
        selector,
        `${reason}, so ${familyOf(parameter)} cannot name it.`,
      );
    }
    const operand = { field: byId?.name ?? name, path, type: field.type as ScalarType };
    return { operand, attribute: byId ? undefined : field };
  };
}

function keyOf(written: string, find: Find): GroupKey {
  const [, selector = written, suffix] = /^(.*):([^:]*)$/s.exec(written) ?? [];
  const { operand, attribute } = find(selector, 'groupBy');
  const isDate = attribute !== undefined && hasPeriods(attribute);
  const period = isDate ? PERIODS.find((each) => each === suffix) : undefined;
  if (period === suffix) return { ...operand, period, isRelationship: !attribute, isMany: attribute?.array === true };
  const complaint = isDate ? `takes the periods ${PERIODS.join(', ')}` : 'is not a date, so it takes no period';
  throw fieldFault('operator_not_allowed', 'groupBy', selector, `${complaint}. Change ${quote(written)}.`);
}

function valueOf(selector: string, total: string, parameter: string, find: Find): GroupValue {
  const { operand, attribute } = find(selector, parameter);
  const allowed = attribute ? totalsOf(attribute) : [];
  if (allowed.includes(total as Total)) return { ...operand, total: total as Total };
  const kind = !attribute ? 'is a relationship' : attribute.array ? 'is an array' : `is of type ${attribute.type}`;
  const complaint = `${kind}, so it has no ${quote(total)}. Its totals: ${allowed.join(', ') || 'none'}.`;
  throw fieldFault('operator_not_allowed', parameter, selector, complaint);
}

function valuesOf(parameter: Parameter, find: Find): GroupValue[] {
  const { name } = parameter;
  const [selector, ...deeper] = bracketsOf(name) ?? [];
  const totals = commaList([parameter], name);
  if (!selector || deeper.length > 0 || totals.length === 0)
    throw malformedQuery(name, 'Name an attribute and its totals, as in groupValues[price]=sum,avg.');
  return totals.map((total) => valueOf(selector, total, name, find));
}

/** A total that `groupValues` has not asked for is added to `values`. */
function orderOf(written: string, keys: readonly GroupKey[], values: GroupValue[], find: Find): GroupOrder {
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
  const wanted = { ...valueOf(selector, total, GROUP_SORT, find), isForOrder: true };
  const known = values.find((each) => each.field === wanted.field && each.total === total);
  if (!known) values.push(wanted);
  return { by: known ?? wanted, descending };
}

function limitOf(parameters: readonly Parameter[]): number | undefined {
  if (parameters.length === 0) return undefined;
  const text = parameters.map(({ value }) => value).join();
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  const detail = `${GROUP_LIMIT} takes one whole number from 1, not ${quote(text)}.`;
  throw queryFault('value_type_mismatch', GROUP_LIMIT, detail);
}

export function unknownZone(zone: string): Error {
  const detail = `${quote(zone)} is no known time zone. Give one name from the IANA database, such as Europe/Oslo.`;
  return queryFault('value_type_mismatch', 'groupZone', detail);
}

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
    throw malformedQuery(first.name, detail);
  }
  const names = [...new Set(commaList(of('groupBy'), 'groupBy'))];
  if (names.length > limits.sortKeys) throw tooComplex('groupBy has too many keys', limits, 'sortKeys', 'groupBy');
  const sorts = [...new Set(commaList(of(GROUP_SORT), GROUP_SORT))];
  if (sorts.length > limits.sortKeys)
    throw tooComplex(`${GROUP_SORT} has too many keys`, limits, 'sortKeys', GROUP_SORT);
  if (of('groupValues').length > limits.listValues)
    throw tooComplex('groupValues names too many attributes', limits, 'listValues', 'groupValues');
  const faults = new Faults();
  const find = finderOf(policy, limits);
  const keys = names.flatMap((name) => faults.attempt(() => keyOf(name, find)) ?? []);
  const asked = of('groupValues').flatMap((each) => faults.attempt(() => valuesOf(each, find)) ?? []);
  const values = [...new Map(asked.map((each) => [`${each.total} ${each.field}`, each])).values()];
  const order = sorts.flatMap((each) => faults.attempt(() => orderOf(each, keys, values, find)) ?? []);
  const limit = faults.attempt(() => limitOf(of(GROUP_LIMIT)));
  const zone = faults.attempt(() => zoneOf(of('groupZone'))) as string;
  faults.throwIfAny();
  const repeated = keys.find(({ field }, index) => keys.findIndex((key) => key.field === field) < index);
  if (repeated) throw malformedQuery('groupBy', `groupBy names ${quote(repeated.field)} twice. Keep one.`);
  return { keys, values, order, limit, zone };
}
