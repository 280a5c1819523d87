// What queries may name, taken from the same policy that the server checks them against.
import { allowsNobody } from '../declare/scopes';
import { hasPeriods, PERIODS, totalsOf, type Total } from '../query/groups';
import {
  idPolicy,
  isSortable,
  operatorsOf,
  relationshipOperators,
  takesSome,
  targetTypes,
  type FieldPolicy,
  type Policy,
  type RelationshipPolicy,
} from '../query/policy';
import type { ResourceType } from '../schema/resource-type';
import { own } from '../util/json';

/** An attribute, a path inside one or a relationship. A `*` in its name stands for any key of a map. */
export interface QueryField {
  readonly name: string;
  /** For a relationship, that of its target's id. */
  readonly policy: FieldPolicy;
  readonly isRelationship: boolean;
  readonly operators: readonly string[];
  readonly isSortable: boolean;
  /** What `groupBy` may list for it. */
  readonly groupKeys: readonly string[];
  readonly totals: readonly Total[];
}

/** Undefined for a target that cannot be read. */
export const relatedPolicy = ({ related }: Policy, relationship: RelationshipPolicy): Policy | undefined =>
  own(related, targetTypes(relationship)[0] ?? '');

export function queryFieldsOf(owner: Policy): QueryField[] {
  const attributes = Object.entries(owner.fields).map(([name, policy]) => ({
    name,
    policy,
    isRelationship: false,
    operators: [...operatorsOf(policy), ...(policy.model?.operators ?? [])],
    isSortable: isSortable(policy),
    groupKeys: policy.groupable ? [name, ...(hasPeriods(policy) ? PERIODS.map((each) => `${name}:${each}`) : [])] : [],
    totals: policy.groupable ? totalsOf(policy) : [],
  }));
  const relationships = Object.entries(owner.relationships ?? {}).map(([name, relationship]) => ({
    name,
    policy: idPolicy(relatedPolicy(owner, relationship)),
    isRelationship: true,
    operators: [...relationshipOperators(relationship), ...(takesSome(relationship) ? ['=some='] : [])],
    isSortable: false,
    groupKeys: relationship.groupable ? [name] : [],
    totals: [],
  }));
  return [...attributes, ...relationships];
}

export const hasTrash = ({ softDelete }: ResourceType): boolean =>
  softDelete !== undefined && !allowsNobody(softDelete.trashRules);
