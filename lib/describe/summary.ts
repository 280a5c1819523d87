// One type as one caller may use it, in few enough words for a language model's context.
import type { Access } from '../access/access';
import { isAction, type TypeOperation } from '../declare/operations';
import type { Json, Members } from '../util/json';
import type { Audience } from './audience';
import { Description, type DescribedField } from './description';
import { queryFieldsOf, type QueryField } from './queries';
import { jsonSchemaOf } from './values/foreign-schemas';
import type { Schema } from './values/schema';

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

/** `operations` are those that may be mentioned at all. */
export async function summaryOf(
  access: Access,
  audience: Audience,
  operations: readonly TypeOperation[],
): Promise<Members> {
  const { type, policy } = access.request;
  const visible = access.fieldsOf(type);
  const description = new Description(audience);
  const allowed = await usable(access, operations);
  const can = (kind: TypeOperation['kind']): boolean => allowed.some((each) => each.kind === kind);
  const nameOf = ({ segments }: DescribedField): string => segments.join('.');
  const writable = (action: 'create' | 'update'): string[] | undefined =>
    can(action)
      ? description.writable(visible, { action }).map((field) => nameOf(field) + (field.isRequired ? '*' : ''))
      : undefined;
  const attributes = can('read') ? description.shown(type, visible.whole.attributes) : [];
  const relationships = can('read') ? visible.whole.relationships : [];
  const queried = can('read') ? queryFieldsOf(policy) : [];
  const actions = allowed.filter(isAction);
  return {
    type: type.type,
    description: type.options.description,
    attributes: Object.fromEntries(
      attributes.map((field) => [
        nameOf(field),
        [typeText(field.schema), (field.schema.description as string | undefined) ?? []].flat().join(' - '),
      ]),
    ),
    relationships: Object.fromEntries(
      relationships.map(({ name, targets, many }) => [
        name,
        targets.map((each) => each.type).join('|') + (many ? '[]' : ''),
      ]),
    ),
    filter: filtersOf(queried),
    sort: queried.flatMap(({ name, isSortable }) => (isSortable ? name : [])),
    search: (can('read') && policy.search) || undefined,
    groupBy: queried.flatMap(({ groupKeys: [name, period] }) => (period ? `${name}[:period]` : (name ?? []))),
    create: writable('create'),
    update: writable('update'),
    remove: can('delete') || undefined,
    actions: actions.map(({ name, kind, input, description }) => ({
      name,
      description,
      needsId: kind !== 'collectionAction',
      input: input && jsonSchemaOf(input, 'input'),
    })),
  };
}
