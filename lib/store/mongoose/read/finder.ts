import { isDeepStrictEqual } from 'node:util';
import type { PopulateOptions } from 'mongoose';
import { fieldFault } from '../../../query/parameters';
import { copyDeep, type Members } from '../../../util/json';
import type { AnnouncedRead } from '../../changes';
import { within } from '../../command';
import type { DbContext } from '../../db-context';
import type { Row } from '../../row';
import { trailOf } from '../../shape';
import type { StoreQuery, StoreSelection } from '../../store-queries';
import { nearIn } from '../aggregate/near';
import { nothing, uncached } from '../filter/conditions';
import { withBoundsForAnyCollation } from '../filter/index-bounds';
import { hasFindHooks } from '../internals/middleware';
import { unobserved } from '../internals/observed-commands';
import { internalsOf } from '../internals/query';
import { hasPluginExec, hasStockMethods } from '../internals/stock-find';
import { announceRead, command, followingReads } from '../runtime/connection';
import { explainReadError } from '../runtime/driver-errors';
import { sessionFor } from '../runtime/transactions';
import type { AnyDocument, AnyQuery } from '../types';
import { MiddlewareSelect } from './middleware-select';
import { orderOf, stagesWithTies, type Order } from './order';
import { ReadCommands, sharedOptions } from './read-commands';
import {
  conditionsOf,
  positionOf,
  projectionOf,
  startQuery,
  windowOf,
  type HandlerWindow,
  type Source,
  type Window,
} from './read-request';
import { Results } from './results';
import { addTo, showConditions, takeOtherConditions } from './shown-conditions';

/** The options of a query that a read decides on itself. Any other one goes to the driver as middleware set it. */
const OWN_OPTIONS = new Set(
  'limit skip sort batchSize projection populate maxTimeMS collation session readConcern readPreference'.split(' '),
);

/** A field whose stored value shows in the result of an aggregation, and the parameter that asks for it. */
interface Disclosed {
  readonly field: string;
  readonly path: string;
  readonly parameter: string;
}

/** Stands in for the database, so that a read sends no command. */
interface DryRun {
  /** It must match no row. Middleware sees it, so a cache stays right. */
  readonly condition: Members;
  /** Undefined where only the query matters. A plugin's `exec` then gets no result, which it could cache. */
  readonly rows: Members[] | undefined;
}

export const EVERY_ROW: StoreSelection = { filter: null, rowScope: { conditions: [] } };

/** No cache answers this one before the middleware has run. */
const uncachedDryRun = (rows?: Members[]): DryRun => ({ condition: { ...nothing(), ...uncached() }, rows });

function otherOptions(options: Members): Members | undefined {
  let others: Members | undefined;
  for (const name in options) if (!OWN_OPTIONS.has(name)) (others ??= {})[name] = options[name];
  return others;
}

/**
 * One read of a model. It starts with the model's own `find`, so that plugins, middleware and `query` handlers all shape it.
 * Only Mongoose's last step is replaced: the request's conditions are added there, where nothing can widen them any more.
 */
export class Finder {
  /** What middleware asked to populate. It is held back, since it would replace the stored references. */
  populations: PopulateOptions[] = [];
  readonly results: Results;

  private readonly query: AnyQuery;
  private readonly conditions: Members[];
  private readonly shown: Members | undefined;
  private readonly handlers: HandlerWindow;
  private readonly startsCollated: boolean;
  private order: Order;
  private position: Members[];
  private window: Window;
  private settled: ReadCommands | undefined;
  private wasStopped = false;
  private announced: AnnouncedRead | undefined;

  constructor(
    private readonly source: Source,
    private readonly request: StoreQuery,
    private readonly db: DbContext,
    private readonly dryRun?: DryRun,
  ) {
    const { model, indexes } = source;
    const { query, conditions } = startQuery(source, request.rowScope);
    const options = query.getOptions() as Members;
    const session = sessionFor(model, db);
    this.query = query;
    this.results = new Results(source, request);
    this.conditions = [...conditions, ...conditionsOf(source, request)];
    this.handlers = { sort: options.sort, skip: options.skip, limit: options.limit } as HandlerWindow;
    this.startsCollated = Boolean(options.collation);
    this.order = orderOf(request, indexes, this.startsCollated);
    this.position = positionOf(source, this.order, request);
    this.window = windowOf(request, this.order, this.handlers);

    // Middleware, such as a cache, must see which page this is. It gets a copy, since `sort` changes in place.
    Object.assign(options, copyDeep(this.window)).maxTimeMS = db.timeMs;
    // Null keeps Mongoose from taking the session of another client's transaction out of its own storage.
    if (session || db.session) options.session = session ?? null;
    const mayBeStale = db.fresh && (hasFindHooks(source.model, 'post') || hasPluginExec(query));
    const marks = dryRun ? [dryRun.condition] : mayBeStale ? [uncached()] : [];
    this.shown = showConditions(query, model, [...this.conditions, ...this.position, ...marks]);
    internalsOf(query)._find = this.lastStep.bind(this);
  }

  /** Runs a selection's middleware, and sends nothing. */
  static async dryRun(
    source: Source,
    selection: StoreSelection,
    db: DbContext,
    dryRun: DryRun = { condition: nothing(), rows: [] },
  ): Promise<Finder> {
    const { filter, rowScope, search } = selection;
    const finder = new Finder(source, { filter, rowScope, search, paths: 'visible', limit: 1 }, db, dryRun);
    try {
      finder.results.rowsOf((await within(db.timeMs, finder.exec())) as Members[]);
    } catch (error) {
      if (!finder.wasStopped) throw error;
    }
    return finder;
  }

  /** A dry run that finds this row. A replaced `exec` leaves no trace on the query, so only the row shows what it does. */
  static async dryRunOn(source: Source, row: Row, db: DbContext): Promise<Finder> {
    const finder = await Finder.dryRun(source, EVERY_ROW, db, uncachedDryRun([copyDeep(row.stored)]));
    const { results } = finder;
    results.areWatched ||= !isDeepStrictEqual(results.received?.[0]?.values, results.selected(row).values);
    return finder;
  }

  /** The filter and options that a read of the selection would send, for commands that skip `find` middleware. */
  static async commandsFor(
    source: Source,
    selection: StoreSelection,
    db: DbContext,
    disclosed: readonly Disclosed[] = [],
  ): Promise<ReadCommands> {
    // The commands may be stages of another model's pipeline.
    const announced = db.beforeRead && (await announceRead(source.model, db));
    const { settled, results } = await Finder.dryRun(source, selection, db, uncachedDryRun());
    for (const { field, path, parameter } of disclosed) {
      if (results.selection?.withholdsAnyOf(path, trailOf(source.root, path)?.at(-1)))
        throw fieldFault(
          'field_not_allowed',
          parameter,
          field,
          `is not shown, so ${parameter} cannot use it in this way.`,
        );
    }
    settled?.narrow(announced);
    if (settled) return settled;
    throw new TypeError(
      `Middleware of ${source.model.modelName} answered a find itself, so its conditions are unknown.`,
    );
  }

  /** For further commands on the same rows. Use it after the read. */
  get commands(): ReadCommands {
    return this.settled ?? this.settle();
  }

  async rows(): Promise<Row[]> {
    const { query, source, db } = this;
    const filter = (): Members => this.settled?.filter ?? query.getFilter();
    const start = (announced?: AnnouncedRead): Promise<unknown> => {
      this.announced = announced;
      return this.exec();
    };
    try {
      const found = await command(source.model, db, 'find', filter, start);
      return this.results.rowsOf(found as (Members | AnyDocument)[]);
    } catch (error) {
      throw explainReadError(error);
    }
  }

  private exec(): Promise<unknown> {
    const { query, source, db } = this;
    const runsOtherCode = db.beforeRead && (hasFindHooks(source.model) || !hasStockMethods(source.model));
    return runsOtherCode ? followingReads(source.model, db, () => query.exec()) : query.exec();
  }

  private settle(): ReadCommands {
    const { query, source, request, db } = this;
    const options = query.getOptions() as Members;
    const filter = takeOtherConditions(query, this.shown);
    const internals = internalsOf(query);
    internals._applyTranslateAliases?.();
    if (Object.keys(filter).length > 0) internals._castConditions();
    if (query.error()) throw query.error() as Error;
    if (options.collation && !this.startsCollated) {
      this.order = orderOf(request, source.indexes, true);
      this.position = positionOf(source, this.order, request);
      this.window = windowOf(request, this.order, this.handlers);
    }
    const mayMixCollations = options.collation ?? source.indexes.hasCollation;
    for (const condition of [...this.conditions, ...this.position])
      addTo(filter, mayMixCollations ? withBoundsForAnyCollation(condition) : condition);
    return new ReadCommands(source.model, filter, sharedOptions(source.model, options, db), db);
  }

  /** Takes the place of Mongoose's own command. It gives what transforms and `post('find')` middleware get. */
  private async lastStep(): Promise<object[]> {
    const { query, source, results } = this;
    const commands = (this.settled = this.settle());
    const chosen = query.projection() as Members | null | undefined;
    const mongooseOptions = query.mongooseOptions();
    if (chosen && Object.keys(chosen).length > 0)
      results.selection = new MiddlewareSelect(chosen, source.discriminator?.path);
    if (mongooseOptions.populate) {
      this.populations = Object.values(mongooseOptions.populate) as PopulateOptions[];
      delete mongooseOptions.populate;
    }
    results.areWatched = hasFindHooks(source.model, 'post') || internalsOf(query)._transforms.length > 0;
    const { dryRun } = this;
    this.wasStopped = dryRun !== undefined && !dryRun.rows && hasPluginExec(query);
    if (this.wasStopped) throw new Error('jsonapify-ts ran this query only to learn its conditions.');
    commands.narrow(this.announced);
    const fetchedRows = dryRun ? (dryRun.rows ?? []) : await unobserved(() => this.fetch(commands));
    return results.receive(fetchedRows, !mongooseOptions.lean, commands.options.session);
  }

  private fetch(commands: ReadCommands): Promise<Members[]> {
    const { request, order, handlers } = this;
    const { sort, skip, limit, batchSize } = this.window;
    const others = otherOptions(this.query.getOptions());
    const projection = this.projection();
    // With no order of the client's own, `$near` gives the nearest first. A cursor cannot hold a distance.
    const isByDistance = request.isDefaultSort && !request.between && !handlers.sort && nearIn(commands.filter);
    if (sort && !isByDistance && order.tiedId) {
      const stages = stagesWithTies(order.tiedId, sort, skip ?? 0, limit);
      if (projection) stages.push({ $project: projection });
      return commands.aggregate(stages, { ...others, batchSize: limit + 1 });
    }
    const members: Members = { limit };
    if (skip) members.skip = skip;
    if (batchSize) members.batchSize = batchSize;
    if (sort && !isByDistance) members.sort = sort;
    if (projection) members.projection = projection;
    return commands.find(members, others);
  }

  private projection(): Members | null {
    const { source, request, results } = this;
    const { paths, judged } = request;
    const added = results.selection?.added ?? [];
    if (paths === 'stored' || judged === 'all') return null;
    if (paths === 'visible') return source.visibleProjection(judged ? [...added, ...judged] : added);
    const loaded = judged ? [...paths, ...judged] : paths;
    // Middleware after the read may use any path, whichever ones the client has asked for.
    return results.areWatched || hasPluginExec(this.query)
      ? source.visibleProjection([...loaded, ...added])
      : projectionOf(loaded);
  }
}
