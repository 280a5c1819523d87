import { isArray, isPlainObject } from '../util/json';
import type { ScalarType } from './policy';

/** A checked value. Dates are ISO 8601 in UTC; a decimal, and an int past 2^53, is a string of digits. */
export type Scalar = string | number | boolean;

/** The stored value that a test or a sort key reads. */
export interface Operand {
  /** The public name. */
  readonly field: string;
  readonly path: string;
  readonly type: ScalarType;
}

/** A test of one stored value. Only the `null` test is true for null. An array passes if any element does. */
export type Test = Operand &
  (
    | { readonly kind: 'compare'; readonly operator: '==' | '<' | '<=' | '>' | '>='; readonly value: Scalar }
    | { readonly kind: 'in'; readonly values: readonly Scalar[] }
    | { readonly kind: 'range'; readonly from: Scalar; readonly below: Scalar }
    | { readonly kind: 'null' }
    | {
        readonly kind: 'text';
        readonly match: 'equals' | 'startsWith' | 'endsWith' | 'contains';
        readonly value: string;
        readonly ignoreCase: boolean;
      }
    | { readonly kind: 'regex'; readonly pattern: string; readonly flags: string }
  );

/** Tests joined by and, or and not. Unlike in SQL, `not` is true whenever its operand is false, also for null. */
export type Logic<Leaf> =
  | Leaf
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Logic<Leaf>[] }
  | { readonly kind: 'not'; readonly operand: Logic<Leaf> };

/** True when some related record passes `where`, or, with no `where`, when there is one at all. */
export interface RelatedTest {
  readonly kind: 'related';
  readonly relationship: string;
  readonly where: Predicate | null;
}

/** A client's filter. */
export type Predicate = Logic<Test | RelatedTest>;

/** One key of an order. Null comes before every value. */
export interface SortKey extends Operand {
  readonly descending: boolean;
  /** The to-one relationships that lead to the field. */
  readonly through?: readonly string[];
}

/** The rows asked for. A cursor is opaque text. */
export type Page =
  | { readonly style: 'number' | 'offset'; readonly offset: number; readonly size: number }
  | { readonly style: 'cursor'; readonly after: string | null; readonly before: string | null; readonly size: number };

/** What a request asks for, checked against a policy. It is frozen, and knows no database. */
export interface QueryPlan {
  readonly type: string;
  readonly filter: Predicate | null;
  /** The words of `filter[search]`. */
  readonly search: string | null;
  /** The application's own condition, carried as given and apart from the client's filter. */
  readonly scope: unknown;
  /** Ends in the id. Empty for a search or `=near=` with no `sort`, which go by relevance and by distance. */
  readonly sort: readonly SortKey[];
  readonly page: Page;
  /** Sparse fieldsets, by type. */
  readonly fields: Readonly<Record<string, readonly string[]>>;
  /** Dotted relationship paths; null when the response is no compound document. */
  readonly includes: readonly string[] | null;
}

export function combine<Leaf>(kind: 'and' | 'or', operands: readonly Logic<Leaf>[]): Logic<Leaf> {
  return operands.length === 1 ? (operands[0] as Logic<Leaf>) : { kind, operands };
}

/** @internal The parts of a filter that every row must pass. */
export function conjunctsOf<Leaf extends { kind: string }>(filter: Logic<Leaf> | null | undefined): Logic<Leaf>[] {
  if (!filter) return [];
  return filter.kind === 'and' && 'operands' in filter ? filter.operands.flatMap(conjunctsOf<Leaf>) : [filter];
}

/** @internal The values that a test of equality accepts. Undefined for any other test. */
export const equalledValues = (test: Test): readonly Scalar[] | undefined =>
  test.kind === 'in' ? test.values : test.kind === 'compare' && test.operator === '==' ? [test.value] : undefined;

export function negate(predicate: Predicate): Predicate {
  return predicate.kind === 'not' ? predicate.operand : { kind: 'not', operand: predicate };
}

function freezeDeep(value: unknown): void {
  if (Object.isFrozen(value) || !(isArray(value) || isPlainObject(value))) return;
  Object.freeze(value);
  for (const member of Object.values(value)) if (typeof member === 'object') freezeDeep(member);
}

/** Freezes the plan, except for the scope, which belongs to the application. */
export function freezePlan(plan: QueryPlan): QueryPlan {
  for (const part of [plan.filter, plan.sort, plan.page, plan.fields, plan.includes]) freezeDeep(part);
  return Object.freeze(plan);
}
