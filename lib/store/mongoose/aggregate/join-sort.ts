import { isDeepStrictEqual } from 'node:util';
import { queryFault } from '../../../query/parameters';
import type { Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import type { SortJoin, SortJoins, StoreQuery, StoreRef, StoreSelection } from '../../store-queries';
import { idOf } from '../../to-json';
import { nothing } from '../filter/conditions';
import { Finder } from '../read/finder';
import { ReadCommands } from '../read/read-commands';
import type { Source } from '../read/read-request';
import { isOutOfMemory } from '../runtime/driver-errors';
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

/** Runs `find` middleware to learn the whole filter, since an aggregation would skip it. */
async function sideOf(source: Source, selection: StoreSelection, db: DbContext): Promise<Side> {
  const commands = await Finder.commandsFor(source, selection, db);
  return { commands, collation: await commands.collation() };
}

function reachableSource({ model }: Source, { store, route }: SortJoin): Source {
  const target = store as StoreRef & Partial<Source>;
  if (target.model?.db.getClient() === model.db.getClient() && target.model.db.name === model.db.name)
    return target as Source;
  const detail = `"${route}" is stored in another database, so a sort cannot pass through it. Sort by this type's own fields.`;
  throw queryFault('sort_not_allowed', 'sort', detail, { field: route });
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
  const collation = pipelineCollation(
    primary,
    keys.flatMap((key) => ownerOf(key) ?? []),
    hasTextIds,
  );

  const { options } = primary.commands;
  const stages: (Stage & { isFewer: boolean })[] = [];
  for (const [index, step] of steps.entries()) {
    const { route } = step;
    const target = targets[index] as Source;
    const side = sides.get(route);
    const visible = side ? await filterUnder(collation, side, joins) : nothing();
    // The size only picks a strategy, so it needs neither the session nor the read concern.
    const sizeOptions = { ...options, session: undefined, collation: undefined, readConcern: { level: 'local' } };
    const whole = new ReadCommands(target.model, {}, sizeOptions, db);
    const size = await whole.count(true);
    // With no index, each look-up would read the whole collection. A look-up also asks for its key as text.
    const hasCollation = collation ?? side?.collation ?? target.indexes.hasCollation;
    const isFewer =
      size < total * LOOKUP_COST ||
      !step.store.hasIndex([{ path: step.targetPath, descending: false }], false) ||
      (Boolean(hasCollation) && !(await whole.findsTextByIndex(step.targetPath, collation)));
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

  const commands = isDeepStrictEqual(collation, primary.collation)
    ? primary.commands
    : new ReadCommands(
        source.model,
        await filterUnder(collation, primary, joins),
        { ...options, collation: collation ?? { locale: 'simple' } },
        db,
      );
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
  const rows = await run(!options.session).catch((error: unknown) =>
    isOutOfMemory(error) ? run(false) : Promise.reject(error as Error),
  );
  return { keys: rows.map((row) => idOf(row._id) ?? ''), total };
}
