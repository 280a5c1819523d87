// What `readableWhere` means for one caller: on the rows of a response, and in a query.
import { isField, type BoundField } from '../declare/bound-field';
import type { ScopeRule } from '../declare/scopes';
import { queryFault } from '../query/parameters';
import { combine } from '../query/plan';
import type { ResourceType } from '../schema/resource-type';
import { pathBelow, type VisibleFields } from '../schema/visible-fields';
import type { RowFilter } from '../store/row-filter';
import type { Row } from '../store/row';
import { isWithin, overlap } from '../util/json';
import { quote } from '../util/names';
import type { Access, Scope } from './access';
import type { ScopeEvaluator } from './scope-evaluator';

/** A value that a query uses: its stored path and, where a client named it, that name. */
export interface UsedValue {
  readonly field?: string;
  readonly path: string;
}

/** The fields that each row of a type shows. Only the rules of the `ruled` fields are judged. */
export async function fieldsByRow(
  access: Access,
  evaluator: ScopeEvaluator,
  visible: VisibleFields,
  ruled = visible.ruled,
): Promise<(row: Row) => VisibleFields> {
  const tests: { key: string; isShown: (row: Row) => boolean }[] = [];
  for (const field of ruled) {
    const scope = await access.fieldScope(visible.type, field, 'readRules');
    tests.push({ key: field.key, isShown: await evaluator.inside(visible.type, scope) });
  }
  return (row) => visible.without(tests.filter(({ isShown }) => !isShown(row)).map(({ key }) => key));
}

/** The fields whose rules can hide a value: its own field, and any whose path that field holds. */
function fieldsOver(type: ResourceType, { field: name, path }: UsedValue): BoundField[] {
  if (name === 'id') return [];
  const overlaps = (field: BoundField): boolean =>
    field.path !== undefined && (path === '' || overlap(path, field.path));
  const ruled = type.fields.filter(({ readRules }) => readRules.length > 0);
  const named = name === undefined ? name : type.fields.find((field) => isField(field) && isWithin(name, field.name));
  return ruled.filter((field) =>
    named ? field === named || (pathBelow(field, named) && overlaps(field)) : overlaps(field),
  );
}

async function scopeOver(access: Access, type: ResourceType, value: UsedValue): Promise<Scope> {
  const conditions: object[] = [];
  for (const field of fieldsOver(type, value)) {
    const scope = await access.fieldScope(type, field, 'readRules');
    if (!scope) return false;
    conditions.push(...scope);
  }
  return conditions;
}

/** The rows of a collection that show a value to this caller: true for all of them, and false for none. */
export async function rowsShowing(access: Access, type: ResourceType, value: UsedValue): Promise<RowFilter | boolean> {
  const rulesIn = (each: ResourceType): ScopeRule[] => fieldsOver(each, value).flatMap(({ readRules }) => readRules);
  const rules = rulesIn(type);
  const hasOwnRules = (subtype: ResourceType): boolean => {
    const own = rulesIn(subtype);
    return own.length !== rules.length || own.some((rule) => !rules.includes(rule));
  };
  const others = type.subtypes.filter((subtype) => subtype.allows('read') && hasOwnRules(subtype));
  const types = [type, ...others];
  const scopes: Scope[] = [];
  for (const each of types) scopes.push(await scopeOver(access, each, value));
  if (scopes.every((scope) => scope && scope.length === 0)) return true;

  const tagOf = ({ store: { discriminator } }: ResourceType): object => ({
    [discriminator?.path ?? '']: discriminator?.value,
  });
  const branches = types.flatMap((each, index) => {
    const scope = scopes[index];
    const isOfType = each !== type ? [tagOf(each)] : others.length > 0 ? [{ $nor: others.map(tagOf) }] : [];
    return scope ? each.store.filterFor([...isOfType, ...scope]) : [];
  });
  return branches.length > 0 && combine('or', branches);
}

/** Whether every rule on a value gives this caller `true`. Only then may a sort, a group or a search use it. */
export async function isReadableOnEveryRow(access: Access, type: ResourceType, value: UsedValue): Promise<boolean> {
  return !type.registry.hasReadRules || (await rowsShowing(access, type, value)) === true;
}

/** Refuses a query parameter that would use a value which some rows hide from this caller. */
export async function requireReadableOnEveryRow(
  access: Access,
  type: ResourceType,
  value: Required<UsedValue>,
  parameter: string,
): Promise<void> {
  if (await isReadableOnEveryRow(access, type, value)) return;
  throw queryFault(
    parameter === 'sort' ? 'sort_not_allowed' : 'field_not_allowed',
    parameter,
    `You may not read ${quote(value.field)} on every resource of type "${type.type}", so it cannot be used in this way.`,
    { field: value.field },
  );
}
