import type { mongo } from 'mongoose';
import type { Members } from '../../../util/json';
import { liveUnavailable, type ChangeListener } from '../../changes';
import { nothing } from '../filter/conditions';
import { collationIn } from '../read/query-plans';
import { equalitiesIn, tokenOf } from './equalities';
import { trustedValues, type Notice } from './notices';
import { ReadIndex } from './read-index';

/** Each key makes every notice larger, and callers choose the paths that they filter on. */
const MOST_KEYS = 64;

type CollationAnswer = 'pending' | 'unknown' | 'some' | 'none';

/** A collection that live queries follow. It decides whom each change wakes. */
export class WatchedCollection {
  readonly namespace: string;
  readonly listeners = new Set<ChangeListener>();
  /** Rejects if the collection cannot be watched. */
  readonly checked: Promise<unknown>;
  private readonly reads = new ReadIndex<ChangeListener>();
  /** Whether the collection has a default collation. Text is in doubt until the answer is 'none'. */
  private collation: { answer: CollationAnswer } | undefined;

  constructor(
    readonly db: mongo.Db,
    readonly name: string,
    /** The paths whose values the feed puts in its notices. */
    private readonly keys: Set<string>,
  ) {
    this.namespace = `${db.databaseName}.${name}`;
    this.checked = this.exists();
    this.checked.catch(() => undefined);
  }

  /** Wakes the listener for changes to the rows that a filter may match. It gives the function that ends this. */
  addRead(listener: ChangeListener, filter: Members, isCollated: boolean): () => void {
    const { keys } = this;
    const equalities = equalitiesIn(filter);
    for (const path of equalities.keys()) {
      // Every notice has the id.
      if (path === '_id' || keys.has(path)) continue;
      if (keys.size < MOST_KEYS) keys.add(path);
      else equalities.delete(path);
    }
    if (equalities.size > 0) this.learnCollation();
    return this.reads.add(listener, equalities, isCollated);
  }

  changeRow(notice: Notice, keys: readonly string[]): void {
    const answer = this.collation?.answer;
    // The write may have created the collection.
    if (answer === 'unknown') this.collation = undefined;
    const affected = this.reads.find((paths, isCollated) =>
      trustedValues(notice, keys, paths).map((value) =>
        typeof value === 'string' && (isCollated || answer !== 'none') ? undefined : tokenOf(value),
      ),
    );
    for (const listener of affected) listener.changed();
  }

  changeAll(): void {
    // It may have been dropped, and made again in another way.
    this.collation = undefined;
    for (const listener of [...this.listeners]) listener.changed();
  }

  /** A view or a time series has no changes of its own, so a query on it would silently go stale. */
  private async exists(): Promise<boolean> {
    const options = { nameOnly: true, authorizedCollections: true } as const;
    const [found] = await this.db.listCollections({ name: this.name }, options).toArray();
    if (found && found.type !== 'collection') throw liveUnavailable('it reads a view or a time series');
    return found !== undefined;
  }

  /** A query plan names the default collation. Unlike the collection's options, it needs no right but to read. */
  private learnCollation(): void {
    if (this.collation) return;
    const state = (this.collation = { answer: 'pending' as CollationAnswer });
    const ask = async (): Promise<CollationAnswer> => {
      if (!(await this.exists())) return 'unknown';
      const plan = await this.db.command({
        explain: { find: this.name, filter: nothing() },
        verbosity: 'queryPlanner',
      });
      return collationIn(plan) ? 'some' : 'none';
    };
    ask().then(
      (answer) => (state.answer = answer),
      () => (state.answer = 'unknown'),
    );
  }
}
