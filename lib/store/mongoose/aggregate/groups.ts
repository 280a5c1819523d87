import { unknownZone, type GroupValue } from '../../../query/groups';
import { conjunctsOf, type Operand } from '../../../query/plan';
import type { Json, Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import { trailOf } from '../../shape';
import type { Group, GroupQuery, StoreGroupKey } from '../../store-queries';
import { idOf, toJson } from '../../to-json';
import { asList } from '../filter/conditions';
import { exactly } from '../filter/ids';
import { shownValue } from '../filter/shown-expressions';
import { Finder } from '../read/finder';
import type { ReadCommands } from '../read/read-commands';
import type { Source } from '../read/read-request';
import { isUnknownZone } from '../runtime/driver-errors';
import { throwNearError } from './near';

/** The first try reads this many rows for each group that is allowed. */
const ROWS_PER_GROUP = 4;
const HOUR_MS = 3_600_000;

/** What the server groups by for one key, and the way from there to the value that is shown. */
interface Column {
  readonly expression: unknown;
  readonly show: (value: unknown) => Json;
}

/** Where clocks go back from 01:00, as in Havana, midnight comes twice. MongoDB may give the second. */
function firstMidnight(midnight: Date, days: Intl.DateTimeFormat): Date {
  const before = new Date(midnight.getTime() - HOUR_MS);
  return !Number.isNaN(before.getTime()) && days.format(before) === days.format(midnight) ? before : midnight;
}

class Grouper {
  constructor(
    private readonly source: Source,
    private readonly query: GroupQuery,
    private readonly commands: ReadCommands,
    /** The stages that choose the rows. */
    private readonly head: readonly Members[],
  ) {}

  async groups(): Promise<Group[]> {
    const { keys, values, mostGroups } = this.query;
    const columns: Column[] = [];
    for (const key of keys) columns.push(key.identify ? await this.byIds(key, key.identify) : this.byValue(key));
    const $group: Members = {
      _id: Object.fromEntries(columns.map(({ expression }, index) => [`key${index}`, expression])),
      count: { $sum: 1 },
    };
    values.forEach(({ path, type, total }, index) => {
      const value = shownValue(this.source, path, type);
      // A sum of 64-bit integers that overflows becomes a double, while a decimal keeps 34 digits.
      const isWideSum = total === 'sum' && trailOf(this.source.root, path)?.at(-1)?.wide;
      $group[`value${index}`] = { [`$${total}`]: isWideSum ? { $toDecimal: value } : value };
    });
    const rows = await this.atMost(mostGroups, 'groups', $group, [{ $sort: { _id: 1 } }]);
    return rows.map((row) => ({
      key: columns.map(({ show }, index) => show((row._id as Members)[`key${index}`])),
      count: Number(row.count),
      values: values.map((value, index) => this.show(value, row[`value${index}`])),
    }));
  }

  private byValue(key: StoreGroupKey): Column {
    const value = shownValue(this.source, key.path, key.type);
    if (!key.period) return { expression: value, show: (found) => this.show(key, found) };
    const { zone } = this.query;
    const days = new Intl.DateTimeFormat('en', { timeZone: zone });
    return {
      expression: {
        $dateTrunc: { date: value, unit: key.period, timezone: { $literal: zone }, startOfWeek: 'monday' },
      },
      show: (start) => toJson(start && firstMidnight(start as Date, days)),
    };
  }

  /** Groups by the place of each stored id in the list of shown ones. So the hidden ids make one group with null. */
  private async byIds({ path }: Operand, identify: NonNullable<StoreGroupKey['identify']>): Promise<Column> {
    const stored = { $let: { vars: { id: { $first: asList(`$${path}`) } }, in: exactly('$$id') } };
    const distinct = (await this.atMost(this.query.mostIds, 'joinRows', { _id: stored })).map(({ _id }) => _id);
    const textOf = (value: unknown): string | undefined => idOf((value as Members).id);
    const shown = await identify([...new Set(distinct.flatMap((value) => textOf(value) ?? []))]);
    const ids = [...new Set(shown.values())];
    const places = new Map<string | undefined, number>(ids.map((id, place) => [id, place]));
    const placeOf = (value: unknown): number | undefined => places.get(shown.get(textOf(value) as string));
    const known = distinct.filter((value) => placeOf(value) !== undefined);
    // An id that is not found has the index -1, which takes the last member.
    const expression = {
      $arrayElemAt: [[...known.map(placeOf), -1], { $indexOfArray: [{ $literal: known }, stored] }],
    };
    return { expression, show: (place) => ids[Number(place)] ?? null };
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
    $group: Members,
    rest: Members[] = [],
  ): Promise<Members[]> {
    const { commands, head, query } = this;
    const stages = [...head, { $group }, { $limit: most + 1 }, ...rest];
    const rows = await commands
      .run('aggregate', () => commands.aggregate(stages, { allowDiskUse: true, batchSize: most + 2 }))
      .catch((error: unknown) => Promise.reject(isUnknownZone(error) ? unknownZone(query.zone) : (error as Error)));
    if (rows.length > most) throw query.tooMany(limit);
    return rows;
  }
}

/** The groups of a selection, in the order of their keys. */
export function groupRows(source: Source, query: GroupQuery, db: DbContext): Promise<Group[]> {
  const groups = readGroups(source, query, db);
  const hasNear = conjunctsOf(query.filter).some((test) => test.kind === 'distance' && test.isNear);
  return hasNear ? groups.catch(throwNearError) : groups;
}

async function readGroups(source: Source, query: GroupQuery, db: DbContext): Promise<Group[]> {
  const { keys, values, mostGroups } = query;
  const shown = [
    ...keys.map((key) => ({ ...key, parameter: 'groupBy' })),
    ...values.map((value) => ({ ...value, parameter: `groupValues[${value.field}]` })),
  ];
  const commands = await Finder.commandsFor(source, query, db, shown);
  if (keys.length > 0) {
    // `$group` reads every row before it gives any. The first few rows are often all, or already make too many groups.
    const few = ROWS_PER_GROUP * mostGroups;
    const groups = await new Grouper(source, query, commands, [{ $limit: few }]).groups();
    if (groups.reduce((rows, { count }) => rows + count, 0) < few) return groups;
  }
  return new Grouper(source, query, commands, []).groups();
}
