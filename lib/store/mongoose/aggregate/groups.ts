import { parameterOf, unknownZone, type GroupValue, type Period } from '../../../query/groups';
import { isNearTest } from '../../../query/nodes';
import { conjunctsOf, type Operand } from '../../../query/plan';
import type { Json, Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import { trailOf } from '../../shape';
import type { Group, GroupQuery, StoreGroupKey } from '../../store-queries';
import { idOf, toJson } from '../../to-json';
import { asList } from '../filter/conditions';
import { exactly } from '../filter/ids';
import { shownElements, shownValue, valuesAt } from '../filter/shown-expressions';
import { Finder } from '../read/finder';
import type { ReadCommands } from '../read/read-commands';
import type { Source } from '../read/read-request';
import { isUnknownZone } from '../runtime/driver-errors';
import { throwNearError } from './near';

/** The first try reads this many rows for each group that is allowed. */
const ROWS_PER_GROUP = 4;
const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
/** Where a row holds one element of an array while it is grouped. */
const SPARE_PATH = '__element';

/** What the server groups by for one key, and the way from there to the value that is shown. */
interface Column {
  /** The expression for the key, given that for one value of the row. */
  readonly keyOf: (value: unknown) => unknown;
  /** The key of a row that has no value. */
  readonly none: unknown;
  readonly show: (key: unknown) => Json;
}

/** Where clocks go back from 01:00, as in Havana, midnight comes twice. MongoDB may give the second. */
function firstMidnight(midnight: Date, days: Intl.DateTimeFormat): Date {
  const before = new Date(midnight.getTime() - HOUR_MS);
  return !Number.isNaN(before.getTime()) && days.format(before) === days.format(midnight) ? before : midnight;
}

/** MongoDB counts hours from the year 2000, which is wrong in a zone that has since moved by part of one. */
function startOf(unit: Period, date: unknown, timezone: unknown): Members {
  if (unit !== 'hour') return { $dateTrunc: { date, unit, timezone, startOfWeek: 'monday' } };
  const minutes = { $multiply: [{ $minute: { date, timezone } }, MINUTE_MS] };
  return { $subtract: [{ $dateTrunc: { date, unit: 'minute' } }, minutes] };
}

/** The stages that repeat a row for each member of a list, and keep it once where the list is empty. */
const spread = (path: string, list: unknown): Members[] => [
  { $set: { [path]: list } },
  { $unwind: { path: `$${path}`, preserveNullAndEmptyArrays: true } },
];

class Grouper {
  constructor(
    private readonly source: Source,
    private readonly query: GroupQuery,
    private readonly commands: ReadCommands,
    /** The stages that choose the rows. */
    private readonly head: readonly Members[],
  ) {}

  async groups(): Promise<Group[]> {
    const { keys, values } = this.query;
    const columns: Column[] = [];
    const spreads: Members[] = [];
    const $group: Members = { _id: {}, count: { $sum: 1 } };
    for (const [index, key] of keys.entries()) {
      const column = key.identify ? await this.byIds(key, key.identify) : this.byValue(key);
      const { keyOf, none } = column;
      const spare = `${SPARE_PATH}${index}`;
      columns.push(column);
      ($group._id as Members)[`key${index}`] = key.isMany ? { $ifNull: [`$${spare}`, none] } : keyOf(this.valueOf(key));
      if (!key.isMany) continue;
      const each = { $map: { input: this.valueOf(key), as: 'element', in: keyOf('$$element') } };
      spreads.push(...spread(spare, { $setDifference: [each, [none]] }));
    }
    values.forEach(({ path, type, total }, index) => {
      const value = shownValue(this.source, path, type);
      // A sum of 64-bit integers that overflows becomes a double, while a decimal keeps 34 digits.
      const isWideSum = total === 'sum' && trailOf(this.source.root, path)?.at(-1)?.wide;
      $group[`value${index}`] = { [`$${total}`]: isWideSum ? { $toDecimal: value } : value };
    });
    const rows = await this.inOrder([...spreads, { $group }]);
    return rows.map((row) => ({
      key: columns.map(({ show }, index) => show((row._id as Members)[`key${index}`])),
      count: Number(row.count),
      values: values.map((value, index) => this.show(value, row[`value${index}`])),
    }));
  }

  /** The value of a key in one row, or the list of them. Ids are taken as they are stored. */
  private valueOf({ path, type, isMany, identify }: StoreGroupKey): unknown {
    if (!isMany) return identify ? { $first: asList(`$${path}`) } : shownValue(this.source, path, type);
    return identify ? valuesAt(this.source, '$$ROOT', '', path) : shownElements(this.source, path, type);
  }

  private byValue(key: StoreGroupKey): Column {
    const { period } = key;
    if (!period) return { keyOf: (value) => value, none: null, show: (found) => this.show(key, found) };
    const { zone } = this.query;
    const days =
      period === 'minute' || period === 'hour' ? undefined : new Intl.DateTimeFormat('en', { timeZone: zone });
    return {
      keyOf: (date) => startOf(period, date, { $literal: zone }),
      none: null,
      show: (start) => toJson(start && days ? firstMidnight(start as Date, days) : start),
    };
  }

  /** Groups by the place of each stored id in the list of shown ones. So the hidden ids make one group with null. */
  private async byIds(key: StoreGroupKey, identify: NonNullable<StoreGroupKey['identify']>): Promise<Column> {
    const stored = (id: unknown): Members => ({ $let: { vars: { id }, in: exactly('$$id') } });
    const stages = key.isMany
      ? [...spread(SPARE_PATH, this.valueOf(key)), { $group: { _id: stored(`$${SPARE_PATH}`) } }]
      : [{ $group: { _id: stored(this.valueOf(key)) } }];
    const distinct = (await this.atMost(this.query.mostIds, 'joinRows', stages)).map(({ _id }) => _id);
    const textOf = (value: unknown): string | undefined => idOf((value as Members).id);
    const shown = await identify([...new Set(distinct.flatMap((value) => textOf(value) ?? []))]);
    const ids = [...new Set(shown.values())];
    const places = new Map<string | undefined, number>(ids.map((id, place) => [id, place]));
    const placeOf = (value: unknown): number | undefined => places.get(shown.get(textOf(value) as string));
    const known = distinct.filter((value) => placeOf(value) !== undefined);
    // An id that is not found has the index -1, which takes the last member.
    const keyOf = (id: unknown): Members => ({
      $arrayElemAt: [[...known.map(placeOf), -1], { $indexOfArray: [{ $literal: known }, stored(id)] }],
    });
    return { keyOf, none: -1, show: (place) => ids[Number(place)] ?? null };
  }

  private async inOrder(stages: readonly Members[]): Promise<Members[]> {
    const { keys, values, order, limit, mostGroups, mostIds, tooMany } = this.query;
    const $sort: Members = {};
    for (const { by, descending } of order) {
      const path =
        by === 'count'
          ? by
          : 'total' in by
            ? `value${values.indexOf(by)}`
            : `_id.key${keys.findIndex(({ field }) => field === by.field)}`;
      $sort[path] ??= descending ? -1 : 1;
    }
    $sort._id = 1;
    if (limit === undefined) return this.atMost(mostGroups, 'groups', stages, [{ $sort }]);
    const counted = [{ $limit: mostIds + 1 }, { $setWindowFields: { output: { ranked: { $count: {} } } } }];
    const rows = await this.atMost(mostGroups, 'groups', [...stages, ...counted, { $sort }, { $limit: limit }]);
    if (Number(rows[0]?.ranked) > mostIds) throw tooMany('joinRows');
    return rows;
  }

  private show({ path, type, total }: Operand & Partial<GroupValue>, value: unknown): Json {
    if (value === null || value === undefined) return null;
    const isWide = total !== 'avg' && trailOf(this.source.root, path)?.at(-1)?.wide;
    if (type === 'decimal' || isWide) return (value as { toString(): string }).toString();
    return toJson(type === 'int' || type === 'float' ? Number(value) : value);
  }

  private async atMost(
    most: number,
    limit: 'groups' | 'joinRows',
    grouping: readonly Members[],
    rest: Members[] = [],
  ): Promise<Members[]> {
    const { commands, head, query } = this;
    const stages = [...head, ...grouping, { $limit: most + 1 }, ...rest];
    const rows = await commands
      .run('aggregate', () => commands.aggregate(stages, { allowDiskUse: true, batchSize: most + 2 }))
      .catch((error: unknown) => Promise.reject(isUnknownZone(error) ? unknownZone(query.zone) : (error as Error)));
    if (rows.length > most) throw query.tooMany(limit);
    return rows;
  }
}

/** The groups of a selection, in their order. */
export function groupRows(source: Source, query: GroupQuery, db: DbContext): Promise<Group[]> {
  const groups = readGroups(source, query, db);
  const hasNear = conjunctsOf(query.filter).some(isNearTest);
  return hasNear ? groups.catch(throwNearError) : groups;
}

async function readGroups(source: Source, query: GroupQuery, db: DbContext): Promise<Group[]> {
  const { keys, values, limit, mostGroups } = query;
  const shown = [
    ...keys.map((key) => ({ ...key, parameter: 'groupBy' })),
    ...values.map((value) => ({ ...value, parameter: parameterOf(value) })),
  ];
  const commands = await Finder.commandsFor(source, query, db, shown);
  if (keys.length > 0 && limit === undefined) {
    // `$group` reads every row before it gives any. The first few rows are often all, or already make too many groups.
    const few = ROWS_PER_GROUP * mostGroups;
    const groups = await new Grouper(source, query, commands, [{ $limit: few }]).groups();
    if (groups.reduce((rows, { count }) => rows + count, 0) < few) return groups;
  }
  return new Grouper(source, query, commands, []).groups();
}
