import type { Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import type { Row } from '../../row';
import type { StoreQuery } from '../../store-queries';
import { idOf } from '../../to-json';
import { allOf } from '../filter/conditions';
import { hashOf } from '../filter/ids';
import { hasPlace } from '../filter/places';
import { Finder } from '../read/finder';
import { ReadCommands } from '../read/read-commands';
import type { Source } from '../read/read-request';
import { DISTANCE, geoNearStage, nearIn } from './near';

/** Rows that are read past the end of a page, to put those at the same distance in order with no second command. */
const SPARE_ROWS = 20;

/** The distances of a read whose filter has `=near=`. */
export class Distances {
  private constructor(
    private readonly commands: ReadCommands,
    private readonly db: DbContext,
  ) {}

  static async of(source: Source, query: StoreQuery, db: DbContext): Promise<Distances> {
    const shown = query.near ? [{ ...query.near.place, parameter: 'filter' }] : [];
    return new Distances(await Finder.commandsFor(source, query, db, shown), db);
  }

  /** The distance of each row of a page, nearest first, by key. It reads no further than the page's own distance. */
  async page({ sort = [], offset = 0, limit }: StoreQuery): Promise<Map<string, number>> {
    const ordered = [
      // A collation can call two ids equal.
      { $project: { [DISTANCE]: 1, id: `$${sort[0]?.path ?? '_id'}`, hash: hashOf('$_id') } },
      { $sort: { [DISTANCE]: 1, id: 1, hash: 1 } },
      { $skip: offset },
    ];
    const most = Math.min(offset + limit + SPARE_ROWS, Number.MAX_SAFE_INTEGER);
    let rows = await this.run({}, [{ $limit: most }, ...ordered], limit + SPARE_ROWS);
    const edge = Number(rows[limit - 1]?.[DISTANCE]);
    if (rows.length === limit + SPARE_ROWS && Number(rows.at(-1)?.[DISTANCE]) === edge) {
      // More rows may tie at the page's edge. The extra millimetre keeps rounding from leaving them out.
      const radius = Number(geoNearStage(this.commands.filter)?.maxDistance ?? Infinity);
      rows = await this.run({ maxDistance: Math.min(edge + 0.001, radius) }, [...ordered, { $limit: limit }], limit);
    }
    return byKey(rows.slice(0, limit));
  }

  /** The distances of rows that were read in another order. */
  async to(rows: readonly Row[]): Promise<Map<string, number>> {
    if (rows.length === 0) return new Map();
    const query = allOf([
      nearIn(this.commands.filter)?.rest ?? {},
      { _id: { $in: rows.map(({ stored }) => stored._id) } },
    ]);
    return byKey(await this.run({ query }, [{ $project: { [DISTANCE]: 1 } }], rows.length));
  }

  /** With no radius, every row that has a place counts, and nothing needs to be measured. */
  count(): Promise<number> {
    const { model, filter, options } = this.commands;
    const near = nearIn(filter);
    if (!near || geoNearStage(filter)?.maxDistance !== undefined) return this.commands.count(false);
    return new ReadCommands(model, allOf([near.rest, hasPlace(near.path)]), options, this.db).count(false);
  }

  private run(changes: Members, stages: readonly Members[], rows: number): Promise<Members[]> {
    const { commands } = this;
    const pipeline = [{ $geoNear: { ...geoNearStage(commands.filter), ...changes } }, ...stages];
    return commands.run('aggregate', () => commands.pipeline(pipeline, { allowDiskUse: true, batchSize: rows + 1 }));
  }
}

const byKey = (rows: readonly Members[]): Map<string, number> =>
  new Map(rows.map((row) => [idOf(row._id) ?? '', Number(row[DISTANCE])]));
