import type { Operand, Scalar, Test } from '../query/plan';
import type { ScalarType } from '../query/policy';
import { parseScalar } from '../query/scalars';
import { onIds } from './id-tests';
import type { Row } from './row';
import { scalarTypeOf, type Shape } from './shape';
import type { Store } from './store';
import { mapDefined } from '../util/json';

/** The least id of each type: an array has an element when some element is at least this. */
const LEAST: Partial<Record<ScalarType, string | number>> = {
  string: '',
  objectid: '0'.repeat(24),
  uuid: '00000000-0000-0000-0000-000000000000',
  int: '-9223372036854775808',
  float: -Number.MAX_VALUE,
};

/** A stored path that holds ids. */
export class IdPath implements Operand {
  readonly type: ScalarType;
  readonly isUntyped: boolean;

  constructor(
    readonly field: string,
    readonly path: string,
    shape: Shape,
    /** For a path of no fixed type: the type of what it refers to. */
    fallback: ScalarType = 'string',
  ) {
    const type = scalarTypeOf(shape.element ?? shape);
    this.isUntyped = type === undefined;
    this.type = type === 'enum' ? 'string' : (type ?? fallback);
  }

  /** Undefined for text that this path cannot hold. */
  parse(text: string): Scalar | undefined {
    return parseScalar(this.type, text);
  }

  /** The text that a read gives for this id. */
  canonical(text: string): string | undefined {
    return this.parse(text)?.toString();
  }

  /** Matches exactly these ids, whatever the collation and whatever type they are stored as. */
  holdsOneOf(ids: Iterable<string>): Test & { kind: 'in' } {
    const texts = [...ids];
    return onIds(this.comparesTo(texts), texts);
  }

  /** Compares as a client's filter does, under the collation. */
  comparesTo(texts: readonly string[]): Test & { kind: 'in' } {
    const values = mapDefined(texts, (text) => this.parse(text));
    return { kind: 'in', field: this.field, path: this.path, type: this.type, values };
  }

  /** Matches the rows whose array holds an id. Undefined for a type that has no least value. */
  get holdsSome(): Test | undefined {
    const { field, path, type } = this;
    const value = LEAST[type];
    return value === undefined ? value : onIds({ kind: 'compare', field, path, type, operator: '>=', value });
  }

  /** Matches the rows that store no id here. */
  get isEmpty(): Test {
    return onIds({ kind: 'null', field: this.field, path: this.path, type: this.type });
  }
}

/** A path that tells the rows of a type apart, and whose values references hold: the primary key, or a relation's `key`. */
export class KeyPath extends IdPath {
  /** The key of a row, as a list that is empty where the row has none. */
  readonly keysOf: (row: Row) => string[];

  constructor(store: Store, path: string) {
    super(path === store.key ? 'id' : path, path, store.trail(path)?.at(-1) as Shape);
    const readIds = store.idReader(path);
    this.keysOf = path === store.key ? (row) => [row.key] : (row) => readIds(row.asStored).slice(0, 1);
  }
}
