import type { Access } from '../access/access';
import { isOpenToWrites, type BoundField } from '../declare/bound-field';
import { AttributeChanges, checkRequired, type WriteRules } from '../document/attribute-changes';
import { mergeEdits } from '../document/merge-edits';
import { explainRejections } from '../document/rejections';
import type { SentResource } from '../document/request-document';
import { ApiError, Faults } from '../errors/api-error';
import { writeCustom } from '../read/custom-accessors';
import type { ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import { isAllowed } from '../schema/visible-types';
import { RejectedWrite } from '../store/adapter';
import type { Draft } from '../store/draft';
import type { Row } from '../store/row';
import type { Json, Members } from '../util/json';
import { hooksOf } from './hooks';
import { Lookups } from './lookups';
import { checkPathRules } from './path-rules';
import { RelationshipChanges } from './relationship-changes';
import { RowFields } from './row-fields';
import type { WriteTarget } from './write-target';

export function canWrite({ req }: Access, field: BoundField, isNew: boolean): boolean {
  return isOpenToWrites(field, isNew) && isAllowed(field.writable, req, field);
}

/** A field that the caller can neither read nor write does not exist for them. */
export const knowsOf = (access: Access, type: ResourceType, field: BoundField, isNew: boolean): boolean =>
  access.fieldsOf(type).readable.has(field.key) || canWrite(access, field, isNew);

/** Turns a request's body into edits on a draft, under the caller's field rules. It also words what the store refuses. */
export class RequestEdits implements WriteRules {
  readonly isNew: boolean;
  readonly draft: Draft;
  readonly rowFields: RowFields;
  readonly relationships: RelationshipChanges;
  shown: Members | undefined;
  /** The fields that the request changes, or tried to. */
  touched: ReadonlySet<BoundField> = new Set();
  private readonly lookups: Lookups;
  private readonly faults = new Faults();
  private before: Row | undefined;
  private customValues: Map<BoundField, Json> | undefined;

  /** `target` is undefined on a create. `sent` is undefined where the server's own code makes the change. */
  constructor(
    readonly access: Access,
    readonly type: ResourceType,
    readonly target: WriteTarget | undefined,
    readonly sent?: SentResource,
  ) {
    const lookups = (this.lookups = target?.lookups ?? new Lookups(access, []));
    this.rowFields = new RowFields(access, lookups.evaluator, access.fieldsOf(type));
    this.before = target?.row;
    this.isNew = !target;
    this.draft = type.store.draft(this.before ?? null, access.db);
    this.relationships = new RelationshipChanges(access, lookups, this, this.faults);
  }

  get visible(): VisibleFields {
    return this.rowFields.visible;
  }

  canWrite(field: BoundField): boolean {
    return canWrite(this.access, field, this.isNew) && !this.rowFields.closed.has(field.key);
  }

  knows(field: BoundField): boolean {
    return knowsOf(this.access, this.type, field, this.isNew);
  }

  current(field: BoundField): Json {
    if (field.kind !== 'custom') return field.read(this.row(), this.access.caller.links.base);
    return [...(this.customValues ?? [])].find(([{ key }]) => key === field.key)?.[1] ?? null;
  }

  /** Works out which fields the row shows, and which it leaves open to the body. */
  async judgeRow(): Promise<void> {
    if (!this.type.hasRowRules) return;
    const ruled = this.sent ? [...this.visible.fields.values()].filter(({ writeRules }) => writeRules.length > 0) : [];
    await this.rowFields.judge(
      this.target?.row,
      ruled.filter((field) => this.canWrite(field)),
    );
  }

  /** `seeds` are the values that a new record starts with, by path. */
  async apply(seeds: ReadonlyMap<string, unknown> = new Map()): Promise<void> {
    const { access, faults, relationships, draft, target } = this;
    const sent = this.sent as SentResource;
    for (const [path, value] of seeds) draft.seed(path, value);
    await this.judgeRow();
    if (target && this.visible.whole.custom.length > 0) this.customValues = (await target.render()).record.custom;
    if (target && this.type.options.beforeRender) this.shown = (await target.shown()).attributes ?? {};
    const attributes = new AttributeChanges(this, faults).add(sent.attributes);
    if (sent.relationships.size > 0) await relationships.plan(sent, () => this.row());
    this.touched = new Set([...attributes.touched, ...relationships.touched]);
    if (this.isNew) checkRequired(this, this.touched, seeds, faults);
    if (faults.errors.some(({ status }) => status !== 422)) faults.throwIfAny();
    if (relationships.touched.size > 0) await relationships.resolve();

    const customPaths: string[] = [];
    for (const [field] of attributes.custom)
      field.visitProperties((path) => customPaths.push(this.type.store.unalias(path)));
    draft.apply(mergeEdits([...attributes.edits, ...relationships.edits], this, faults), customPaths);
    // Otherwise an unchanged `updatedAt` would tell a caller that a guess at a hidden value was right.
    if (target && attributes.touched.size > 0) draft.touch();
    for (const [field, value] of attributes.custom) {
      await writeCustom(access, field, value, draft.document).catch((error: unknown) => {
        if (!(error instanceof ApiError)) throw error;
        faults.add(error);
      });
    }
    const { visible, touched, lookups } = this;
    await checkPathRules(
      { visible, touched, lookups, sent, before: target?.row, draft, checked: relationships.checked },
      faults,
    );
    if (faults.errors.length > 0 && faults.errors.every(({ status }) => status === 422))
      await this.addValidationFaults();
    faults.throwIfAny();
  }

  /** A store's refusal in public names. */
  explain({ rejections }: RejectedWrite): ApiError[] {
    const { sent, touched, target } = this;
    const errors = explainRejections(rejections, { rules: this, touched, sent: sent?.attributes, row: target?.row });
    if (sent && !sent.isLinkageOnly) return errors;
    // The request has no resource object for a pointer to lead into.
    const source = sent && { pointer: '/data' };
    return errors.map((error) => new ApiError({ ...error.toJSON(), source }));
  }

  private row(): Row {
    return (this.before ??= this.draft.preview());
  }

  /** With some values refused already, the validators still run, so that the client hears of everything at once. */
  private async addValidationFaults(): Promise<void> {
    const failure = await this.draft.validate().catch((error: unknown) => error);
    if (!(failure instanceof RejectedWrite)) return;
    const meet = (first = '', second = ''): boolean =>
      `${first}/`.startsWith(`${second}/`) || `${second}/`.startsWith(`${first}/`);
    // A refused value was not set, so the validators would only add that it is missing.
    const refused = this.faults.errors.map(({ source }) => source?.pointer);
    const hasBeforeSave = hooksOf([this.type], 'beforeSave').length > 0;
    for (const error of this.explain(failure)) {
      const at = error.source?.pointer;
      // `beforeSave` has not run, and may be what fills in the fields that the request did not name.
      const counts = !hasBeforeSave || [...this.touched].some(({ pointer }) => meet(at, pointer));
      if (counts && !refused.some((pointer) => meet(at, pointer))) this.faults.add(error);
    }
  }
}
