import type { Members } from '../../../util/json';
import type { AnnouncedRead } from '../../changes';
import type { DbContext } from '../../db-context';
import { matchStages, nearIn } from '../aggregate/near';
import { topologyOf } from '../internals/driver';
import { borrowSession, returnSession } from '../internals/spare-sessions';
import { command, isConnected, timeLimit } from '../runtime/connection';
import { asOutage, explainReadError } from '../runtime/driver-errors';
import type { AnyModel, ClientSession } from '../types';
import { collationIn, looksUp } from './query-plans';

type Database = NonNullable<AnyModel['db']['db']>;

interface FindReply {
  cursor: { id: unknown; firstBatch: Members[] };
}

/** What every command needs in order to see the same rows. */
export interface SharedOptions {
  maxTimeMS: number;
  timeoutMS?: number;
  collation?: Members;
  session?: ClientSession;
  readConcern?: { level?: string };
  readPreference?: string | { mode?: string };
}

const globalOption = ({ db, base }: AnyModel, name: 'allowDiskUse' | 'debug'): unknown =>
  db.get(name) ?? base.get(name);

/** The options that Mongoose would send for a query with these options of its own, under the rules of a request. */
export function sharedOptions(model: AnyModel, chosen: Members, db: DbContext): SharedOptions {
  const { collation, session, readConcern, readPreference, maxTimeMS } = chosen as Partial<SharedOptions>;
  const limited = maxTimeMS && maxTimeMS < db.timeMs ? { ...db, timeMs: maxTimeMS } : db;
  const options: SharedOptions = timeLimit(model, limited, session);
  if (collation) options.collation = collation;
  if (session) options.session = session;
  // A transaction has a read concern of its own, and runs on the primary.
  const inTransaction = session?.inTransaction();
  const concern = !inTransaction && (readConcern ?? model.schema.get('readConcern'));
  const preference = db.fresh || inTransaction ? 'primary' : (readPreference ?? model.schema.get('read'));
  if (concern) options.readConcern = concern;
  if (preference) options.readPreference = preference;
  return options;
}

/** The commands on the rows of one read, once middleware has settled its filter and options. */
export class ReadCommands {
  private announced: AnnouncedRead | undefined;

  constructor(
    readonly model: AnyModel,
    readonly filter: Members,
    readonly options: SharedOptions,
    private readonly db: DbContext,
  ) {}

  /** Tells a live query that the read which it was told of stays within the filter. */
  narrow(announced: AnnouncedRead | undefined): void {
    this.announced = announced;
    announced?.narrowTo(this.filter, Boolean(this.options.collation));
  }

  /** Runs a command for a bounded time, and records it. It must read no row of the collection outside the filter. */
  run<Result>(operation: string, start: () => Promise<Result>): Promise<Result> {
    const narrowed = (announced?: AnnouncedRead): Promise<Result> => {
      this.narrow(announced);
      return start();
    };
    return command(this.model, this.db, operation, this.filter, narrowed).catch((error: unknown) => {
      throw explainReadError(error);
    });
  }

  /** `window` holds members of the `find` command. `others` are further options that middleware set. Call it inside `run`. */
  find(window: Members, others?: Members): Promise<Members[]> {
    return this.shared(['find', window, others], () => this.sendFind(window, others));
  }

  private async sendFind(window: Members, others?: Members): Promise<Members[]> {
    const { model, filter, options } = this;
    const allowDiskUse = globalOption(model, 'allowDiskUse');
    if (typeof allowDiskUse === 'boolean') window.allowDiskUse = allowDiskUse;
    if (!others && this.takesDirectCommands && (window.limit === 1 || this.reachesOneServer)) {
      // A cursor decodes each row on its own, which costs more than decoding the whole reply at once.
      const { name } = model.collection;
      const request: Members = Object.assign({ find: name, filter }, window);
      if (window.sort) request.sort = new Map(Object.entries(window.sort));
      const cursor = (await this.send<FindReply>(request))?.cursor;
      if (cursor && Number(cursor.id) === 0) return cursor.firstBatch;
      // The rows are too large for one reply.
      if (cursor) await this.database.command({ killCursors: name, cursors: [cursor.id] }).catch(() => undefined);
    }
    // While Mongoose waits for its first connection, it gives a promise of the cursor.
    const cursor = model.collection.find(filter, { ...window, ...others, ...options } as never);
    return (await Promise.resolve(cursor)).toArray();
  }

  /** Runs stages on the rows. Call it inside `run`. */
  aggregate(stages: readonly Members[], others?: Members): Promise<Members[]> {
    return this.pipeline([...matchStages(this.filter), ...stages], others);
  }

  /** Runs a pipeline that applies the filter itself. Call it inside `run`. */
  pipeline(pipeline: Members[], others?: Members): Promise<Members[]> {
    return this.shared(['aggregate', pipeline, others], async () => {
      const cursor = this.model.collection.aggregate(pipeline, { ...others, ...this.options } as never);
      return (await Promise.resolve(cursor)).toArray();
    });
  }

  /** `estimate` allows the collection's estimate where nothing narrows the read. Counting stops at `limit`. */
  count(estimate: boolean, limit?: number): Promise<number> {
    const { filter, options, model } = this;
    const { collection } = model;
    const isWhole = Object.keys(filter).length === 0;
    // The `count` command, which also gives the estimate, cannot read a snapshot.
    const isSnapshot = (options.readConcern ?? model.db.db?.readConcern)?.level === 'snapshot';
    if (estimate && isWhole && !options.session && !isSnapshot)
      return this.run('estimatedDocumentCount', async () =>
        Number(await this.shared('estimate', () => collection.estimatedDocumentCount(options as never))),
      );
    return this.run('countDocuments', async () => {
      // It costs less than an aggregation, and is as exact when it has a condition.
      if (!isWhole && !isSnapshot && !limit && this.takesDirectCommands && !nearIn(filter)) {
        const reply = await this.shared('count', () =>
          this.send<{ n: unknown }>({ count: collection.name, query: filter }),
        );
        if (reply) return Number(reply.n);
      }
      const [total] = await this.aggregate([...(limit ? [{ $limit: limit }] : []), { $count: 'n' }]);
      return Number(total?.n ?? 0);
    });
  }

  /** The collation that applies, or undefined for plain byte order. A query plan names the collection's default. */
  async collation(): Promise<Members | undefined> {
    const { collation } = this.options;
    if (collation) return collation.locale === 'simple' ? undefined : collation;
    return collationIn(await this.plan({ filter: this.filter }));
  }

  /** Whether an index can look up text at a path under a collation, which must then be the index's own. */
  async findsTextByIndex(path: string, collation: Members = { locale: 'simple' }): Promise<boolean> {
    const { queryPlanner } = await this.plan({ filter: { ...this.filter, [path]: '' }, collation });
    return looksUp(queryPlanner, path);
  }

  /** Unlike `listCollections` and `listIndexes`, this needs no right but to read the collection. */
  private plan(find: Members): Promise<Members> {
    const { maxTimeMS, timeoutMS, readPreference = this.database.readPreference } = this.options;
    const explain = { explain: { find: this.model.collection.name, ...find }, verbosity: 'queryPlanner', maxTimeMS };
    const send = (): Promise<Members> => this.database.command(explain, { readPreference, timeoutMS } as never);
    return this.run('explain', () => this.shared(explain, send));
  }

  /** Live queries send an equal command once. `command` holds all that it has besides the filter and the options. */
  private shared<Result>(command: unknown, send: () => Promise<Result>): Promise<Result> {
    const { announced, filter, options } = this;
    return announced && !options.session ? announced.share([command, filter, options], send) : send();
  }

  private get database(): Database {
    return this.model.db.db as Database;
  }

  /** A direct command would miss a session's rules, `timeoutMS`, Mongoose's wait for a connection, and its debug log. */
  private get takesDirectCommands(): boolean {
    const { model, options } = this;
    return !options.session && options.timeoutMS === undefined && isConnected(model) && !globalOption(model, 'debug');
  }

  /** Only the server that opened a cursor can close it, so the next command must be sure to reach the same one. */
  private get reachesOneServer(): boolean {
    const { readPreference = this.database.readPreference } = this.options;
    const mode = typeof readPreference === 'string' ? readPreference : readPreference.mode;
    const type = topologyOf(this.model.db.getClient())?.type;
    return type === 'Single' || (type === 'ReplicaSetWithPrimary' && mode === 'primary');
  }

  /** Gives nothing after an outage, so that the caller uses the driver's own method, which retries after a failover. */
  private async send<Reply>(request: Members): Promise<Reply | undefined> {
    const { database } = this;
    const { maxTimeMS, collation, readConcern = database.readConcern?.toJSON(), readPreference } = this.options;
    request.maxTimeMS = maxTimeMS;
    if (collation) request.collation = collation;
    if (readConcern) request.readConcern = readConcern;
    const client = this.model.db.getClient();
    const session = borrowSession(client);
    // `command` inherits nothing from the connection.
    const options = Object.assign(
      { readPreference: readPreference ?? database.readPreference, session },
      database.bsonOptions,
    );
    let reply: Reply | undefined;
    try {
      reply = (await database.command(request, options as never)) as Reply;
    } catch (error) {
      if (asOutage(error)?.code !== 'database_unavailable') throw error;
    } finally {
      if (session) returnSession(client, session, reply === undefined);
    }
    return reply;
  }
}
