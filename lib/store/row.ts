import type { Members } from '../util/json';

/** One record that was read. */
export class Row {
  /** Made on demand, by `Store.documentOf`. */
  document: object | undefined = undefined;
  /** Set on a row that is read for a write, if middleware added at most conditions: it shows just what the database gave. */
  declare isUnaltered?: boolean;
  /** Set on a row that is being written: the top-level paths of the caller's scope. */
  declare scopePaths?: readonly string[] | undefined;

  constructor(
    /** The primary key, as text. */
    readonly key: string,
    /** The values, after any middleware. */
    readonly values: Members,
    /** The values exactly as the database holds them. Whole only when read for a write. */
    readonly stored: Members = values,
  ) {}

  /** The row with nothing deselected, for reading the references that it stores. */
  get asStored(): Row {
    return this.values === this.stored ? this : new Row(this.key, this.stored);
  }
}

/** The paths that must still hold what was read, for a write to apply. */
export type Guard = readonly string[] | 'all';

/** The paths of a collection's shard key; none where it is not sharded. */
export type ShardKey = readonly string[] | 'unknown';

export const mayBeSharded = (shardKey: ShardKey): boolean => shardKey === 'unknown' || shardKey.length > 0;

export function joinGuards(first: Guard, second: Guard): Guard {
  return first === 'all' || second === 'all' ? 'all' : [...first, ...second];
}
