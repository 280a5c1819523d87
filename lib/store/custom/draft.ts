import { isDeepStrictEqual } from 'node:util';
import { copyDeep, isArray, type Members } from '../../util/json';
import { RejectedWrite, type Adapter, type Rejection } from '../adapter';
import type { DbContext } from '../db-context';
import { StaleWrite, type Draft, type Edit, type Reloaded } from '../draft';
import { joinGuards, type Guard, type Row } from '../row';

interface Host {
  rowOf(record: Members): Row;
  run<Result>(operation: string, filter: unknown, start: () => Promise<Result>, db: DbContext): Promise<Result>;
}

function edited(current: unknown, edit: Edit): unknown {
  if (edit.kind === 'set') return edit.value ?? null;
  const members = isArray(current) ? current : [];
  return edit.elements.map((each) => ('keep' in each ? members[each.keep] : each.value));
}

/** A write to an adapter's record. Hooks change a plain copy of it. */
export class AdapterDraft implements Draft {
  readonly document: Members;
  readonly isSaved = false;
  readonly hasWrittenItself = false;
  /** An action has held the document, and may have worked its new values out from the old ones. */
  private guardsChanges = false;
  private readonly touched = new Set<string>();
  /** Arrays are rewritten whole, so they must not have changed meanwhile. */
  private readonly rewritten: string[] = [];

  constructor(
    private readonly host: Host,
    private readonly adapter: Adapter,
    readonly row: Row | null,
    private readonly db: DbContext,
  ) {
    this.document = copyDeep(row?.stored ?? {});
  }

  seed(path: string, value: unknown): void {
    this.document[path] = value;
  }

  apply(edits: readonly Edit[]): void {
    for (const edit of edits) {
      this.document[edit.path] = edited(this.document[edit.path], edit);
      this.touched.add(edit.path);
      if (edit.kind !== 'set' || edit.isRewrite) this.rewritten.push(edit.path);
    }
  }

  touch(): void {
    // Every edit is sent, equal or not.
  }

  runUserCode(code: () => Promise<void>): Promise<void> {
    this.guardsChanges = true;
    return code();
  }

  reload(): Promise<Reloaded> {
    return Promise.resolve({ row: this.row ?? undefined, rivalPaths: [] });
  }

  async lock(): Promise<void> {
    // An adapter has no transactions.
  }

  preview(): Row {
    return this.host.rowOf({ ...this.document });
  }

  validate(): Promise<void> {
    const rejections: Rejection[] = [];
    for (const [path, { required, values }] of Object.entries(this.adapter.paths)) {
      const value = this.document[path] ?? null;
      // A rule that the stored record already breaks does not block a change to other paths.
      if (this.row && !this.touched.has(path) && isDeepStrictEqual(value, this.row.stored[path] ?? null)) continue;
      if (value === null && required) rejections.push({ path, reason: 'required' });
      if (value === null || !values || [value].flat().every((each) => values.includes(each as string))) continue;
      rejections.push({ path, reason: 'invalid', message: `It must be one of ${values.join(', ')}.` });
    }
    return rejections.length > 0 ? Promise.reject(new RejectedWrite(rejections)) : Promise.resolve();
  }

  async save(guard: Guard, approve: (result: Row) => Promise<void> | undefined): Promise<Row> {
    await this.validate();
    await approve(this.preview());
    const { host, adapter, row, db } = this;
    const isChange = ([path, value]: [string, unknown]): boolean =>
      Object.hasOwn(adapter.paths, path) && (this.touched.has(path) || !isDeepStrictEqual(value, row?.stored[path]));
    const changes = Object.fromEntries(Object.entries(this.document).filter(isChange));
    if (!row) return host.rowOf(await host.run('create', null, () => adapter.create(changes), db));
    if (Object.keys(changes).length === 0) return row;
    const expected = this.expected(joinGuards(guard, this.guardsChanges ? Object.keys(changes) : this.rewritten));
    const record = await host.run('update', expected, () => adapter.update(expected, changes), db);
    if (!record) throw new StaleWrite();
    return host.rowOf(record);
  }

  async remove(guard: Guard): Promise<void> {
    const expected = this.expected(guard);
    if (!(await this.host.run('remove', expected, () => this.adapter.remove(expected), this.db)))
      throw new StaleWrite();
  }

  private expected(guard: Guard): Members {
    const paths = guard === 'all' ? Object.keys(this.adapter.paths) : [this.adapter.key, ...guard];
    return Object.fromEntries(paths.map((path) => [path, this.row?.stored[path] ?? null]));
  }
}
