import { own } from '../util/json';
import type { Limits } from './limits';

/** The type of a value that can be compared. `timestamp` takes a `datetime`, or a `date` for that whole UTC day. */
export type ScalarType =
  'string' | 'int' | 'float' | 'decimal' | 'bool' | 'date' | 'datetime' | 'timestamp' | 'uuid' | 'objectid' | 'enum';

/** An RSQL operator. `=lt=`, `=le=`, `=gt=` and `=ge=` are other spellings of `<`, `<=`, `>` and `>=`. */
export type Operator =
  '==' | '!=' | '<' | '<=' | '>' | '>=' | '=lt=' | '=le=' | '=gt=' | '=ge=' | '=in=' | '=out=' | '=isnull=' | '=ilike=';

/** @internal The operators that only a Mongoose model can answer. `compileQuery` refuses them. */
export const MODEL_OPERATORS = ['=some=', '=within=', '=near='] as const;
/** @internal */
export type ModelOperator = (typeof MODEL_OPERATORS)[number];

/** What a query may do with one attribute. */
export interface FieldPolicy {
  /** A `json` field can only be selected. */
  type: ScalarType | 'json';
  /** Where it is stored; its name by default. */
  path?: string;
  /** It holds many values, and a comparison asks whether some value matches. */
  array?: boolean;
  /** The members of an `enum`. */
  values?: readonly string[];
  /** By default, all that suit the type. An empty list forbids filtering. */
  operators?: readonly Operator[];
  /** By default true, except for arrays and `json`. */
  sortable?: boolean;
  /** Whether `fields` may name it; true by default. */
  selectable?: boolean;
  wildcard?: boolean;
  regex?: boolean;
  /** @internal Set on an array of objects and on a place, with the stored path that these operators read. */
  model?: { readonly operators: readonly ModelOperator[]; readonly path: string };
  /** @internal A sentence that says why it takes no filter and no sort. */
  reason?: string;
  /** @internal */
  groupable?: boolean;
}

/** What a query may do with one relationship. */
export interface RelationshipPolicy {
  /** The target's type, or each of them where the type varies by row. */
  type: string | readonly string[];
  many?: boolean;
  /** Filter and sort paths may pass through it. */
  joinable?: boolean;
  /** The operators that may compare it by id. */
  operators?: readonly Operator[];
  /** @internal */
  groupable?: boolean;
}

/** What a query may ask of one type, as plain data. */
export interface Policy {
  type: string;
  /** By public name. `a.b` is a path inside an object, `a.*` any key of a map, and `id` is a string unless listed. */
  fields: Readonly<Record<string, FieldPolicy>>;
  relationships?: Readonly<Record<string, RelationshipPolicy>>;
  /** The policies of other types, by type. */
  related?: Readonly<Record<string, Policy>>;
  /** The include paths allowed (`a.b` also allows `a`), or `true` for all. None by default. */
  includes?: readonly string[] | true;
  defaultSort?: string;
  defaultInclude?: string;
  /** Types that share this type's collection, whose relationships can be included too. */
  subtypes?: readonly string[];
  /** Whether `filter[search]` is allowed. */
  search?: boolean;
  limits?: Partial<Limits>;
}

const SIGNS: Readonly<Record<string, Operator>> = { '=lt=': '<', '=le=': '<=', '=gt=': '>', '=ge=': '>=' };
const EQUALITY: readonly Operator[] = ['==', '!=', '=in=', '=out=', '=isnull='];
const ORDER: readonly Operator[] = [...EQUALITY, '<', '<=', '>', '>='];
export const OPERATORS: readonly Operator[] = [...ORDER, '=ilike='];
const STRING_ID: FieldPolicy = { type: 'string' };

/** The one spelling of an operator that the compiler works with. */
export function canonicalOperator(operator: string): string {
  return own(SIGNS, operator) ?? operator;
}

function narrowed(suitable: readonly Operator[], listed: readonly Operator[] | undefined): readonly Operator[] {
  return listed ? suitable.filter((operator) => listed.some((each) => canonicalOperator(each) === operator)) : suitable;
}

export function operatorsOf(field: FieldPolicy): readonly Operator[] {
  if (field.type === 'json') return [];
  if (field.type === 'bool' || field.type === 'enum' || field.type === 'uuid')
    return narrowed(EQUALITY, field.operators);
  return narrowed(field.type === 'string' && field.wildcard ? OPERATORS : ORDER, field.operators);
}

export function relationshipOperators(relationship: RelationshipPolicy): readonly Operator[] {
  return narrowed(EQUALITY, relationship.operators);
}

/** @internal */
export const takesSome = ({ many, joinable }: RelationshipPolicy): boolean => Boolean(many && joinable);

export function isSortable(field: FieldPolicy): boolean {
  return field.type !== 'json' && (field.sortable ?? !field.array);
}

export function idPolicy(policy: Policy | undefined): FieldPolicy {
  return own(policy?.fields, 'id') ?? STRING_ID;
}

export function targetTypes(relationship: RelationshipPolicy): readonly string[] {
  return typeof relationship.type === 'string' ? [relationship.type] : relationship.type;
}

/** Finds a type's policy in the root's `related`, or else in the `related` of those policies. */
export function policyOf(root: Policy, type: string): Policy | undefined {
  if (type === root.type) return root;
  const reached = new Set([root]);
  for (const policy of reached) {
    const found = own(policy.related, type);
    if (found) return found;
    for (const next of Object.values(policy.related ?? {})) reached.add(next);
  }
  return undefined;
}

/** @internal The policy of a relationship's only target, or of the first of several. */
export const targetPolicy = (root: Policy, relationship: RelationshipPolicy): Policy | undefined =>
  policyOf(root, targetTypes(relationship)[0] ?? '');
