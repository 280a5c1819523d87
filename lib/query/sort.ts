import { Faults } from '../errors/api-error';
import { pastLimit, type Limits } from './limits';
import { commaList, fieldFault, type Parameter } from './parameters';
import type { QueryPlan, SortKey } from './plan';
import { idPolicy, isSortable, type Policy, type ScalarType } from './policy';
import { resolveName } from './selector';

/** Adds the id as the last key, so that no two rows tie. It takes the previous key's direction, so that one index fits. */
function endInId(keys: readonly SortKey[], policy: Policy): readonly SortKey[] {
  const idAt = keys.findIndex(({ field, through }) => field === 'id' && !through);
  if (idAt >= 0) return keys.slice(0, idAt + 1);
  const { type, path = 'id' } = idPolicy(policy);
  return [...keys, { field: 'id', path, type: type as ScalarType, descending: keys.at(-1)?.descending ?? false }];
}

function compileSort(names: readonly string[], policy: Policy, limits: Limits): readonly SortKey[] {
  if (names.length > limits.sortKeys) {
    throw pastLimit('sort_not_allowed', 'The sort has too many keys', limits, 'sortKeys', { parameter: 'sort' });
  }
  const faults = new Faults();
  const keys = new Map<string, SortKey>();
  let arrays = 0;
  const add = (written: string): void => {
    const selector = written.replace(/^[-+]/, '');
    const { hops, byId, name, path, field } = resolveName(policy, selector, limits, 'sort');
    const refuse = (complaint: string): never => {
      throw fieldFault('sort_not_allowed', 'sort', selector, complaint);
    };
    if (byId) refuse('is a relationship. Sort by one of its attributes.');
    if (hops.some(({ relationship }) => relationship.many))
      refuse('passes through a to-many relationship, so it gives no order.');
    if (!isSortable(field)) refuse(`cannot be sorted on.${field.reason ? ` ${field.reason}` : ''}`);
    const through = hops.map((hop) => hop.name);
    const identity = [...through, path].join('/');
    if (keys.has(identity) && name !== 'id') return;
    if (field.array && ++arrays > 1) refuse('is a second key inside an array. A sort can have one.');
    const descending = keys.get(identity)?.descending ?? written.startsWith('-');
    const key = { field: name, path, type: field.type as ScalarType, descending };
    keys.set(identity, hops.length > 0 ? { ...key, through } : key);
  };
  for (const name of names) faults.attempt(() => add(name));
  faults.throwIfAny();
  return endInId([...keys.values()], policy);
}

export function defaultSortOf(policy: Policy, limits: Limits): readonly SortKey[] {
  return compileSort(commaList([{ name: 'sort', value: policy.defaultSort ?? '' }], 'sort'), policy, limits);
}

export function withSort(plan: QueryPlan, parameters: readonly Parameter[], policy: Policy, limits: Limits): QueryPlan {
  const names = commaList(parameters, 'sort');
  return names.length === 0 ? plan : { ...plan, sort: compileSort(names, policy, limits) };
}
