import { isDeepStrictEqual } from 'node:util';
import { sortFault } from '../../../query/parameters';
import { copyDeep, valueAt, type Members } from '../../../util/json';
import { Row } from '../../row';
import type { StoreQuery } from '../../store-queries';
import { idOf } from '../../to-json';
import { keepForJudging } from '../filter/judged-values';
import { isDocument, isPopulated } from '../internals/document';
import type { AnyDocument, ClientSession } from '../types';
import { valuesIn } from '../values/document-encoder';
import { SelectedRow, type MiddlewareSelect } from './middleware-select';
import type { Source } from './read-request';

/** A row as it went into the middleware after the read, and the values that its document had then. */
interface Fetched {
  readonly row: Row;
  readonly hydrated: Members | undefined;
}

/** Carries what the database gave through the middleware after a read, and makes rows of what comes out. */
export class Results {
  /** What middleware chose with `select`. */
  selection: MiddlewareSelect | undefined;
  /** Transforms or `post('find')` middleware get the results, or a plugin has replaced them. */
  areWatched = false;
  /** The rows that the database gave, before middleware could drop any. */
  received: Row[] | undefined;
  private handedOn: object[] | undefined;
  /** By the object that middleware got and, for copies that it makes, by key. A key that two rows hold leads to neither. */
  private fetched: Map<object | string, Fetched | undefined> | undefined;

  constructor(
    private readonly source: Source,
    private readonly request: StoreQuery,
  ) {}

  /** A row without the paths that middleware deselected. */
  selected(row: Row): Row {
    const { selection, source } = this;
    if (!selection) return row;
    return new SelectedRow(row.key, selection.applyTo(source.root, row.values) as Members, row.stored, selection);
  }

  /** Middleware gets documents, unless it has asked for a lean query itself. */
  receive(fetchedRows: readonly Members[], wantsDocuments: boolean, session: ClientSession | undefined): object[] {
    const { request, source, areWatched } = this;
    const keepsStored = request.paths === 'stored' || (areWatched && request.between !== undefined);
    const rows = fetchedRows.map((values) =>
      this.selected(new Row(idOf(values._id) ?? '', values, keepsStored ? copyDeep(values) : values)),
    );
    this.received = rows;
    if (request.judged) for (const row of rows) keepForJudging(row, request.judged, !keepsStored);
    if (!areWatched) return (this.handedOn = rows.map(({ values }) => values));
    this.fetched = new Map();
    return rows.map((row) => {
      const document = wantsDocuments ? source.documentOf(row) : undefined;
      if (session) document?.$session(session);
      this.remember(row, document);
      return document ?? row.values;
    });
  }

  rowsOf(results: readonly (Members | AnyDocument)[]): Row[] {
    const { received = [] } = this;
    const isUntouched =
      results === this.handedOn &&
      results.length === received.length &&
      received.every(({ values }, index) => values === results[index]);
    if (!isUntouched) {
      this.areWatched = true;
      if (!this.fetched) for (const row of received) this.remember(row, undefined);
    }
    const rows = isUntouched ? received : results.map((result) => this.rowAfterMiddleware(result));
    if (this.request.between && (this.areWatched || this.selection)) this.checkCursorKeys(rows);
    return rows;
  }

  private remember(row: Row, document: AnyDocument | undefined): void {
    const fetched = (this.fetched ??= new Map<object | string, Fetched | undefined>());
    const entry = { row, hydrated: document && valuesIn(document) };
    fetched.set(document ?? row.values, entry).set(row.key, fetched.has(row.key) ? undefined : entry);
  }

  private rowAfterMiddleware(result: Members | AnyDocument): Row {
    const { row, hydrated } = this.fetched?.get(result) ?? this.fetched?.get(idOf(result._id) ?? '') ?? {};
    // A document has no `_id` where the stored one could not be cast.
    const key = idOf(result._id) ?? row?.key ?? '';
    if (row?.values === result) return row;
    let values = isDocument(result) ? valuesIn(result) : result;
    if (row && hydrated && isDocument(result)) {
      // Only what middleware changed is taken, since a document also holds defaults and casts.
      const now = values;
      values = { ...row.values };
      for (const name of new Set([...Object.keys(hydrated), ...Object.keys(now)]))
        if (!isDeepStrictEqual(now[name], hydrated[name]) && !isPopulated(result, name))
          values[name] = now[name] ?? null;
    }
    const changed = new SelectedRow(key, values, row?.stored ?? values, this.selection);
    if (row?.document === result) changed.document = result;
    return changed;
  }

  /** A cursor holds stored values, so it would give away what middleware keeps back. */
  private checkCursorKeys(rows: readonly Row[]): void {
    for (const { field, path } of this.request.sort ?? []) {
      const at = (row: Members): unknown => valueAt(row, path.split('.')) ?? null;
      if (field === 'id' || rows.every(({ values, stored }) => isDeepStrictEqual(at(values), at(stored)))) continue;
      const detail = `Cursor pages cannot follow "${field}", which is not shown as it is stored. Sort in another way, or page by number.`;
      throw sortFault(detail, field);
    }
  }
}
