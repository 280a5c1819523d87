// What the queries of a generated client may name, taken from the same policy that the server checks them against.
import {
  isSortable,
  operatorsOf,
  relationshipOperators,
  takesSome,
  type FieldPolicy,
  type Policy,
} from '../../query/policy';
import { hasPeriods, PERIODS, totalsOf, type Total } from '../../query/groups';
import type { Shape } from '../../store/shape';
import { literals, nameType, property, unionOf } from './type-text';

type ShapeAt = (path: string) => Shape | undefined;

const OPERATOR_NAMES: Readonly<Record<string, string>> = {
  '==': 'eq',
  '!=': 'ne',
  '=in=': 'in',
  '=out=': 'notIn',
  '=isnull=': 'isNull',
  '<': 'lt',
  '<=': 'lte',
  '>': 'gt',
  '>=': 'gte',
  '=ilike=': 'ignoreCase',
  '=some=': 'some',
  '=within=': 'within',
  '=near=': 'near',
};
const EQUALITY = ['eq', 'ne', 'in', 'notIn', 'isNull'];
const ORDER = [...EQUALITY, 'lt', 'lte', 'gt', 'gte'];
const PATTERNS = ['startsWith', 'endsWith', 'contains'];

/** The declarations that `queryFields` refers to. */
export const QUERY_TYPES = [
  `type Equality = ${literals(EQUALITY)};`,
  `type Order = Equality | ${literals(ORDER.slice(EQUALITY.length))};`,
];

function operatorsType(operators: readonly string[], { type, wildcard }: Partial<FieldPolicy> = {}): string {
  const names = operators.flatMap((operator) => OPERATOR_NAMES[operator] ?? []);
  if (wildcard && type === 'string' && names.includes('eq')) names.push(...PATTERNS);
  const [alias, covered] = ORDER.every((name) => names.includes(name)) ? ['Order', ORDER] : ['Equality', EQUALITY];
  if (!covered.every((name) => names.includes(name))) return literals(names);
  return unionOf([alias, ...names.filter((name) => !covered.includes(name)).map((name) => literals([name]))]);
}

function valueType({ type, values }: FieldPolicy, shape: Shape | undefined): string {
  if (type === 'json') return 'never';
  if (type === 'enum' && values) return literals(values);
  if (type === 'bool') return 'boolean';
  if (type === 'datetime' || type === 'timestamp') return 'string | Date';
  if (type === 'decimal' || (shape?.element ?? shape)?.wide) return 'string | number | bigint';
  return type === 'int' || type === 'float' ? 'number' : 'string';
}

const fieldType = (name: string, value: string, operators: string, isSorted: boolean): string[] =>
  operators === 'never' && !isSorted
    ? []
    : [`{ name: ${nameType(name)}; value: ${value}; operators: ${operators}; sortable: ${isSorted} }`];

/** The members of a union with one object type for each name that a filter or a sort can use. */
export function queryFields(policy: Policy, shapeAt: ShapeAt): string[] {
  const attributes = Object.entries(policy.fields).flatMap(([name, field]) => {
    // An id is a string in every document, whatever is stored.
    const value = name === 'id' ? 'string' : valueType(field, shapeAt(field.path ?? name));
    return fieldType(
      name,
      value,
      operatorsType([...operatorsOf(field), ...(field.model?.operators ?? [])], field),
      isSortable(field),
    );
  });
  const relationships = Object.entries(policy.relationships ?? {}).flatMap(([name, relationship]) =>
    fieldType(
      name,
      'string',
      operatorsType([...relationshipOperators(relationship), ...(takesSome(relationship) ? ['=some='] : [])]),
      false,
    ),
  );
  return [...attributes, ...relationships];
}

/** How a group shows a stored value. */
function shownType(field: FieldPolicy, shape: Shape | undefined): string {
  const sent = valueType(field, shape);
  return sent.startsWith('string') ? 'string' : sent;
}

function totalType(total: Total, field: FieldPolicy, shape: Shape | undefined): string {
  const value = total === 'avg' && field.type !== 'decimal' ? 'number' : shownType(field, shape);
  return total === 'sum' ? value : `${value} | null`;
}

/** The members that say what `groupBy` and `groupValues` take, and what each then gives. */
export function groupMembers(policy: Policy, shapeAt: ShapeAt): Record<'keys' | 'values', string[]> {
  const attributes = Object.entries(policy.fields).filter(([name, { groupable }]) => groupable && !name.includes('*'));
  const relationships = Object.entries(policy.relationships ?? {}).filter(([, { groupable }]) => groupable);
  const keys = attributes.flatMap(([name, field]) =>
    [name, ...(hasPeriods(field) ? PERIODS.map((period) => `${name}:${period}`) : [])].map((key) =>
      property(key, `${shownType(field, shapeAt(field.path ?? name))} | null`),
    ),
  );
  const values = attributes.flatMap(([name, field]) => {
    const totals = totalsOf(field).map((total) =>
      property(total, totalType(total, field, shapeAt(field.path ?? name))),
    );
    return totals.length > 0 ? property(name, `{ ${totals.join(' ')} }`) : [];
  });
  return { keys: [...keys, ...relationships.map(([name]) => property(name, 'string | null'))], values };
}
