// One type as one caller may use it, in few enough words for a language model's context.
import type { Access } from '../access/access';
import { isAction, type TypeOperation } from '../declare/operations';
import type { Json, Members } from '../util/json';
import type { Audience } from '../describe/audience';
import { Description, type DescribedField } from '../describe/description';
import { queryFieldsOf, type QueryField } from '../describe/queries';
import { jsonSchemaOf } from '../describe/values/foreign-schemas';
import type { Schema } from '../describe/values/schema';

/** A value's type, in the manner of TypeScript. Deep objects are only named. */
function typeText(schema: Schema, depth = 0): string {
  const { anyOf, items, properties, format } = schema;
  const values = schema.enum as Json[] | undefined;
  if (values) return values.map((value) => JSON.stringify(value)).join('|');
  if (anyOf) return [...new Set(anyOf.map((each) => typeText(each, depth)))].join('|');
  if (items) return `[${typeText(items, depth)}]`;
  if (!properties || depth > 1) return typeof format === 'string' ? format : [schema.type ?? 'any'].flat().join('|');
  return `{${Object.entries(properties)
    .map(([name, member]) => `${name}:${typeText(member, depth + 1)}`)
    .join()}}`;
}

/** The fields that take the same operators are listed together. */
function filtersOf(fields: readonly QueryField[]): Members {
  const byOperators = new Map<string, string[]>();
  for (const { name, operators, policy } of fields.filter(({ operators }) => operators.length > 0)) {
    const key = operators.join(' ') + (policy.wildcard ? ' (* is a wildcard)' : '');
    byOperators.set(key, [...(byOperators.get(key) ?? []), name]);
  }
  return Object.fromEntries(byOperators);
}

/** The operations that this caller's scopes do not rule out. */
export async function usable(access: Access, operations: readonly TypeOperation[]): Promise<TypeOperation[]> {
  const allowed: TypeOperation[] = [];
  for (const operation of operations.filter(({ isOffered }) => isOffered)) {
    // A rule that throws would refuse the operation.
    if (await access.operationScope(access.request.type, operation).catch(() => false)) allowed.push(operation);
  }
  return allowed;
}

const nameOf = ({ segments }: DescribedField): string => segments.join('.');

/** What the caller can read of the type, and what its queries may name. */
export async function readSummary(access: Access, audience: Audience): Promise<Members> {
  const { type, policy } = access.request;
  const canRead = (await usable(access, [type.operations.read])).length > 0;
  const { attributes, relationships } = canRead ? access.fieldsOf(type).whole : { attributes: [], relationships: [] };
  const queried = canRead ? queryFieldsOf(policy) : [];
  const shown = new Description(audience).shown(type, attributes).map((field) => {
    const note = field.schema.description as string | undefined;
    return [nameOf(field), typeText(field.schema) + (note === undefined ? '' : ` - ${note}`)] as const;
  });
  const related = relationships.map(
    ({ name, targets, many }) => [name, targets.map((each) => each.type).join('|') + (many ? '[]' : '')] as const,
  );
  return {
    type: type.type,
    description: type.options.description,
    attributes: Object.fromEntries(shown),
    relationships: Object.fromEntries(related),
    filter: filtersOf(queried),
    sort: queried.flatMap(({ name, isSortable }) => (isSortable ? name : [])),
    search: (canRead && policy.search) || undefined,
    groupBy: queried.flatMap(({ groupKeys: [name, period] }) => (period ? `${name}[:period]` : (name ?? []))),
    actions: [],
  };
}

/** Which of these operations the caller can perform, and with what. */
export async function writeSummary(
  access: Access,
  audience: Audience,
  operations: readonly TypeOperation[],
): Promise<Members> {
  const visible = access.fieldsOf(access.request.type);
  const description = new Description(audience);
  const allowed = await usable(access, operations);
  const can = (kind: TypeOperation['kind']): boolean => allowed.some((each) => each.kind === kind);
  const writable = (action: 'create' | 'update'): string[] | undefined =>
    can(action)
      ? description.writable(visible, { action }).map((field) => nameOf(field) + (field.isRequired ? '*' : ''))
      : undefined;
  return {
    create: writable('create'),
    update: writable('update'),
    remove: can('delete') || undefined,
    actions: allowed.filter(isAction).map(({ name, kind, input, description }) => ({
      name,
      description,
      needsId: kind !== 'collectionAction',
      input: input && jsonSchemaOf(input, 'input'),
    })),
  };
}
