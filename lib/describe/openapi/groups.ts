import { hasPeriods, PERIODS, totalsOf } from '../../query/groups';
import type { Limits } from '../../query/limits';
import type { FieldPolicy, Policy } from '../../query/policy';
import { codeList, listParameter, OBJECT, objectOf, STRING, textOf, type Parameter, type Schema } from './schema';

const SCALAR: Schema = { anyOf: ['string', 'number', 'boolean', 'null'].map((type) => ({ type })) };

const attributesOf = ({ fields }: Policy): [string, FieldPolicy][] =>
  Object.entries(fields).filter(([, { groupable }]) => groupable);

/** What `groupBy` may list. A `*` stands for any key of a map. */
function keysOf(policy: Policy): string[] {
  const attributes = attributesOf(policy).flatMap(([name, field]) => [
    name,
    ...(hasPeriods(field) ? PERIODS.map((period) => `${name}:${period}`) : []),
  ]);
  const relationships = Object.entries(policy.relationships ?? {}).flatMap(([name, { groupable }]) =>
    groupable ? name : [],
  );
  return [...attributes, ...relationships];
}

export function groupParameters(policy: Policy, { sortKeys }: Limits): Parameter[] {
  const keys = keysOf(policy);
  if (keys.length === 0) return [];
  const isOpen = keys.some((key) => key.includes('*'));
  const description = `Gives \`meta.groups\` in place of resources, and takes no sort, page, fields or include. Empty, it makes one group.${isOpen ? ` Keys: ${codeList(keys)}.` : ''}`;
  const attributes = attributesOf(policy);
  const totals = attributes
    .filter(([name, field]) => totalsOf(field).length > 0 && !name.includes('*'))
    .map(([name, field]) =>
      listParameter(`groupValues[${name}]`, 'Totals for each group.', textOf(...totalsOf(field))),
    );
  const zone: Parameter = {
    name: 'groupZone',
    in: 'query',
    description: 'The time zone of periods, such as `Europe/Oslo`. UTC by default.',
    schema: STRING,
  };
  return [
    listParameter('groupBy', description, isOpen ? STRING : textOf(...keys), sortKeys),
    ...totals,
    ...(attributes.some(([, field]) => hasPeriods(field)) ? [zone] : []),
  ];
}

/** One member of `meta.groups`. Undefined where the caller can group by nothing. */
export function groupSchema(policy: Policy): Schema | undefined {
  if (keysOf(policy).length === 0) return undefined;
  const scalars = { ...OBJECT, additionalProperties: SCALAR };
  const members = {
    key: scalars,
    count: { type: 'integer', minimum: 0 },
    values: { ...OBJECT, additionalProperties: scalars },
  };
  return objectOf(members, Object.keys(members));
}
