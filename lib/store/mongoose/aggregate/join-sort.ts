import { isDeepStrictEqual } from 'node:util';
import { sortFault } from '../../../query/parameters';
import { isPlainObject, mapDefined, type Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import type { SortJoin, SortJoins, StoreQuery, StoreRef, StoreSelection } from '../../store-queries';
import { idOf } from '../../to-json';
import { nothing } from '../filter/conditions';
import { Finder } from '../read/finder';
import { ReadCommands } from '../read/read-commands';
import type { Source } from '../read/read-request';
import { isOutOfMemory } from '../runtime/driver-errors';
import { shardKeyOf } from '../runtime/locator';
import { filterUnder, isText, pipelineCollation, rankOf, type Side } from './join-collation';
import { lookUp, merge, type Stage } from './join-stages';

/** One `$lookup` costs about as much as passing this many rows through a `$group`. */
const LOOKUP_COST = 12;

const parentRoute = (route: string): string => route.split('.').slice(0, -1).join('.');

/** What the rows at a route add to the pipeline: the values of their sort keys, and the references for the next steps. */
function carried(route: string, { keys, steps }: SortJoins): Members {
  const fields: Members = {};
  for (const [index, key] of keys.entries())
    if ((key.isCount ? parentRoute(key.route) : key.route) === route)
      fields[`key${index}`] = key.isCount ? { $literal: 0 } : `$${key.path}`;
  steps.forEach((step, index) => parentRoute(step.route) === route && (fields[`reference${index}`] = `$${step.path}`));
  return fields;
}

/** The conditions by which a filter fixes paths to given values, as a tenant's scope does. */
function fixedBy(filter: Members): Members {
  const isFixed = (value: unknown): boolean => !isPlainObject(value) || '$eq' in value || '$in' in value;
  const own = Object.entries(filter).filter(([path, value]) => !/^(\$|_id$)/.test(path) && isFixed(value));
  return Object.assign(Object.fromEntries(own), ...((filter.$and ?? []) as Members[]).map(fixedBy)) as Members;
}

/** Runs `find` middleware to learn the whole filter, since an aggregation would skip it. */
async function sideOf(source: Source, selection: StoreSelection, db: DbContext): Promise<Side> {
  const { model } = source;
  const commands = await Finder.commandsFor(source, selection, db);
  // What these commands read only picks a strategy, so a live query need not follow them.
  const aside = { ...db, beforeRead: undefined };
  const fixed = new ReadCommands(model, fixedBy(commands.filter), commands.options, aside);
  const shardKey = await shardKeyOf(model, db);
  const shardPaths = shardKey === 'unknown' ? Object.keys(fixed.filter) : shardKey;
  // For the same reason, a size needs neither the session nor the read concern.
  const options = { ...commands.options, session: undefined, collation: undefined, readConcern: { level: 'local' } };
  const onShard = Object.entries(fixed.filter).filter(([path]) => shardPaths.includes(path));
  const shard = new ReadCommands(model, Object.fromEntries(onShard), options, aside);
  return { commands, fixed, shard, shardPaths, collation: await fixed.collation() };
}

/** Whether a look-up for each of `total` rows costs less than reading all the targets. */
async function prefersLookUps({ indexes }: Source, side: Side, path: string, total: number, collation?: Members) {
  const { fixed, shard } = side;
  // With no index, each look-up would read every target. A look-up also asks for its key as text.
  if (!indexes.has([{ path, descending: false }], false, Object.keys(fixed.filter))) return false;
  if (total > 0 && (await shard.count(true, total * LOOKUP_COST)) < total * LOOKUP_COST) return false;
  return !(collation ?? side.collation ?? indexes.hasCollation) || fixed.findsTextByIndex(path, collation);
}

function reachableSource({ model }: Source, { store, route }: SortJoin): Source {
  const target = store as StoreRef & Partial<Source>;
  if (target.model?.db.getClient() === model.db.getClient() && target.model.db.name === model.db.name)
    return target as Source;
  const detail = `"${route}" is stored in another database, so a sort cannot pass through it. Sort by this type's own fields.`;
  throw sortFault(detail, route);
}

/** The keys of one page, in an order that passes through relationships, and the total. */
export async function sortThroughJoins(
  source: Source,
  query: StoreQuery,
  joins: SortJoins,
  db: DbContext,
): Promise<{ keys: string[]; total: number }> {
  const { offset = 0, limit } = query;
  const { keys, steps } = joins;
  const targets = steps.map((step) => reachableSource(source, step));
  const primary = await sideOf(source, query, db);
  const total = await primary.commands.count(false);
  if (total > joins.mostRows) throw joins.tooMany();

  // A type that the caller cannot read at all has no side.
  const sides = new Map([['', primary]]);
  for (const [index, { rows, route }] of steps.entries())
    if (rows) sides.set(route, await sideOf(targets[index] as Source, rows, db));
  const ownerOf = (key: (typeof keys)[number]): Side | undefined => (isText(key) ? sides.get(key.route) : undefined);
  const hasTextIds = keys.slice(-1).some(isText) || steps.some(({ keyType }) => keyType === 'string');
  const collation = pipelineCollation(primary, mapDefined(keys, ownerOf), hasTextIds);

  const stages: (Stage & { isFewer: boolean })[] = [];
  for (const [index, step] of steps.entries()) {
    const { route } = step;
    const target = targets[index] as Source;
    const side = sides.get(route);
    const visible = side ? await filterUnder(collation, side, joins) : nothing();
    const isFewer = !side || !(await prefersLookUps(target, side, step.targetPath, total, collation));
    stages.push({
      from: target.model.collection.name,
      reference: `reference${index}`,
      step,
      visible,
      carried: carried(route, joins),
      total: `key${keys.findIndex((key) => key.route === route)}`,
      isFewer,
    });
  }
  const order: Members = {};
  const ranks: Members[] = [];
  for (const [index, key] of keys.entries()) {
    const [field, owner] = [`key${index}`, ownerOf(key)];
    order[field] = key.descending ? -1 : 1;
    if (owner?.collation && !collation) ranks.push({ $set: { [field]: await rankOf(field, key.path, owner, joins) } });
  }
  // Two ids can have one rank.
  if (ranks.length > 0) order._id = 1;

  let { commands } = primary;
  if (!isDeepStrictEqual(collation, primary.collation)) {
    const options = { ...commands.options, collation: collation ?? { locale: 'simple' } };
    commands = new ReadCommands(source.model, await filterUnder(collation, primary, joins), options, db);
  }
  const run = (mayMerge: boolean): Promise<Members[]> => {
    const pipeline = [
      { $project: { _id: 1, ...carried('', joins) } },
      ...stages.flatMap((stage) => (mayMerge && stage.isFewer ? merge : lookUp)(stage)),
      ...ranks,
      { $sort: order },
      { $skip: offset },
      { $limit: limit },
      { $project: { _id: 1 } },
    ];
    return commands.run('aggregate', () => commands.aggregate(pipeline, { allowDiskUse: true, batchSize: limit + 1 }));
  };
  // A transaction takes no `$unionWith`, and the rows of one target can be too many for the server to hold in a group.
  const rows = await run(!commands.options.session).catch((error: unknown) =>
    isOutOfMemory(error) ? run(false) : Promise.reject(error as Error),
  );
  return { keys: rows.map((row) => idOf(row._id) ?? ''), total };
}
