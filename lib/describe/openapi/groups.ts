import { GROUP_LIMIT, GROUP_SORT } from '../../query/groups';
import type { Limits } from '../../query/limits';
import type { Policy } from '../../query/policy';
import { queryFieldsOf } from '../queries';
import {
  codeList,
  listParameter,
  OBJECT,
  objectOf,
  STRING,
  textOf,
  type Parameter,
  type Schema,
} from '../values/schema';

const SCALAR: Schema = { anyOf: ['string', 'number', 'boolean', 'null'].map((type) => ({ type })) };

export function groupParameters(policy: Policy, { sortKeys }: Limits): Parameter[] {
  const fields = queryFieldsOf(policy);
  const keys = fields.flatMap(({ groupKeys }) => groupKeys);
  if (keys.length === 0) return [];
  const isOpen = keys.some((key) => key.includes('*'));
  const description = `Gives \`meta.groups\` in place of resources, and takes no sort, page, fields or include. Empty, it makes one group.${isOpen ? ` Keys: ${codeList(keys)}.` : ''}`;
  const totals = fields
    .filter(({ name, totals }) => totals.length > 0 && !name.includes('*'))
    .map(({ name, totals }) => listParameter(`groupValues[${name}]`, 'Totals for each group.', textOf(...totals)));
  const zone: Parameter = {
    name: 'groupZone',
    in: 'query',
    description: 'The time zone of periods, such as `Europe/Oslo`. UTC by default.',
    schema: STRING,
  };
  return [
    listParameter('groupBy', description, isOpen ? STRING : textOf(...keys), sortKeys),
    listParameter(
      GROUP_SORT,
      'The order of the groups: `count`, a key, or a total such as `price:sum`. `-` reverses one.',
      STRING,
      sortKeys,
    ),
    {
      name: GROUP_LIMIT,
      in: 'query',
      description: 'Keeps only the first groups.',
      schema: { type: 'integer', minimum: 1, maximum: 999_999_999 },
    },
    ...totals,
    ...(fields.some(({ groupKeys }) => groupKeys.length > 1) ? [zone] : []),
  ];
}

/** One member of `meta.groups`. Undefined where the caller can group by nothing. */
export function groupSchema(policy: Policy): Schema | undefined {
  if (queryFieldsOf(policy).every(({ groupKeys }) => groupKeys.length === 0)) return undefined;
  const scalars = { ...OBJECT, additionalProperties: SCALAR };
  const members = {
    key: scalars,
    count: { type: 'integer', minimum: 0 },
    values: { ...OBJECT, additionalProperties: scalars },
  };
  return objectOf(members, Object.keys(members));
}
