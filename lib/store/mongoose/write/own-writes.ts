// Outside a transaction, a row that has changed does not show who changed it. Mongoose announces each of its commands, though.
import { isPlainObject, topLevelOf, valueAt, type Members } from '../../../util/json';
import type { Row } from '../../row';
import { idOf } from '../../to-json';
import { judge } from '../filter/judge';
import { observeCommands, type ObservedCommand } from '../internals/observed-commands';
import type { AnyModel } from '../types';

const CHANGES_ROWS = /^(update|replace|delete|bulkWrite|findOneAnd)/;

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

  watch(code: () => Promise<void>): Promise<void> {
    return observeCommands(this.model, (command) => this.note(command), code);
  }

  covers(path: string): boolean {
    return this.paths === 'all' || this.paths.has(path);
  }

  forget(): void {
    this.paths = new Set();
  }

  private note({ connection, collectionName, method, params: [filter, update] }: ObservedCommand): void {
    const { db, collection } = this.model;
    if (connection !== db || collectionName !== collection.name || !CHANGES_ROWS.test(method)) return;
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
