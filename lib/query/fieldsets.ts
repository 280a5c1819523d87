import { Faults } from '../errors/api-error';
import { own } from '../util/json';
import { didYouMean, quote } from '../util/names';
import { remembered } from '../util/remembered';
import { bracketsOf, commaList, fieldFault, malformedQuery, type Parameter } from './parameters';
import type { QueryPlan } from './plan';
import { policyOf, type Policy } from './policy';
import { unknownField } from './selector';

function checkSelectable(policy: Policy, name: string, parameter: string): void {
  if (name === 'id' || name === 'type' || own(policy.relationships, name)) return;
  const field = own(policy.fields, name);
  if (!field) throw unknownField(policy, name, parameter);
  if (field.selectable !== false) return;
  throw fieldFault(
    'field_not_allowed',
    parameter,
    name,
    'cannot be selected. Name whole attributes and relationships.',
  );
}

/** Adds `fields[TYPE]`, and a bare `fields` for the primary type. */
export function withFieldsets(plan: QueryPlan, parameters: readonly Parameter[], root: Policy): QueryPlan {
  if (parameters.length === 0) return plan;
  const faults = new Faults();
  const fieldsets = new Map<string, Set<string>>();
  for (const parameter of parameters) {
    const type = bracketsOf(parameter.name)?.[0] || root.type;
    const names = commaList([parameter], parameter.name === 'fields' ? 'fields' : `fields[${type}]`);
    const policy = policyOf(root, type);
    if (!policy) {
      const hint = didYouMean(type, Object.keys(root.related ?? {}));
      faults.add(malformedQuery(parameter.name, `There is no type ${quote(type)} to select fields of.${hint}`));
      continue;
    }
    const fieldset = remembered(fieldsets, type, () => new Set());
    for (const name of names) {
      faults.attempt(() => checkSelectable(policy, name, parameter.name));
      if (name !== 'id' && name !== 'type') fieldset.add(name);
    }
  }
  faults.throwIfAny();
  const asked = Object.fromEntries(Array.from(fieldsets, ([type, names]) => [type, [...names]]));
  return { ...plan, fields: { ...plan.fields, ...asked } };
}
