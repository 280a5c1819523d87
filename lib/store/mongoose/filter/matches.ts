import type { Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import { mayBeSharded, Row } from '../../row';
import { idOf } from '../../to-json';
import { EVERY_ROW, Finder } from '../read/finder';
import type { Source } from '../read/read-request';
import { command, whenConnected } from '../runtime/connection';
import { locatorOf, shardKeyOf } from '../runtime/locator';
import { castCondition, castConditions, pathsIn } from './conditions';
import { judge } from './judge';
import { pick, valuesToJudge } from './judged-values';

/** Half of what one command can hold. */
const MOST_BYTES = 8_000_000;

/** Has the server judge rows that it need not store. It gives the keys of those that pass. */
async function passingOnServer(
  source: Source,
  rows: readonly Members[],
  filter: Members,
  /** A whole or a judged row. On a sharded cluster, the command goes to its shard alone. */
  near: Members,
  context: DbContext,
): Promise<Set<string>> {
  const { model } = source;
  // No stored row is read, so a live query has nothing to follow.
  const db = { ...context, beforeRead: undefined };
  await whenConnected(model, db);
  // The command is on the collection, so it needs no other rights and has the collection's default collation.
  // The first stages give one document even when the collection is empty, and the rows then take its place.
  // An auto-encrypting client refuses `$facet`. It allows `$collStats`, which needs one more right and no transaction.
  const encrypts = Boolean(model.db.getClient().options.autoEncryption);
  const onItsShard = mayBeSharded(await shardKeyOf(model, db))
    ? [{ $match: await locatorOf(model, new Row('', near), db) }]
    : [];
  const pipeline = [
    ...(encrypts
      ? [{ $collStats: {} }, { $limit: 1 }]
      : [...onItsShard, { $limit: 1 }, { $facet: { rows: [{ $count: 'rows' }] } }]),
    { $replaceWith: { rows: { $literal: rows } } },
    { $unwind: '$rows' },
    { $replaceWith: '$rows' },
    { $match: filter },
    { $project: { _id: 1 } },
  ];
  // `find` middleware may choose the collation.
  const { options } = await Finder.commandsFor(source, EVERY_ROW, db);
  const outside = encrypts && { session: undefined, readConcern: { level: 'local' } };
  const start = (): Promise<Members[]> =>
    model.collection.aggregate(pipeline, { ...options, ...outside, batchSize: rows.length + 1 } as never).toArray();
  return new Set((await command(model, db, 'aggregate', filter, start)).map(({ _id }) => idOf(_id) ?? ''));
}

/** Whether a row, stored or not, would be found by a `find` with these conditions. */
export async function matches(
  source: Source,
  { stored }: Row,
  conditions: readonly unknown[],
  db: DbContext,
): Promise<boolean> {
  const { model } = source;
  const filter = castConditions(model, conditions);
  return (
    judge(filter, stored) ??
    (await passingOnServer(source, [pick(stored, pathsIn(model, conditions))], filter, stored, db)).size > 0
  );
}

/** The rows that met a condition when they were read. Undefined where one lacks the values to tell, or they are too large to send. */
export async function matching(
  source: Source,
  rows: readonly Row[],
  condition: unknown,
  db: DbContext,
): Promise<Row[] | undefined> {
  const { model } = source;
  const filter = castCondition(model, condition);
  const paths = pathsIn(model, [condition]);
  const passing: Row[] = [];
  const open: Row[] = [];
  const openValues: Members[] = [];
  for (const row of rows) {
    const values = valuesToJudge(row, paths);
    if (!values) return undefined;
    const verdict = judge(filter, values);
    if (verdict) passing.push(row);
    if (verdict !== undefined) continue;
    open.push(row);
    openValues.push(pick(values, paths));
  }
  if (open.length === 0) return passing;
  if (model.base.mongo.BSON.calculateObjectSize({ openValues }) > MOST_BYTES) return undefined;
  const keys = await passingOnServer(source, openValues, filter, valuesToJudge(open[0] as Row, paths) ?? {}, db);
  return passing.concat(open.filter(({ key }) => keys.has(key)));
}
