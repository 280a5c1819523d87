import { isDeepStrictEqual } from 'node:util';
import { ApiError } from '../../../errors/api-error';
import { parentsOf, setValueAt, valueAt, type Members } from '../../../util/json';
import { RejectedWrite, type Rejection } from '../../adapter';
import type { DbContext } from '../../db-context';
import { FailedAfterWrite, StaleWrite, type Draft, type Edit } from '../../draft';
import { Row, type Guard } from '../../row';
import { hasHiddenPart } from '../../shape';
import { idOf } from '../../to-json';
import { deleteThrough, hasMissed, saveThrough, type SaveCommands, type WriteReply } from '../internals/intercept';
import { detailsOf } from '../internals/schema';
import { command, isConnected, timeLimit, whenConnected } from '../runtime/connection';
import { collectionRefusal, explainValidationError, explainWriteError } from '../runtime/driver-errors';
import { sessionFor } from '../runtime/transactions';
import { hasComputedDefault, type PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';
import { newDocument } from '../values/defaults';
import { valuesIn } from '../values/document-encoder';
import { hydrateForWrite, unselectedPaths } from '../values/hydrate';
import { realign } from './altered';
import { applyEdits, canBeAtomic, inSchemaOrder } from './edits';
import { afterUpdate, asStored } from './read-back';
import { refusedPaths } from './refused-paths';
import { sendGuarded, writeOptions } from './row-commands';
import { unsetSparseNulls } from './sparse';
import { validateChanges } from './validation';

/** A write through a Mongoose document, so that setters, validators and middleware run. */
export class MongooseDraft implements Draft {
  private made: AnyDocument | undefined;
  /** The paths that the document was made without. */
  private unloaded: readonly string[] = [];
  private readonly rejections: Rejection[] = [];
  /** Paths whose edits were worked out from what was read, so that they must not change meanwhile. */
  private readonly relied: string[] = [];
  private readonly editedPaths: string[] = [];

  constructor(
    private readonly model: AnyModel,
    private readonly root: PathShape,
    private row: Row | null,
    private readonly db: DbContext,
  ) {}

  get document(): AnyDocument {
    return this.made ?? this.make([]);
  }

  seed(path: string, value: unknown): void {
    this.document.set(path, value);
  }

  apply(edits: readonly Edit[], alsoUsed: readonly string[] = []): void {
    const { row } = this;
    const document = this.made ?? this.make([...edits.map(({ path }) => path), ...alsoUsed]);
    const planned: Edit[] = [];
    for (const sent of edits) {
      const edit = this.plan(sent, document);
      if (edit) planned.push(edit);
      else this.rejections.push({ path: sent.path, reason: 'immutable' });
    }
    this.rejections.push(...applyEdits(document, row ? planned : inSchemaOrder(this.model, planned)));
    if (!row && hasComputedDefault(this.root)) this.model.applyDefaults(document);
    unsetSparseNulls(document, planned);
  }

  touch(): void {
    const path = detailsOf(this.document.schema).$timestamps?.updatedAt;
    if (path) this.document.markModified(path);
  }

  async runUserCode(change: (document: object) => Promise<void>): Promise<Row | undefined> {
    const { model, document, db } = this;
    let hasSaved = false;
    (document as unknown as NodeJS.EventEmitter).once('save', () => (hasSaved = true));
    await change(document);
    // In a transaction only the code itself can have changed the row. Outside one, the guard must still notice a rival.
    if (!db.session && !hasSaved) return undefined;
    const before = (this.row as Row).stored;
    const filter = { _id: before._id as never };
    const session = sessionFor(model, db);
    const options = { session, readPreference: 'primary', ...timeLimit(model, db, session) };
    const read = (): Promise<Members | null> => model.collection.findOne(filter, options as never);
    const stored = await command(model, 'findOne', () => filter, read, db);
    return !stored || isDeepStrictEqual(stored, before) ? undefined : (this.row = this.rowOf(stored));
  }

  preview(): Row {
    const values = valuesIn(this.document);
    for (const path of this.unloaded) {
      const segments = path.split('.');
      if (!this.document.isModified(path)) setValueAt(values, segments, valueAt(this.row?.stored, segments));
    }
    return this.rowOf(asStored(this.model, values));
  }

  async validate(): Promise<void> {
    const failure = await this.validateDocument().catch(explainValidationError);
    if (failure && !(failure instanceof RejectedWrite)) throw failure as Error;
    const rejections = [...this.rejections, ...(failure instanceof RejectedWrite ? failure.rejections : [])];
    if (rejections.length > 0) throw new RejectedWrite(rejections);
  }

  async save(
    guard: Guard,
    approve: (result: Row) => Promise<void> | undefined,
    { validate = true } = {},
  ): Promise<Row> {
    const { model, document, db } = this;
    if (this.rejections.length > 0) await this.validate();
    if (!isConnected(model)) await whenConnected(model, db);
    let result = this.row;
    let written = false;
    // Kept aside, because `post('save')` error handlers can replace what `save` throws.
    let ownFailure: unknown;

    const send = async (
      operation: string,
      filter: unknown,
      next: Members,
      start: () => Promise<WriteReply>,
    ): Promise<WriteReply> => {
      try {
        const candidate = this.rowOf(next);
        // A later command is the application's own, from a `post('save')` that saves again.
        if (!written) await approve(candidate);
        const reply = await command(
          model,
          operation,
          () => filter,
          start,
          written ? { ...db, checkPresent: () => undefined } : db,
        );
        if (!written && hasMissed(reply)) throw new StaleWrite();
        [result, written] = [candidate, true];
        return reply;
      } catch (error) {
        if (!written)
          ownFailure = explainWriteError(error, (cause) => refusedPaths(cause, model, next, result?.stored));
        throw error;
      }
    };
    const wrap = (real: SaveCommands): SaveCommands => ({
      insertOne: async (row, options) =>
        send('insertOne', null, asStored(model, row), () => real.insertOne(row, writeOptions(model, db, options))),
      updateOne: async (filter, update, options) => {
        // The row has just been read from the primary, so a save that changes nothing needs no command.
        if (Object.keys(update).length === 0) return { matchedCount: 1 };
        const stored = result?.stored ?? {};
        const target = { model, db, stored, guard: written ? [] : this.guardFor(guard, update.$set) };
        return send('updateOne', filter, afterUpdate(model, document, stored, update), () =>
          sendGuarded(target, filter, options, (guarded, settings) => real.updateOne(guarded, update, settings)),
        );
      },
    });

    try {
      await saveThrough(model, document, wrap, validate && ((options) => this.validateDocument(options)));
    } catch (error) {
      throw written ? this.afterWrite(error, result as Row) : this.explain(error, ownFailure);
    }
    return result ?? this.preview();
  }

  async remove(guard: Guard): Promise<void> {
    const { model, db } = this;
    const row = this.row as Row;
    if (!isConnected(model)) await whenConnected(model, db);
    const target = { model, db, stored: row.stored, guard };
    let removed = false;
    const start = (): Promise<unknown> =>
      deleteThrough(this.document, async (real, filter, options) => {
        const reply = await sendGuarded(target, filter, options, real);
        // Thrown here, a miss also skips the document's `post('deleteOne')` middleware.
        if (hasMissed(reply) && (guard.length > 0 || !db.session)) throw new StaleWrite();
        removed = true;
        return reply;
      });
    await command(model, 'deleteOne', () => ({ _id: row.stored._id }), start, db).catch((error: unknown) => {
      throw removed ? this.afterWrite(error, row) : (collectionRefusal(error) ?? error);
    });
  }

  /** The edit as it can be made on the stored row. Undefined where it cannot. */
  private plan(sent: Edit, document: AnyDocument): Edit | undefined {
    const { row } = this;
    const { path, shape } = sent;
    if (path.includes('.')) this.editedPaths.push(path);
    if (sent.kind === 'set' && sent.delta && canBeAtomic(document, sent, valueAt(row?.stored, path.split('.'))))
      return sent;
    const edit = !row || row.values === row.stored ? sent : realign(sent, row.values, row.stored);
    if (!edit) return undefined;
    if (edit.kind === 'elements' || edit.isRewrite || hasHiddenPart(shape)) this.relied.push(path);
    return edit.kind === 'set' && edit.delta ? { ...edit, delta: undefined } : edit;
  }

  private make(used: readonly string[]): AnyDocument {
    const { model, root, row } = this;
    if (row) this.unloaded = unselectedPaths(model, root, row, used);
    return (this.made = this.unedited());
  }

  private unedited(): AnyDocument {
    const { model, root, row, db } = this;
    const document = row ? hydrateForWrite(model, root, row.stored, this.unloaded) : newDocument(model, root);
    if (db.session) document.$session(db.session as never);
    return document;
  }

  private validateDocument(options?: unknown): Promise<void> {
    return validateChanges(this.document, this.root, () => this.unedited(), options);
  }

  private guardFor(guard: Guard, sets: Members = {}): Guard {
    // To set a path whose parent is not stored yet, Mongoose sets the whole parent.
    const parents = this.editedPaths.flatMap(parentsOf).filter((parent) => Object.hasOwn(sets, parent));
    return guard === 'all' ? guard : [...guard, ...this.relied, ...parents];
  }

  /** In a transaction the failure undoes the write. */
  private afterWrite(error: unknown, row: Row): unknown {
    return this.db.session ? error : new FailedAfterWrite(row, error);
  }

  private explain(error: unknown, ownFailure: unknown): unknown {
    if (ownFailure instanceof StaleWrite) return ownFailure;
    if (error instanceof ApiError) return error;
    if (ownFailure !== undefined) return ownFailure;
    if (this.document.isNew && this.document._id === undefined) {
      const invalid = explainValidationError(error);
      return invalid instanceof RejectedWrite ? invalid : new RejectedWrite([{ path: '_id', reason: 'required' }]);
    }
    return explainValidationError(error);
  }

  private rowOf(stored: Members): Row {
    const row = new Row(this.row?.key ?? idOf(stored._id) ?? '', stored);
    // Middleware that left the row alone when it was read will do so again.
    if (this.row?.isUnaltered) row.isUnaltered = true;
    return row;
  }
}
