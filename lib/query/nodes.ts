// The public `QueryPlan` has no node for a distance, for `=some=` or for a count, so it writes each as another kind of node.
// `nodeOf` turns a plan's filter into nodes that say what they are.
import {
  conjunctsOf,
  type Logic,
  type Operand,
  type Predicate,
  type RelatedTest,
  type SortKey,
  type Test,
} from './plan';

type Position = readonly [longitude: number, latitude: number];

/** How a plan writes a distance: as a comparison of the metres from `centre`. */
export type PlannedDistance = Test & { readonly kind: 'compare'; readonly centre: Position; readonly isNear: boolean };

/** How a plan writes `=some=` on an array: its elements take the place of related records. */
export type PlannedElement = RelatedTest & { readonly array: string; readonly where: Predicate };

/** `=within=`, or `=near=`, which also orders the rows. */
export interface DistanceTest {
  readonly kind: 'distance';
  readonly field: string;
  readonly path: string;
  readonly centre: Position;
  readonly metres: number;
  readonly isNear: boolean;
}

/** One element of an array of objects passes the whole filter. The paths in `where` are whole, such as `lines.quantity`. */
export interface ElementTest {
  readonly kind: 'element';
  readonly field: string;
  readonly path: string;
  readonly where: Logic<ValueTest>;
}

/** The number of a relationship's members passes a test. */
export interface CountTest {
  readonly kind: 'count';
  readonly relationship: string;
  readonly test: Test;
}

/** Some related record passes `where`, or, with no `where`, there is one at all. */
export interface JoinTest {
  readonly kind: 'related';
  readonly relationship: string;
  readonly where: FilterNode | null;
}

/** A test of a row's own values. */
export type ValueTest = Test | DistanceTest | ElementTest;

/** A client's filter as the library runs it. */
export type FilterNode = Logic<ValueTest | CountTest | JoinTest>;

// No stored path can start with a dollar sign.
const COUNT_PREFIX = '$count.';

/** What a plan has in place of a stored path, for the number of members of a relationship. */
export const countPath = (relationship: string): string => COUNT_PREFIX + relationship;

/** The relationship whose members a test or a sort key counts. Undefined for a stored value. */
export const countedBy = ({ path }: Pick<Operand, 'path'>): string | undefined =>
  path.startsWith(COUNT_PREFIX) ? path.slice(COUNT_PREFIX.length) : undefined;

/** Whether a sort key needs the rows of another type. */
export const isJoined = (key: SortKey): boolean => key.through !== undefined || countedBy(key) !== undefined;

export function nodeOf(predicate: Predicate): FilterNode {
  if (predicate.kind === 'not') return { kind: 'not', operand: nodeOf(predicate.operand) };
  if ('operands' in predicate) return { kind: predicate.kind, operands: predicate.operands.map(nodeOf) };
  if ('centre' in predicate) {
    const { field, path, centre, value, isNear } = predicate as PlannedDistance;
    return { kind: 'distance', field, path, centre, metres: Number(value), isNear };
  }
  if ('array' in predicate) {
    const { relationship, array, where } = predicate as PlannedElement;
    return { kind: 'element', field: relationship, path: array, where: nodeOf(where) as ElementTest['where'] };
  }
  if (predicate.kind === 'related') return { ...predicate, where: predicate.where && nodeOf(predicate.where) };
  const relationship = countedBy(predicate);
  return relationship === undefined ? predicate : { kind: 'count', relationship, test: predicate };
}

export const isNearTest = (node: { readonly kind: string }): boolean =>
  node.kind === 'distance' && (node as DistanceTest).isNear;

/** A plan's `=near=`, which can only be among the tests that every row must pass. */
export function nearOf(filter: Predicate | null): DistanceTest | undefined {
  const near = conjunctsOf(filter).find((test) => (test as Partial<PlannedDistance>).isNear);
  return near && (nodeOf(near) as DistanceTest);
}
