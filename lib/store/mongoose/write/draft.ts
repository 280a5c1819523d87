import { ApiError } from '../../../errors/api-error';
import { parentsOf, setValueAt, topLevelOf, valueAt, type Members } from '../../../util/json';
import { RejectedWrite, type Rejection } from '../../adapter';
import { evenIfAbandoned, type DbContext } from '../../db-context';
import { FailedAfterWrite, StaleWrite, type Draft, type Edit, type Reloaded } from '../../draft';
import { joinGuards, Row, type Guard } from '../../row';
import { hasHiddenPart } from '../../shape';
import { idOf } from '../../to-json';
import { isModified, isNew, schemaOf } from '../internals/document';
import {
  deleteThrough,
  hasMissed,
  saveThrough,
  withMethod,
  type SaveCommands,
  type WriteReply,
} from '../internals/intercept';
import { unobserved } from '../internals/observed-commands';
import { command, isConnected, whenConnected } from '../runtime/connection';
import {
  collectionRefusal,
  explainUserError,
  explainValidationError,
  explainWriteError,
} from '../runtime/driver-errors';
import { hasComputedDefault, type PathShape } from '../schema/shapes';
import type { AnyDocument, AnyModel } from '../types';
import { newDocument } from '../values/defaults';
import { valuesIn } from '../values/document-encoder';
import { hydrateForWrite, refresh, unselectedPaths } from '../values/hydrate';
import { realign } from './altered';
import { applyEdits, canBeAtomic, inSchemaOrder } from './edits';
import { KeptElements } from './kept-elements';
import { lockRow } from './lock';
import { OwnWrites } from './own-writes';
import { afterUpdate, asStored, differingPaths } from './read-back';
import { refusedPaths } from './refused-paths';
import { readAgain, readMoved, sendGuarded, commandOptions } from './row-commands';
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
  private keptElements: KeptElements | undefined;
  /** Set once an action holds the document outside a transaction. */
  private ownWrites: OwnWrites | undefined;
  /** While the application's code calls `save`: its options, and what Mongoose has thrown. */
  private userSave: { options: object | undefined; failure?: unknown } | undefined;
  private hasSaved = false;

  constructor(
    private readonly model: AnyModel,
    private readonly root: PathShape,
    public row: Row | null,
    private db: DbContext,
  ) {}

  get document(): AnyDocument {
    return this.made ?? this.make([]);
  }

  get isSaved(): boolean {
    return this.hasSaved && !isModified(this.document);
  }

  get hasWrittenItself(): boolean {
    return this.ownWrites?.hasAny === true;
  }

  seed(path: string, value: unknown): void {
    this.document.$set(path, value);
  }

  apply(edits: readonly Edit[], alsoUsed: readonly string[] = []): void {
    const { row } = this;
    const document = this.made ?? this.make([...edits.map(({ path }) => path), ...alsoUsed]);
    if (row && edits.some(({ kind }) => kind === 'elements'))
      this.keptElements = new KeptElements(this.model, document, row);
    const planned: Edit[] = [];
    for (const sent of edits) {
      if ('isDefault' in sent && valueAt(row?.stored, sent.path.split('.')) !== undefined) continue;
      const edit = this.plan(sent, document);
      if (edit) planned.push(edit);
      else this.rejections.push({ path: sent.path, reason: 'immutable' });
    }
    this.rejections.push(...applyEdits(document, row ? planned : inSchemaOrder(this.model, planned)));
    if (!row && hasComputedDefault(this.root)) this.model.applyDefaults(document);
    unsetSparseNulls(document, planned);
  }

  touch(): void {
    const path = schemaOf(this.document).$timestamps?.updatedAt;
    if (path) this.document.markModified(path);
  }

  async runUserCode(code: () => Promise<void>, save?: () => Promise<unknown>): Promise<void> {
    const { model, document, db } = this;
    const row = this.row as Row;
    if (save) this.keptElements = new KeptElements(model, document, row);
    if (!db.session) this.ownWrites ??= new OwnWrites(model, row);
    const plainSave = (options: unknown): unknown =>
      (Object.getPrototypeOf(document) as AnyDocument).save.call(document, options as never);
    // The code gets Mongoose's own errors, which it may know how to handle. They are explained only if it lets them pass.
    const explained = new Map<unknown, unknown>();
    const interceptedSave = async (options?: object): Promise<AnyDocument> => {
      const userSave: MongooseDraft['userSave'] = (this.userSave = { options });
      try {
        await withMethod(document, 'save', plainSave, () => unobserved(save ?? (() => this.save([], () => undefined))));
        if (this.ownWrites) this.ownWrites.hasAny = true;
        return document;
      } catch (error) {
        const thrown = error instanceof RejectedWrite ? (userSave.failure ?? error) : error;
        explained.set(thrown, error);
        throw thrown;
      } finally {
        this.userSave = undefined;
      }
    };
    try {
      await withMethod(document, 'save', interceptedSave, () => this.ownWrites?.watch(code) ?? code());
    } catch (error) {
      throw explained.get(error) ?? (save ? explainUserError(error) : error);
    }
  }

  async reload(): Promise<Reloaded> {
    const { model, document, db, ownWrites } = this;
    const before = this.row as Row;
    if (document.$isDeleted()) return { row: undefined, rivalPaths: [] };
    const stored = (await readAgain(model, before, db)) ?? (db.session && (await readMoved(model, before, db)));
    if (!stored && ownWrites && !ownWrites.hasAny) throw new StaleWrite();
    if (!stored) return { row: undefined, rivalPaths: [] };
    const changed = differingPaths(before.stored, stored);
    const rivalPaths = ownWrites ? changed.filter((path) => !ownWrites.covers(path)) : [];
    ownWrites?.forget();
    if (this.unsavedPaths().some((path) => rivalPaths.includes(path))) throw new StaleWrite();
    if (changed.length === 0) return { row: before, rivalPaths };
    refresh(document, before.stored, stored, this.unloaded);
    return { row: (this.row = this.rowOf(stored)), rivalPaths };
  }

  joinTransaction(db: DbContext): void {
    this.db = db;
    this.document.$session(db.session as never);
  }

  lock(): Promise<void> {
    return lockRow(this.model, this.row as Row, this.db);
  }

  preview(): Row {
    const values = valuesIn(this.document);
    for (const path of this.unloaded) {
      const segments = path.split('.');
      if (!isModified(this.document, path)) setValueAt(values, segments, valueAt(this.row?.stored, segments));
    }
    return this.rowOf(asStored(this.model, values));
  }

  async validate(): Promise<void> {
    const failure = await this.validateDocument().catch((error: unknown) => explainValidationError(error, this.root));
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
    const guarded = this.ownWrites ? joinGuards(guard, this.unsavedPaths()) : guard;
    let result = this.row;
    let written = false;
    // Kept aside, because `post('save')` error handlers can replace what `save` throws.
    let ownFailure: unknown;

    const send = async (
      operation: string,
      filter: Members | null,
      next: Members,
      start: () => Promise<WriteReply>,
    ): Promise<WriteReply> => {
      try {
        const candidate = this.rowOf(next);
        // A later command is the application's own, from a `post('save')` that saves again.
        if (!written) await approve(candidate);
        const reply = await command(model, written ? evenIfAbandoned(db) : db, operation, filter, start);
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
        send('insertOne', null, asStored(model, row), () => real.insertOne(row, commandOptions(model, db, options))),
      updateOne: async (filter, update, options) => {
        // The row has just been read from the primary, so a save that changes nothing needs no command.
        if (Object.keys(update).length === 0) return { matchedCount: 1 };
        const row = result as Row;
        if (!written && update.$set) await this.keptElements?.restoreIn(update.$set, db);
        const target = { model, db, row, guard: written ? [] : this.guardFor(guarded, update.$set) };
        return send('updateOne', filter, afterUpdate(model, document, row.stored, update), () =>
          sendGuarded(target, filter, options, (exact, settings) => real.updateOne(exact, update, settings)),
        );
      },
    });

    try {
      const options = validate ? this.userSave?.options : { validateBeforeSave: false };
      await saveThrough(model, document, wrap, (each) => this.validateDocument(each), options);
    } catch (error) {
      if (this.userSave) this.userSave.failure = error;
      throw written ? this.afterWrite(error, result as Row) : this.explain(error, ownFailure);
    }
    this.hasSaved = true;
    this.keptElements = undefined;
    return (this.row = result ?? this.preview());
  }

  async remove(guard: Guard): Promise<void> {
    const { model, db } = this;
    const row = this.row as Row;
    if (!isConnected(model)) await whenConnected(model, db);
    const target = { model, db, row, guard: this.guardFor(guard) };
    let removed = false;
    const start = (): Promise<unknown> =>
      deleteThrough(this.document, async (real, filter, options) => {
        const reply = await sendGuarded(target, filter, options, real);
        // Thrown here, a miss also skips the document's `post('deleteOne')` middleware.
        if (hasMissed(reply) && !db.session) throw new StaleWrite();
        removed = true;
        return reply;
      });
    await command(model, db, 'deleteOne', { _id: row.stored._id }, start).catch((error: unknown) => {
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
    // In a transaction, a rival's change is a conflict already, and a change by the application's own code is none.
    if (this.db.session) return [];
    // To set a path whose parent is not stored yet, Mongoose sets the whole parent.
    const parents = this.editedPaths.flatMap(parentsOf).filter((parent) => Object.hasOwn(sets, parent));
    return joinGuards(guard, [...this.relied, ...parents]);
  }

  private unsavedPaths(): string[] {
    return this.document.directModifiedPaths().map(topLevelOf);
  }

  /** In a transaction the failure undoes the write. */
  private afterWrite(error: unknown, row: Row): unknown {
    return this.db.session ? error : new FailedAfterWrite(row, error);
  }

  private explain(error: unknown, ownFailure: unknown): unknown {
    if (ownFailure instanceof StaleWrite) return ownFailure;
    if (error instanceof ApiError) return error;
    if (ownFailure !== undefined) return ownFailure;
    if (isNew(this.document) && this.document._id === undefined) {
      const invalid = explainValidationError(error, this.root);
      return invalid instanceof RejectedWrite ? invalid : new RejectedWrite([{ path: '_id', reason: 'required' }]);
    }
    return explainValidationError(error, this.root);
  }

  private rowOf(stored: Members): Row {
    const row = new Row(this.row?.key ?? idOf(stored._id) ?? '', stored);
    // Middleware that left the row alone when it was read will do so again.
    if (this.row?.isUnaltered) row.isUnaltered = true;
    if (this.row?.scopePaths) row.scopePaths = this.row.scopePaths;
    return row;
  }
}
