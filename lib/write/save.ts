import { isDeepStrictEqual } from 'node:util';
import type { Access } from '../access/access';
import { isOpenToWrites, type BoundField } from '../declare/bound-field';
import { AttributeChanges, checkRequired, type WriteRules } from '../document/attribute-changes';
import { explainRejections, locate } from '../document/rejections';
import { NOTHING_SENT, type SentResource } from '../document/request-document';
import { ApiError, Faults, throwAll } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { writeCustom } from '../read/custom-accessors';
import type { Target } from '../read/target';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import { isAllowed } from '../schema/visible-types';
import { RejectedWrite } from '../store/adapter';
import type { Draft } from '../store/draft';
import type { Guard, Row } from '../store/row';
import { isWithin, type Json, type Members } from '../util/json';
import { checkEmbeddedReferences } from './embedded-references';
import { hasBeforeSave, runBeforeHooks, runHooksAfterWrite, writtenDespite } from './hooks';
import { checkIncludes } from './include-check';
import { RelationshipChanges } from './relationship-changes';
import { RowFields } from './row-fields';
import { joinGuards, outsideScope, type WriteOptions, type WriteTarget } from './write-target';

/** A record after its write. */
export interface Saved {
  readonly type: ResourceType;
  readonly row: Row;
  readonly created: boolean;
  /** The keys that the request meant each relationship to hold. */
  readonly expected: ReadonlyMap<Relationship, readonly string[]>;
  /** The related records that the write has looked up. Their rows hold only their ids. */
  readonly checked: RelationshipChanges['checked'];
}

/** What a save starts from: a stored record, or the values that a new one is given. */
export interface Start {
  readonly type: ResourceType;
  readonly target: Target;
  readonly scope: readonly object[];
  readonly current?: WriteTarget;
  readonly seeds?: ReadonlyMap<string, unknown>;
  readonly guard: Guard;
  /** The server's own change, in place of a body. No field rule applies to it. */
  readonly change?: (document: object) => Promise<void>;
  /** The hidden paths that `change` needs in its document. */
  readonly changedPaths?: readonly string[];
}

export function canWrite({ req }: Access, field: BoundField, isNew: boolean): boolean {
  return isOpenToWrites(field, isNew) && isAllowed(field.writable, req, field);
}

/** The one write path: every create and update, by whichever route, is one of these. */
export class Save implements WriteRules {
  readonly isNew: boolean;
  shown: Members | undefined;
  private readonly type: ResourceType;
  private readonly draft: Draft;
  private readonly rowFields: RowFields;
  private readonly faults = new Faults();
  private readonly relationships: RelationshipChanges;
  private touched: ReadonlySet<BoundField> = new Set();
  private before: Row | undefined;
  private customValues: Map<BoundField, Json> | undefined;

  constructor(
    private readonly access: Access,
    private readonly start: Start,
    private readonly sent: SentResource,
    private readonly options: WriteOptions,
  ) {
    this.type = start.type;
    this.rowFields = new RowFields(access, access.fieldsOf(start.type));
    this.before = start.current?.row;
    this.isNew = !start.current;
    this.draft = start.type.store.draft(this.before ?? null, access.db);
    for (const [path, value] of start.seeds ?? []) this.draft.seed(path, value);
    this.relationships = new RelationshipChanges(access, this, this.faults);
  }

  get visible(): VisibleFields {
    return this.rowFields.visible;
  }

  canWrite(field: BoundField): boolean {
    return canWrite(this.access, field, this.isNew) && !this.rowFields.closed.has(field.key);
  }

  knows(field: BoundField): boolean {
    return this.access.fieldsOf(this.type).readable.has(field.key) || canWrite(this.access, field, this.isNew);
  }

  current(field: BoundField): Json {
    if (field.kind !== 'custom') return field.read(this.row(), this.access.caller.links.base);
    return [...(this.customValues ?? [])].find(([{ key }]) => key === field.key)?.[1] ?? null;
  }

  async run(): Promise<Saved> {
    const { access, type, draft, options } = this;
    const action = this.isNew ? 'create' : 'update';
    if (type.hasRowRules) await this.judgeRow();
    try {
      await (this.start.change ? this.applyChange(this.start.change) : this.applyRequest());
      await runBeforeHooks(access, type, action, draft.document);
      if (options.onValid) {
        await draft.validate();
        await this.approve(draft.preview());
        await options.onValid();
      }

      const row = await draft
        .save(joinGuards(this.start.guard, this.rowFields.guard), (result) => this.approve(result))
        .catch((error: unknown) => writtenDespite(access, error));
      await runHooksAfterWrite(access, type, action, draft.document, this.start.current?.row);
      const { expected, checked } = this.relationships;
      return { type, row, created: this.isNew, expected, checked };
    } catch (error) {
      if (error instanceof RejectedWrite) throwAll(this.explain(error));
      throw error;
    }
  }

  private row(): Row {
    return (this.before ??= this.draft.preview());
  }

  private judgeRow(): Promise<void> {
    const { current, change } = this.start;
    const ruled = change ? [] : [...this.visible.fields.values()].filter(({ writeRules }) => writeRules.length > 0);
    return this.rowFields.judge(
      current?.row,
      ruled.filter((field) => this.canWrite(field)),
    );
  }

  private async applyChange(change: NonNullable<Start['change']>): Promise<void> {
    const { draft } = this;
    draft.apply([], this.start.changedPaths);
    if (!draft.runUserCode) return change(draft.document);
    const written = await draft.runUserCode(change);
    if (written) await this.approve(written);
  }

  private async applyRequest(): Promise<void> {
    const { access, faults, relationships, sent, draft } = this;
    const { current, seeds } = this.start;
    if (current && this.visible.whole.custom.length > 0) this.customValues = (await current.render()).record.custom;
    if (current && this.type.options.beforeRender) this.shown = (await current.shown()).attributes ?? {};
    const attributes = new AttributeChanges(this, faults).add(sent.attributes);
    if (sent.relationships.size > 0) await relationships.plan(sent, () => this.row());
    const touched = (this.touched = new Set([...attributes.touched, ...relationships.touched]));
    if (this.isNew) checkRequired(this, (field) => touched.has(field) || seeds?.has(field.path ?? '') === true, faults);
    if (faults.errors.some(({ status }) => status !== 422)) faults.throwIfAny();
    if (relationships.touched.size > 0) await relationships.resolve();

    const customPaths: string[] = [];
    for (const [field] of attributes.custom)
      field.visitProperties((path) => customPaths.push(this.type.store.unalias(path)));
    draft.apply([...attributes.edits, ...relationships.edits], customPaths);
    // Otherwise an unchanged `updatedAt` would tell a caller that a guess at a hidden value was right.
    if (current && attributes.touched.size > 0) draft.touch();
    for (const [field, value] of attributes.custom) {
      await writeCustom(access, field, value, draft.document).catch((error: unknown) => {
        if (!(error instanceof ApiError)) throw error;
        faults.add(error);
      });
    }
    if (this.type.embedded.length > 0) {
      const rows = { before: current?.row, after: () => draft.preview() };
      await checkEmbeddedReferences(access, this.visible, attributes.touched, rows, faults);
    }
    if (faults.errors.length > 0 && faults.errors.every(({ status }) => status === 422))
      await this.addValidationFaults();
    faults.throwIfAny();
  }

  /** With some values refused already, the validators still run, so that the client hears of everything at once. */
  private async addValidationFaults(): Promise<void> {
    const failure = await this.draft.validate().catch((error: unknown) => error);
    if (!(failure instanceof RejectedWrite)) return;
    const overlap = (first = '', second = ''): boolean =>
      `${first}/`.startsWith(`${second}/`) || `${second}/`.startsWith(`${first}/`);
    // A refused value was not set, so the validators would only add that it is missing.
    const refused = this.faults.errors.map(({ source }) => source?.pointer);
    for (const error of this.explain(failure)) {
      const at = error.source?.pointer;
      // `beforeSave` has not run, and may be what fills in the fields that the request did not name.
      const counts = !hasBeforeSave(this.type) || [...this.touched].some(({ pointer }) => overlap(at, pointer));
      if (counts && !refused.some((pointer) => overlap(at, pointer))) this.faults.add(error);
    }
  }

  private explain({ rejections }: RejectedWrite): ApiError[] {
    const errors = explainRejections(rejections, this, this.touched);
    if (!this.sent.isLinkageOnly && !this.start.change) return errors;
    // The request has no resource object for a pointer to lead into.
    const source = this.start.change ? undefined : { pointer: '/data' };
    return errors.map((error) => new ApiError({ ...error.toJSON(), source }));
  }

  /** The last check before a write: its result must still have an id, fit the URL and lie inside the scope. */
  private async approve(result: Row): Promise<void> {
    const { type } = this;
    const { target, scope } = this.start;
    if (type.id !== type.key && type.idOf(result) === '')
      throw new RejectedWrite([{ path: type.id.path, reason: 'required' }]);
    if (target.selector && !(await this.stillMeets([target.selector], result))) {
      const paths = type.store.pathsIn([target.selector]);
      const field = [...this.touched].find(
        ({ path = '' }) => paths !== 'all' && paths.some((root) => isWithin(path, root)),
      );
      const place =
        field?.path === undefined || this.sent.isLinkageOnly ? undefined : locate(field.path, this, this.touched);
      throw failureAt(
        place?.pointer ?? '/data',
        'selector_conflict',
        `${place ? `"${place.name}"` : 'The body'} contradicts what this URL selects. Leave it out, or use another URL.`,
      );
    }
    if (scope.length > 0 && !(await this.stillMeets(scope, result)))
      throw outsideScope(type, this.isNew ? 'You may not create such a' : 'You may not make this change to a');
    if (this.isNew && type.hasRowRules) await this.rowFields.checkCreated(result, this.sent.attributes, this.touched);
    if (this.options.includes?.length) await checkIncludes(this.access, type, result, this.options.includes);
  }

  private async stillMeets(conditions: readonly object[], result: Row): Promise<boolean> {
    const { store } = this.type;
    const paths = store.pathsIn(conditions);
    const stored = this.start.current?.row.stored;
    if (stored && paths !== 'all' && paths.every((path) => isDeepStrictEqual(stored[path], result.stored[path])))
      return true;
    return store.matches(result, conditions, this.access.db);
  }
}

/** Saves what the server's own code does to a stored record. */
export function saveChange(
  access: Access,
  target: Target,
  current: WriteTarget,
  change: Start['change'],
  options: WriteOptions,
  changedPaths?: readonly string[],
): Promise<Saved> {
  const { type, scope, guard } = current;
  // The code may take the record out of what its URL selects.
  return new Save(
    access,
    { type, target: { ...target, selector: undefined }, scope, current, guard, change, changedPaths },
    NOTHING_SENT,
    options,
  ).run();
}
