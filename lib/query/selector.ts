import type { ApiError } from '../errors/api-error';
import { own } from '../util/json';
import { didYouMean, quote } from '../util/names';
import { pastLimit, type Limits } from './limits';
import { queryFault } from './parameters';
import { idPolicy, targetPolicy, type FieldPolicy, type Policy, type RelationshipPolicy } from './policy';

export interface Hop {
  readonly name: string;
  readonly relationship: RelationshipPolicy;
}

/** The field that a name in a filter or a sort refers to. */
export interface ResolvedName {
  /** The relationships that a dotted name passes through, such as `author` in `author.name`. */
  readonly hops: readonly Hop[];
  /** Set when the name ends in a relationship, which is compared by its target's id. */
  readonly byId: Hop | undefined;
  readonly name: string;
  readonly path: string;
  readonly field: FieldPolicy;
}

export function unknownField(policy: Policy, name: string, parameter: string): ApiError {
  const names = [...Object.keys(policy.fields), ...Object.keys(policy.relationships ?? {})];
  const detail = `Type "${policy.type}" has no field ${quote(name)}.${didYouMean(name, names)}`;
  return queryFault('unknown_field', parameter, detail, { field: name.slice(0, 200) });
}

/** Matches `scores.maths` to `scores.*`, with the client's key put into the stored path. */
function mapEntry(policy: Policy, name: string): [FieldPolicy, string] | undefined {
  const segments = name.split('.');
  for (const [pattern, field] of Object.entries(policy.fields)) {
    if (!pattern.includes('*')) continue;
    const parts = pattern.split('.');
    const fits = (part: string, index: number): boolean =>
      part === '*'
        ? /^(?!(__proto__|constructor|prototype)$)[^$\0][^\0]*$/.test(segments[index] as string)
        : part === segments[index];
    if (parts.length !== segments.length || !parts.every(fits)) continue;
    const keys = segments.filter((_, index) => parts[index] === '*');
    return [field, (field.path ?? pattern).replace(/\*/g, () => keys.shift() as string)];
  }
  return undefined;
}

/** Finds the field that a name in a parameter refers to. */
export function resolveName(root: Policy, selector: string, limits: Limits, parameter: string): ResolvedName {
  const isSort = parameter === 'sort';
  const hops: Hop[] = [];
  for (let policy = root, name = selector; ;) {
    const field = name === 'id' ? idPolicy(policy) : own(policy.fields, name);
    if (field && !name.includes('*')) return { hops, byId: undefined, name, path: field.path ?? name, field };

    const [head = '', ...rest] = name.split('.');
    const relationship = own(policy.relationships, head);
    if (!relationship) {
      const entry = mapEntry(policy, name);
      if (!entry) throw unknownField(policy, name, parameter);
      return { hops, byId: undefined, name, path: entry[1], field: entry[0] };
    }

    const hop = { name: head, relationship };
    const target = targetPolicy(root, relationship);
    name = rest.join('.');
    if (rest.length === 0 || name === 'id') {
      const id = idPolicy(target);
      return { hops, byId: hop, name: 'id', path: id.path ?? 'id', field: id };
    }
    if (!relationship.joinable || !target) {
      const detail = `Filters and sorts cannot pass through "${head}". It is not joinable, so it can only be compared by id.`;
      throw queryFault(isSort ? 'sort_not_allowed' : 'field_not_allowed', parameter, detail, { field: head });
    }
    if (hops.push(hop) > limits.filterDepth) {
      const code = isSort ? 'sort_not_allowed' : 'filter_complexity_exceeded';
      throw pastLimit(code, 'The path passes through too many relationships', limits, 'filterDepth', { parameter });
    }
    policy = target;
  }
}
