import type { ValueTest } from '../query/nodes';
import type { Logic, Test } from '../query/plan';
import type { Members } from '../util/json';

/** One of these keys has the same index as one of these names, in two parallel arrays. */
export interface PairedTest {
  readonly kind: 'paired';
  readonly keys: Test & { kind: 'in' };
  readonly names: Test & { kind: 'in' };
}

/** A condition of the application's, already in MongoDB's terms. */
export interface Native {
  readonly kind: 'native';
  readonly condition: Members;
}

/** A filter on a type's own stored values. An adapter's types only ever get the public `Test`s. */
export type RowFilter = Logic<ValueTest | PairedTest | Native>;

export const native = (condition: Members): Native => ({ kind: 'native', condition });
