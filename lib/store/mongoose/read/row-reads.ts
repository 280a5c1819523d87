import { isNearTest } from '../../../query/nodes';
import { combine, conjunctsOf } from '../../../query/plan';
import type { DbContext } from '../../db-context';
import { IdPath } from '../../id-path';
import { mayBeSharded, type Row } from '../../row';
import { native } from '../../row-filter';
import { ANY_JSON } from '../../shape';
import type { CollectedIds, Found, SortJoins, StoreQuery, StoreSelection } from '../../store-queries';
import { idsAt } from '../../to-json';
import { sortThroughJoins } from '../aggregate/join-sort';
import { throwNearError } from '../aggregate/near';
import { Distances } from '../aggregate/nearest';
import { keepForJudging } from '../filter/judged-values';
import { hasFindHooks } from '../internals/middleware';
import { hasStockMethods } from '../internals/stock-find';
import { followingReads } from '../runtime/connection';
import { locatorOf, shardKeyOf } from '../runtime/locator';
import { EVERY_ROW, Finder } from './finder';
import type { Source } from './read-request';

/** Up to this many ids come in one reply. More are streamed, so that their rows are not all held at once. */
const ID_BATCH = 10_000;

/** The reads that give a model's rows. Each takes one `Finder` or several. */
export class RowReads {
  private readonly key: IdPath;

  constructor(private readonly source: Source) {
    this.key = new IdPath('id', '_id', source.root.members?.get('_id') ?? ANY_JSON);
  }

  async find(query: StoreQuery, db: DbContext): Promise<Found> {
    if (query.near) return this.findNear(query, db).catch(throwNearError);
    if (query.joins) return this.findThroughJoins(query, query.joins, db);
    const finder = new Finder(this.source, query, db);
    let rows = await finder.rows();
    if (!query.sort && rows.some(this.isMisfit)) rows = await this.withoutTwins(rows, query, db);
    if (query.hydrate && finder.populations.length > 0) await this.populate(rows, finder, db);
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
  async mayHideRows(db: DbContext): Promise<boolean> {
    if (hasFindHooks(this.source.model)) return true;
    if (hasStockMethods(this.source.model)) return false;
    // A plugin may have replaced `find` or `exec`, and so may a tracer. Only what the query comes to tells them apart.
    const finder = await Finder.dryRun(this.source, EVERY_ROW, db);
    const ownPath = this.source.model.baseModelName ? this.source.discriminator?.path : undefined;
    return finder.results.areWatched || Object.keys(finder.commands.filter).some((path) => path !== ownPath);
  }

  async asRead(row: Row, db: DbContext): Promise<Row | undefined> {
    const { source } = this;
    keepForJudging(row, 'all', false);
    const isStock = hasStockMethods(source.model);
    if (isStock && (row.isUnaltered || !hasFindHooks(source.model))) return row;
    const finder = hasFindHooks(source.model, 'post')
      ? undefined
      : await (isStock ? Finder.dryRun(source, EVERY_ROW, db) : Finder.dryRunOn(source, row, db));
    if (!finder || finder.results.areWatched) {
      const filter = native(await locatorOf(source.model, row, db));
      return (await this.find({ ...EVERY_ROW, filter, paths: 'visible', hydrate: true, limit: 1 }, db)).rows[0];
    }
    const selected = finder.results.selected(row);
    if (finder.populations.length > 0) await this.populate([selected], finder, db);
    return selected;
  }

  async collectIds(selection: StoreSelection, path: string, limit: number, db: DbContext): Promise<CollectedIds> {
    const segments = path.split('.');
    const finder = new Finder(this.source, { ...selection, paths: [path], limit: Math.min(limit, ID_BATCH) }, db);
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
        for (const values of cursor.readBufferedDocuments()) for (const id of idsAt(values, segments)) ids.add(id);
      }
    } finally {
      cursor.close().catch(() => undefined);
    }
    return { ids: [...ids], rows: Math.max(total, ids.size) };
  }

  private async populate(rows: readonly Row[], { commands, populations }: Finder, db: DbContext): Promise<void> {
    if (rows.length === 0) return;
    const { session, readPreference, readConcern, maxTimeMS } = commands.options;
    const shared = { maxTimeMS, ...(readPreference && { readPreference }), ...(readConcern && { readConcern }) };
    const documents = rows.map((row) => this.source.documentOf(row));
    // Mongoose passes a document's session on to the models that share its client.
    if (session) for (const document of documents) document.$session(session);
    const paths = populations.map((each) => ({ ...each, options: { ...shared, ...each.options } }));
    const { model } = this.source;
    await commands.run('populate', () => followingReads(model, db, () => model.populate(documents, paths as never)));
  }

  /** Whether a row's `_id` is text where the schema has another type, or the other way round. */
  private readonly isMisfit = ({ stored }: Row): boolean =>
    (typeof stored._id === 'string') !== (this.key.type === 'string');

  /** An import can leave two rows with one id, as text and as an ObjectId. The row of the schema's type wins. */
  private async withoutTwins(found: Row[], query: StoreQuery, db: DbContext): Promise<Row[]> {
    const { limit } = query;
    const rows =
      found.length < limit ? found : await new Finder(this.source, { ...query, limit: limit * 2 }, db).rows();
    const { isMisfit } = this;
    const taken = new Set(rows.filter((row) => !isMisfit(row)).map(({ key }) => key));
    return rows.filter((row) => !isMisfit(row) || !taken.has(row.key)).slice(0, limit);
  }

  private async findThroughJoins(query: StoreQuery, joins: SortJoins, db: DbContext): Promise<Found> {
    const { keys, total } = await sortThroughJoins(this.source, query, joins, db);
    return { rows: await this.inOrder(keys, query, db), matched: keys, count: () => Promise.resolve(total) };
  }

  private async findNear(query: StoreQuery, db: DbContext): Promise<Found> {
    const measured = await Distances.of(this.source, query, db);
    const count = (): Promise<number> => measured.count();
    if (!query.near?.isOrder) {
      const found = await this.find({ ...query, near: undefined }, db);
      return { ...found, distances: await measured.to(found.rows), count };
    }
    const distances = await measured.page(query);
    const keys = [...distances.keys()];
    return { rows: await this.inOrder(keys, query, db), matched: keys, distances, count };
  }

  /** Reads the rows of a page whose keys an aggregation has chosen. */
  private async inOrder(keys: readonly string[], query: StoreQuery, db: DbContext): Promise<Row[]> {
    const { rowScope, paths, hydrate, judged } = query;
    // Another shard's row may have one of the keys. The filter keeps it out, or else both are given, for the caller to refuse.
    const isSharded = mayBeSharded(await shardKeyOf(this.source.model, db));
    const tests = isSharded ? conjunctsOf(query.filter).filter((test) => !isNearTest(test)) : [];
    const filter = combine('and', [this.key.holdsOneOf(keys), ...tests]);
    const { rows } = await this.find({ filter, rowScope, paths, hydrate, judged, limit: query.limit + 1 }, db);
    const places = new Map(keys.map((key, place) => [key, place]));
    const placeOf = ({ key }: Row): number => places.get(key) ?? -1;
    return rows.filter((row) => placeOf(row) >= 0).sort((a, b) => placeOf(a) - placeOf(b));
  }
}
