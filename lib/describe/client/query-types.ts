// Prints what the filters, sorts and groups of a generated client may name.
import type { Total } from '../../query/groups';
import type { ResourceType } from '../../schema/resource-type';
import type { QueryField } from '../queries';
import { block, indented, literals, nameType, property, unionOf } from './type-text';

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

/** The declarations that `queryMember` refers to. */
export const QUERY_TYPES = [
  `type Equality = ${literals(EQUALITY)};`,
  `type Order = Equality | ${literals(ORDER.slice(EQUALITY.length))};`,
];

function operatorsType({ operators, policy: { type, wildcard } }: QueryField): string {
  const names = operators.flatMap((operator) => OPERATOR_NAMES[operator] ?? []);
  if (wildcard && type === 'string' && names.includes('eq')) names.push(...PATTERNS);
  const [alias, covered] = ORDER.every((name) => names.includes(name)) ? ['Order', ORDER] : ['Equality', EQUALITY];
  if (!covered.every((name) => names.includes(name))) return literals(names);
  return unionOf([alias, ...names.filter((name) => !covered.includes(name)).map((name) => literals([name]))]);
}

function valueType({ store }: ResourceType, { name, isRelationship, policy }: QueryField): string {
  const { type, values, path = name } = policy;
  // An id is a string in every document, whatever is stored.
  if (isRelationship || name === 'id') return 'string';
  if (type === 'json') return 'never';
  if (type === 'enum' && values) return literals(values);
  if (type === 'bool') return 'boolean';
  if (type === 'datetime' || type === 'timestamp') return 'string | Date';
  const shape = store.trail(path)?.at(-1);
  if (type === 'decimal' || (shape?.element ?? shape)?.wide) return 'string | number | bigint';
  return type === 'int' || type === 'float' ? 'number' : 'string';
}

/** A union with one object type for each name that a filter or a sort can use. */
export function queryMember(type: ResourceType, fields: readonly QueryField[]): string {
  const members = fields
    .filter(({ operators, isSortable }) => operators.length > 0 || isSortable)
    .map(
      (field) =>
        `{ name: ${nameType(field.name)}; value: ${valueType(type, field)}; operators: ${operatorsType(field)}; sortable: ${field.isSortable} }`,
    );
  return `query:${members.length > 0 ? indented(`\n| ${members.join('\n| ')}`).slice(2) : ' never'};`;
}

/** An object type. A name with a `*` is an index signature, in a type of its own so that it need not fit the others. */
function keyed(entries: readonly (readonly [name: string, type: string])[]): string {
  const plain = entries.flatMap(([name, type]) => (name.includes('*') ? [] : property(name, type)));
  const open = entries.flatMap(([name, type]) => (name.includes('*') ? `{ [key: ${nameType(name)}]: ${type} }` : []));
  return [block(plain), ...open].join(' & ');
}

/** The members that say what `groupBy` and `groupValues` take, and what each then gives. */
export function groupMembers(type: ResourceType, fields: readonly QueryField[]): string[] {
  const shownType = (field: QueryField): string => valueType(type, field).replace(/^string.*/, 'string');
  const totalOf = (field: QueryField, total: Total): string => {
    const value = total === 'avg' && field.policy.type !== 'decimal' ? 'number' : shownType(field);
    return property(total, total === 'sum' ? value : `${value} | null`);
  };
  const keys = fields.flatMap((field) => field.groupKeys.map((key) => [key, `${shownType(field)} | null`] as const));
  const values = fields
    .filter(({ totals }) => totals.length > 0)
    .map((field) => [field.name, `{ ${field.totals.map((total) => totalOf(field, total)).join(' ')} }`] as const);
  return [property('groupKeys', keyed(keys)), property('groupValues', keyed(values))];
}
