import type { ScalarType } from '../../../query/policy';
import { parseScalar } from '../../../query/scalars';
import type { Filter } from '../../adapter';
import { onIds } from '../../id-tests';
import { scalarTypeOf } from '../../shape';
import type { Found, Io, Row, StoreQuery, StoreSelection } from '../../store';
import { idsAt } from '../../to-json';
import { uncached } from '../filter/conditions';
import { explainNearError } from '../runtime/driver-errors';
import { EVERY_ROW, Finder } from './finder';
import { sortThroughJoins } from '../aggregate/join-sort';
import { keepForJudging } from '../filter/judged-values';
import { Distances } from '../aggregate/nearest';
import type { Source } from './read-request';
import { hasStockFind, hasStockMethods } from '../internals/stock-find';

/** Up to this many ids come in one reply. More are streamed, so that their rows are not all held at once. */
const ID_BATCH = 10_000;

export function throwNearError(error: unknown): never {
  throw explainNearError(error);
}

/** The reads that give a model's rows. Each takes one `Finder` or several. */
export class RowReads {
  constructor(private readonly source: Source) {}

  async find(query: StoreQuery, io: Io): Promise<Found> {
    if (query.near) return this.findNear(query, io).catch(throwNearError);
    if (query.joins) return this.findThroughJoins(query, query.joins, io);
    const finder = new Finder(this.source, query, io);
    let rows = await finder.rows();
    if (!query.sort && rows.some(this.misfitTest())) rows = await this.withoutTwins(rows, query, io);
    if (query.hydrate && finder.populations.length > 0) await this.populate(rows, finder);
    const { received, areWatched, selection } = finder.results;
    if (query.paths === 'stored' && !areWatched && !selection && finder.populations.length === 0)
      for (const row of rows) row.isUnaltered = true;
    return {
      rows,
      matched: areWatched ? received?.map(({ key }) => key) : undefined,
      count: (estimate) => finder.commands.count(estimate),
    };
  }

  /** Whether even a read of every row gets a condition, or has its results changed. */
  async areNarrowed(io: Io): Promise<boolean> {
    if (hasStockFind(this.source.model)) return false;
    // A plugin may have replaced `find` or `exec`, and so may a tracer. Only what the query comes to tells them apart.
    const finder = await Finder.dryRun(this.source, EVERY_ROW, io);
    const ownPath = this.source.model.baseModelName ? this.source.discriminator?.path : undefined;
    return finder.results.areWatched || Object.keys(finder.commands.filter).some((path) => path !== ownPath);
  }

  async asRead(row: Row, io: Io): Promise<Row | undefined> {
    const { source } = this;
    keepForJudging(row, 'all', false);
    const isStock = hasStockMethods(source.model);
    if ((isStock && row.isUnaltered) || hasStockFind(source.model)) return row;
    const finder = source.hasPostFind
      ? undefined
      : await (isStock ? Finder.dryRun(source, EVERY_ROW, io) : Finder.dryRunOn(source, row, io));
    if (!finder || finder.results.areWatched) {
      const query = {
        // A plugin's cache may still hold the row as it was.
        rowScope: { conditions: isStock ? [] : [uncached()] },
        filter: this.hasKeys([row.key]),
        paths: 'visible',
        hydrate: true,
        limit: 1,
      } as const;
      return (await this.find(query, io)).rows[0];
    }
    const selected = finder.results.selected(row);
    if (finder.populations.length > 0) await this.populate([selected], finder);
    return selected;
  }

  async collectIds(
    selection: StoreSelection,
    path: string,
    limit: number,
    io: Io,
  ): Promise<{ ids: string[]; rows: number }> {
    const segments = path.split('.');
    const finder = new Finder(this.source, { ...selection, paths: [path], limit: Math.min(limit, ID_BATCH) }, io);
    const first = await finder.rows();
    // Rows that middleware dropped after the read count too, or a read that stopped at its limit would look complete.
    const { length } = finder.results.received ?? first;
    if (length < ID_BATCH)
      return { ids: [...new Set(first.flatMap(({ stored }) => idsAt(stored, segments)))], rows: length };
    const { commands } = finder;
    const total = await commands.count(false, limit);
    if (total >= limit) return { ids: [], rows: total };
    const ids = new Set<string>();
    const options = { ...commands.options, projection: { [path]: 1 }, limit, batchSize: ID_BATCH };
    const cursor = this.source.model.collection.find(commands.filter, options as never);
    try {
      while (ids.size < limit && (await commands.run('find', () => cursor.hasNext()))) {
        for (const raw of cursor.readBufferedDocuments()) for (const id of idsAt(raw, segments)) ids.add(id);
      }
    } finally {
      cursor.close().catch(() => undefined);
    }
    return { ids: [...ids], rows: Math.max(total, ids.size) };
  }

  private async populate(rows: readonly Row[], { commands, populations }: Finder): Promise<void> {
    if (rows.length === 0) return;
    const { session, readPreference, readConcern, maxTimeMS } = commands.options;
    const shared = { maxTimeMS, ...(readPreference && { readPreference }), ...(readConcern && { readConcern }) };
    const documents = rows.map((row) => this.source.documentOf(row));
    // Mongoose passes a document's session on to the models that share its client.
    if (session) for (const document of documents) document.$session(session);
    const paths = populations.map((each) => ({ ...each, options: { ...shared, ...each.options } }));
    await commands.run('populate', () => this.source.model.populate(documents, paths as never));
  }

  private get keyType(): ScalarType {
    const shape = this.source.root.members?.get('_id');
    const type = shape && scalarTypeOf(shape);
    return type === undefined || type === 'enum' ? 'string' : type;
  }

  private hasKeys(keys: readonly string[]): Filter {
    const type = this.keyType;
    const values = keys.flatMap((key) => parseScalar(type, key) ?? []);
    return onIds({ kind: 'in', field: 'id', path: '_id', type, values }, keys);
  }

  /** Tells the rows whose `_id` is text where the schema has another type, or the other way round. */
  private misfitTest(): (row: Row) => boolean {
    const isText = this.keyType === 'string';
    return ({ stored }) => (typeof stored._id === 'string') !== isText;
  }

  /** An import can leave two rows with one id, as text and as an ObjectId. The row of the schema's type wins. */
  private async withoutTwins(found: Row[], query: StoreQuery, io: Io): Promise<Row[]> {
    const { limit } = query;
    const rows =
      found.length < limit ? found : await new Finder(this.source, { ...query, limit: limit * 2 }, io).rows();
    const isMisfit = this.misfitTest();
    const taken = new Set(rows.filter((row) => !isMisfit(row)).map(({ key }) => key));
    return rows.filter((row) => !isMisfit(row) || !taken.has(row.key)).slice(0, limit);
  }

  private async findThroughJoins(query: StoreQuery, joins: NonNullable<StoreQuery['joins']>, io: Io): Promise<Found> {
    const { keys, total } = await sortThroughJoins(this.source, query, joins, io);
    return { rows: await this.inOrder(keys, query, io), matched: keys, count: () => Promise.resolve(total) };
  }

  private async findNear(query: StoreQuery, io: Io): Promise<Found> {
    const measured = await Distances.of(this.source, query, io);
    const count = (): Promise<number> => measured.count();
    if (!query.near?.isOrder) {
      const found = await this.find({ ...query, near: undefined }, io);
      return { ...found, distances: await measured.to(found.rows), count };
    }
    const distances = await measured.page(query);
    const keys = [...distances.keys()];
    return { rows: await this.inOrder(keys, query, io), matched: keys, distances, count };
  }

  /** Reads the rows of a page whose keys an aggregation has chosen. */
  private async inOrder(keys: readonly string[], query: StoreQuery, io: Io): Promise<Row[]> {
    const { rowScope, paths, hydrate, judged, limit } = query;
    const { rows } = await this.find({ filter: this.hasKeys(keys), rowScope, paths, hydrate, judged, limit }, io);
    const byKey = new Map(rows.map((row) => [row.key, row]));
    return keys.flatMap((key) => byKey.get(key) ?? []);
  }
}
