import { Faults } from '../errors/api-error';
import { quote } from '../util/names';
import { pastLimit, type Limits } from './limits';
import { bracketsOf, commaList, familyOf, queryFault, type Parameter } from './parameters';
import type { Operand } from './plan';
import type { FieldPolicy, Policy, ScalarType } from './policy';
import { select } from './selector';

export const GROUP_FAMILIES = ['groupBy', 'groupValues', 'groupZone'];
export const PERIODS = ['day', 'week', 'month', 'year'] as const;
const TOTALS = ['sum', 'avg', 'min', 'max'] as const;

export type Period = (typeof PERIODS)[number];
export type Total = (typeof TOTALS)[number];

/** An attribute, or with `isRelationship` a to-one relationship, whose value the rows of a group share. */
export interface GroupKey extends Operand {
  readonly period?: Period | undefined;
  readonly isRelationship: boolean;
}

export interface GroupValue extends Operand {
  readonly total: Total;
}

/** What a request for groups asks for, checked against a policy. */
export interface Grouping {
  readonly keys: readonly GroupKey[];
  readonly values: readonly GroupValue[];
  /** The time zone in which periods begin. */
  readonly zone: string;
}

export const hasPeriods = ({ type }: FieldPolicy): boolean => type === 'timestamp';

export function totalsOf({ type }: FieldPolicy): readonly Total[] {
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
    return { ...operand, period: period as Period | undefined, isRelationship: !attribute };
  const complaint = isDate ? `takes the periods ${PERIODS.join(', ')}` : 'is not a date, so it takes no period';
  const detail = `${quote(selector)} ${complaint}. Change ${quote(written)}.`;
  throw queryFault('operator_not_allowed', 'groupBy', detail, { field: selector });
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
  const { operand, attribute } = groupable(policy, selector, limits, name);
  const allowed = attribute ? totalsOf(attribute) : [];
  return totals.map((total) => {
    if (allowed.includes(total as Total)) return { ...operand, total: total as Total };
    const kind = attribute ? `is of type ${attribute.type}` : 'is a relationship';
    const detail = `${quote(selector)} ${kind}, so it has no ${quote(total)}. Its totals: ${allowed.join(', ') || 'none'}.`;
    throw queryFault('operator_not_allowed', name, detail, { field: selector });
  });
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
  const of = (family: string): Parameter[] => parameters.filter(({ name }) => familyOf(name) === family);
  if (of('groupBy').length === 0) {
    const detail = `${quote(first.name)} needs groupBy. To make one group of all rows, send an empty groupBy=.`;
    throw queryFault('invalid_query_string', first.name, detail);
  }
  const names = [...new Set(commaList(of('groupBy'), 'groupBy'))];
  const tooMany = (subject: string, limit: keyof Limits, parameter: string): Error =>
    pastLimit('filter_complexity_exceeded', subject, limits, limit, { parameter });
  if (names.length > limits.sortKeys) throw tooMany('groupBy has too many keys', 'sortKeys', 'groupBy');
  if (of('groupValues').length > limits.listValues)
    throw tooMany('groupValues names too many attributes', 'listValues', 'groupValues');
  const faults = new Faults();
  const keys = names.flatMap((name) => faults.attempt(() => keyOf(name, policy, limits)) ?? []);
  const values = of('groupValues').flatMap((each) => faults.attempt(() => valuesOf(each, policy, limits)) ?? []);
  const zone = faults.attempt(() => zoneOf(of('groupZone'))) as string;
  faults.throwIfAny();
  const repeated = keys.find(({ field }, index) => keys.findIndex((key) => key.field === field) < index);
  if (repeated)
    throw queryFault('invalid_query_string', 'groupBy', `groupBy names ${quote(repeated.field)} twice. Keep one.`);
  return { keys, values: [...new Map(values.map((each) => [`${each.total} ${each.field}`, each])).values()], zone };
}
