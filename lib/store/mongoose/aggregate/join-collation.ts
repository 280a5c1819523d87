import { isDeepStrictEqual } from 'node:util';
import type { SortKey } from '../../../query/plan';
import { valueAt, type Members } from '../../../util/json';
import type { SortJoins } from '../../store-queries';
import { listAt } from '../filter/conditions';
import { hashOf } from '../filter/ids';
import type { ReadCommands } from '../read/read-commands';
import { projectionOf } from '../read/read-request';

// A pipeline has one collation, while each type in a sort has its own.

/** The visible rows of one type in a sort. */
export interface Side {
  readonly commands: ReadCommands;
  /** Commands whose filter keeps only the paths that are fixed to given values. Those pick the shard and start an index. */
  readonly fixed: ReadCommands;
  /** The same with only the shard key's paths. Without a cluster the filter is empty, so a count is a quick estimate. */
  readonly shard: ReadCommands;
  readonly shardPaths: readonly string[];
  readonly collation: Members | undefined;
}

export const isText = ({ type }: Pick<SortKey, 'type'>): boolean => type === 'string' || type === 'enum';

/** The collation that all text keys share, and otherwise none. Ids that are text must be compared exactly. */
export function pipelineCollation(primary: Side, textSides: readonly Side[], hasTextIds: boolean): Members | undefined {
  const { collation } = textSides[0] ?? primary;
  const isShared = textSides.every((side) => isDeepStrictEqual(side.collation, collation));
  return isShared && !hasTextIds ? collation : undefined;
}

/** A side's filter for the pipeline. Under another collation it could match other rows, so it then becomes their keys. */
export async function filterUnder(collation: Members | undefined, side: Side, joins: SortJoins): Promise<Members> {
  const { commands } = side;
  if (Object.keys(commands.filter).length === 0 || isDeepStrictEqual(side.collation, collation)) return commands.filter;
  const limit = joins.mostRows + 1;
  // Another shard can hold the same `_id`.
  const paths = ['_id', ...side.shardPaths];
  const projection = projectionOf(paths);
  const rows = await commands.run('find', () => commands.find({ projection, limit, batchSize: limit + 1 }));
  if (rows.length > joins.mostRows) throw joins.tooMany();
  const valuesAt = (path: string): unknown[] => [...new Set(rows.map((row) => valueAt(row, path.split('.')) ?? null))];
  return Object.fromEntries(paths.map((path) => [path, { $in: valuesAt(path) }]));
}

/** An expression that replaces the text in a field with its rank, in the order that the side's own collation gives. */
export async function rankOf(field: string, path: string, { commands }: Side, joins: SortJoins): Promise<Members> {
  const stages = [
    { $project: { text: `$${path}` } },
    { $unwind: '$text' },
    { $match: { text: { $type: 'string' } } },
    { $group: { _id: { text: '$text', exact: hashOf('$text') } } },
    { $group: { _id: '$_id.text', spellings: { $push: '$_id.text' } } },
    { $sort: { _id: 1 } },
    { $limit: joins.mostRows + 1 },
  ];
  const groups = await commands.run('aggregate', () => commands.aggregate(stages, { allowDiskUse: true }));
  if (groups.length > joins.mostRows) throw joins.tooMany();
  const ranks = new Map<string, string>();
  // A rank is text too, so that it keeps its place among values of other types.
  for (const [index, { spellings }] of groups.entries())
    for (const text of spellings as string[])
      ranks.set(text, String(index).padStart(String(groups.length).length, '0'));
  const rank = { $arrayElemAt: [[...ranks.values()], { $indexOfArray: [{ $literal: [...ranks.keys()] }, '$$this'] }] };
  const ranked = { $cond: [{ $eq: [{ $type: '$$this' }, 'string'] }, rank, '$$this'] };
  const all = { $map: { input: listAt(field), in: ranked } };
  return { $let: { vars: { all }, in: { $cond: [{ $isArray: `$${field}` }, '$$all', { $first: '$$all' }] } } };
}
