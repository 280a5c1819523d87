// Outside a transaction, a row that has changed does not show who changed it. Mongoose announces each of its commands, though.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isPlainObject, topLevelOf, valueAt, type Members } from '../../../util/json';
import type { Row } from '../../row';
import { idOf } from '../../to-json';
import { judge } from '../filter/judge';
import type { AnyModel } from '../types';

interface Operation {
  readonly collectionName: string;
  readonly method: string;
  readonly params: readonly unknown[];
}

const CHANGES_ROWS = /^(update|replace|delete|bulkWrite|findOneAnd)/;

const watching = new AsyncLocalStorage<OwnWrites | undefined>();
const listenedTo = new WeakSet<object>();
let running = 0;

/** What the application's code has written to one row with queries of its own. */
export class OwnWrites {
  /** It has written to the row, so running it again would repeat that. */
  hasAny = false;
  /** The top-level paths that it has written since `forget`. */
  private paths: Set<string> | 'all' = new Set();

  constructor(
    private readonly model: AnyModel,
    private readonly row: Row,
  ) {}

  /** Runs library code that the application's code has called. */
  static unwatched<Result>(code: () => Result): Result {
    return watching.run(undefined, code);
  }

  async watch(code: () => Promise<void>): Promise<void> {
    const connection = this.model.db;
    if (!listenedTo.has(connection))
      connection.on('operation-start', (each: Operation) => watching.getStore()?.note(each));
    listenedTo.add(connection);
    running++;
    try {
      await watching.run(this, code);
    } finally {
      // Before Node 24, a storage that is enabled slows every promise in the process.
      if (--running === 0) watching.disable();
    }
  }

  covers(path: string): boolean {
    return this.paths === 'all' || this.paths.has(path);
  }

  forget(): void {
    this.paths = new Set();
  }

  private note({ collectionName, method, params: [filter, update] }: Operation): void {
    if (collectionName !== this.model.collection.name || !CHANGES_ROWS.test(method)) return;
    const id = idOf(valueAt(filter, ['_id']));
    const isOwnRow =
      id !== undefined ? id === this.row.key : isPlainObject(filter) ? judge(filter, this.row.stored) : undefined;
    if (isOwnRow === false) return;
    this.hasAny = true;
    // Where it is not certain that this write changed a path, a change there counts as a rival's.
    if (!isOwnRow || /delete/i.test(method)) return;
    if (!/^(findOneAnd)?update/i.test(method) || !isPlainObject(update)) this.paths = 'all';
    if (this.paths === 'all') return;
    for (const operand of Object.values(update as Record<string, Members>))
      for (const path of Object.keys(operand)) this.paths.add(topLevelOf(path));
  }
}
