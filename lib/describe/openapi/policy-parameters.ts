// The parameters whose values depend on a type's query policy: filters, sorts and groups.
import { GROUP_LIMIT, GROUP_SORT } from '../../query/groups';
import type { Limits } from '../../query/limits';
import { isSortable, type FieldPolicy, type Policy } from '../../query/policy';
import { own } from '../../util/json';
import { queryFieldsOf, relatedPolicy, type QueryField } from '../queries';
import {
  codeList,
  listParameter,
  MOST_LISTED,
  queryParameter,
  STRING,
  textOf,
  wholeNumber,
  type Parameter,
} from '../values/schema';

const MOST_JOINS = 1000;

function joinsOf(policy: Policy): { name: string; many: boolean; target: Policy }[] {
  return Object.entries(policy.relationships ?? {}).flatMap(([name, relationship]) => {
    const target = relationship.joinable ? relatedPolicy(policy, relationship) : undefined;
    return target ? [{ name, many: relationship.many === true, target }] : [];
  });
}

const filterablesOf = (policy: Policy): QueryField[] =>
  queryFieldsOf(policy).filter(({ operators }) => operators.length > 0);

const FORMS: Readonly<Record<string, string>> = {
  '=some=': '`name=some="a==1;b>2"`: one element or member passes the whole inner filter.',
  '=within=': '`name=within=(longitude,latitude,metres)`: the place is inside that circle.',
  '=near=': '`name=near=(longitude,latitude)`, or with metres: nearest first, with `meta.distance`.',
};

function valuesOf({ type, values, wildcard }: FieldPolicy): string {
  return values ? codeList(values) : `${type}${wildcard ? ', with `*` patterns' : ''}`;
}

function rsqlParameter(policy: Policy, fields: readonly QueryField[], limits: Limits): Parameter {
  const joins = joinsOf(policy);
  // `author.id` is left out, because a filter on `author` does the same.
  const joined = joins.flatMap(({ name, target }) =>
    filterablesOf(target).flatMap((each) => (each.name === 'id' ? [] : { ...each, name: `${name}.${each.name}` })),
  );
  const cell = (text: string): string => text.replaceAll('|', '\\|').replace(/\s+/g, ' ');
  const description = [
    'RSQL: comparisons joined by `;` (and) or `,` (or), with parentheses.',
    '',
    '| Field | Values | Operators |',
    '| --- | --- | --- |',
    ...fields.map(
      (field) => `| \`${cell(field.name)}\` | ${cell(valuesOf(field.policy))} | \`${field.operators.join(' ')}\` |`,
    ),
    ...Object.entries(FORMS).flatMap(([operator, form]) =>
      fields.some(({ operators }) => operators.includes(operator)) ? ['', form] : [],
    ),
    ...(joins.length > 0 ? ['', `A dotted path may pass through: ${codeList(joins.map(({ name }) => name))}.`] : []),
  ];
  return {
    ...queryParameter('filter', description.join('\n'), { ...STRING, maxLength: limits.filterLength }),
    'x-operators': Object.fromEntries([...fields, ...joined].map(({ name, operators }) => [name, operators])),
  };
}

function fieldParameter({ name, policy, operators }: QueryField): Parameter {
  const prefixes = ['!=', '<', '<=', '>', '>='].filter((prefix) => operators.includes(prefix));
  if (policy.regex) prefixes.push('=~');
  const description = `Equals: ${valuesOf(policy)}.${prefixes.length > 0 ? ` Prefixes: ${codeList(prefixes)}.` : ''}`;
  return queryParameter(`filter[${name}]`, description);
}

export function filterParameters(policy: Policy, limits: Limits): Parameter[] {
  const fields = filterablesOf(policy);
  const isSearchTaken = (own(policy.fields, 'search') ?? own(policy.relationships, 'search')) !== undefined;
  return [
    rsqlParameter(policy, fields, limits),
    ...fields.filter(({ name, operators }) => !name.includes('.') && operators.includes('==')).map(fieldParameter),
    ...(policy.search && !isSearchTaken ? [queryParameter('filter[search]', 'Words to find.')] : []),
  ];
}

/** Every sort key, shortest path first. Relationships can form cycles, so take only as many keys as you need. */
function* sortKeys(root: Policy, limits: Limits): Generator<string, void, void> {
  const queue = [{ prefix: '', policy: root, hops: 0 }];
  for (const { prefix, policy, hops } of queue) {
    for (const [name, field] of Object.entries(policy.fields))
      if (isSortable(field) && (hops === 0 || name !== 'id')) yield prefix + name;
    // Types with no sortable field yield nothing, so the caller could not stop the queue from growing.
    if (queue.length > MOST_JOINS) return yield `${prefix}*`;
    const joins = hops < limits.filterDepth ? joinsOf(policy).filter(({ many }) => !many) : [];
    for (const { name, target } of joins) queue.push({ prefix: `${prefix}${name}.`, policy: target, hops: hops + 1 });
  }
}

export function sortParameter(policy: Policy, limits: Limits): Parameter {
  const listed: string[] = [];
  const open = (more: string): Parameter =>
    listParameter(
      'sort',
      `The order; \`-\` reverses a key. Keys: ${codeList(listed)}${more}.`,
      STRING,
      limits.sortKeys,
    );
  for (const key of sortKeys(policy, limits)) {
    if (listed.length >= MOST_LISTED && key.includes('.')) return open(', and longer paths');
    listed.push(key);
  }
  if (listed.some((key) => key.includes('*'))) return open('');
  const keys = textOf(...listed.flatMap((key) => [key, `-${key}`]));
  return listParameter('sort', 'The order; `-` reverses a key.', keys, limits.sortKeys);
}

export function groupParameters(policy: Policy, limits: Limits): Parameter[] {
  const fields = queryFieldsOf(policy);
  const keys = fields.flatMap(({ groupKeys }) => groupKeys);
  if (keys.length === 0) return [];
  const isOpen = keys.some((key) => key.includes('*'));
  const description = `Gives \`meta.groups\` in place of resources, and takes no sort, page, fields or include. Empty, it makes one group.${isOpen ? ` Keys: ${codeList(keys)}.` : ''}`;
  const totals = fields
    .filter(({ name, totals }) => totals.length > 0 && !name.includes('*'))
    .map(({ name, totals }) => listParameter(`groupValues[${name}]`, 'Totals for each group.', textOf(...totals)));
  const zone = queryParameter('groupZone', 'The time zone of periods, such as `Europe/Oslo`. UTC by default.');
  return [
    listParameter('groupBy', description, isOpen ? STRING : textOf(...keys), limits.sortKeys),
    listParameter(
      GROUP_SORT,
      'The order of the groups: `count`, a key, or a total such as `price:sum`. `-` reverses one.',
      STRING,
      limits.sortKeys,
    ),
    queryParameter(GROUP_LIMIT, 'Keeps only the first groups.', wholeNumber(1, 999_999_999)),
    ...totals,
    ...(fields.some(({ groupKeys }) => groupKeys.length > 1) ? [zone] : []),
  ];
}
