import { setTimeout as sleep } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import { liveUnavailable, type ChangeListener, type ChangeSource, type Subscription } from '../../changes';
import { unavailable, within } from '../../command';
import { asOutage } from './driver-errors';
import type { AnyModel } from '../types';

const REOPEN_WAIT_MS = 500;
/** How long the server holds a request for changes when it has none. It is also how long a stream takes to close. */
const POLL_MS = 500;
const CLOSE_WAIT_MS = 2 * POLL_MS;
const LONGEST_POLL_MS = 60_000;
const UNAUTHORIZED = 13;
const NO_MAJORITY_READS = 148;
const NOT_A_REPLICA_SET = 40573;

/** Only the collection is needed, so no row's content leaves the database. */
const PIPELINE = [{ $project: { operationType: 1, ns: 1 } }];
const ROW_CHANGES = ['insert', 'update', 'replace', 'delete'];

type Change = { operationType: string; ns?: { coll?: string } };

function explain(error: unknown): unknown {
  const { name, code } = error as mongo.MongoServerError;
  if (asOutage(error) ?? name !== 'MongoServerError') return error;
  if (code === NOT_A_REPLICA_SET) return liveUnavailable('the database is a standalone server', error);
  if (code === NO_MAJORITY_READS)
    return liveUnavailable("the database's storage engine has no majority reads, which wiredTiger has", error);
  if (code === UNAUTHORIZED) return liveUnavailable('the server has no right to watch its database', error);
  return liveUnavailable('the database refused to open a change stream', error);
}

const checkedClients = new WeakSet<mongo.MongoClient>();

/** On the `ephemeralForTest` engine of MongoDB 6, opening a change stream crashes the server. A majority read only fails. */
async function checkEngine(client: mongo.MongoClient, db: mongo.Db, collection: string): Promise<void> {
  const noRows = { distinct: collection, key: '_id', query: { _id: { $in: [] } } };
  try {
    await db.command({ ...noRows, readConcern: { level: 'majority' }, maxTimeMS: POLL_MS });
    checkedClients.add(client);
  } catch (error) {
    const { name, code } = error as mongo.MongoServerError;
    // Any other refusal says nothing about the engine, so the stream itself is tried.
    if (name !== 'MongoServerError' || code === NO_MAJORITY_READS) throw error;
  }
}

/** Differs whenever a primary goes, comes back or is elected. */
const primaryOf = ({ maxElectionId, servers }: mongo.TopologyDescription): string =>
  `${String(maxElectionId)} ${[...servers.values()].some(({ isWritable }) => isWritable)}`;

/** The one change stream of a database. It lives from its first subscriber to its last. */
class Feed {
  private readonly listeners = new Map<string, Set<ChangeListener>>();
  /** Whether each collection can be watched. */
  private readonly checks = new Map<string, Promise<void>>();
  private readonly opened: Promise<void>;
  private readonly ended: Promise<void>;

  constructor(
    private readonly client: mongo.MongoClient,
    private readonly db: mongo.Db,
    private readonly forget: () => void,
  ) {
    let markOpen: () => void;
    const open = new Promise<void>((resolve) => (markOpen = resolve));
    // It starts once the first subscriber has been added.
    this.ended = Promise.resolve().then(() => this.run(markOpen));
    this.opened = Promise.race([open, this.ended]);
    this.opened.catch(() => undefined);
  }

  subscribe(collection: string, given: ChangeListener, timeMs: number): Subscription {
    // A copy, since one listener may subscribe through two models of a collection.
    const listener: ChangeListener = { changed: () => given.changed(), failed: (error) => given.failed(error) };
    const listeners = this.listeners.get(collection) ?? new Set();
    this.listeners.set(collection, listeners.add(listener));
    return {
      ready: within(timeMs, Promise.all([this.opened, this.check(collection)])).then(
        () => undefined,
        (error: unknown) => Promise.reject(explain(error) as Error),
      ),
      stop: async () => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        this.listeners.delete(collection);
        this.checks.delete(collection);
        if (this.listeners.size === 0) await within(CLOSE_WAIT_MS, this.ended).catch(() => undefined);
      },
    };
  }

  /** A view or a time series has no changes of its own, so a query on it would silently go stale. */
  private check(name: string): Promise<void> {
    const look = async (): Promise<void> => {
      const options = { nameOnly: true, authorizedCollections: true } as const;
      const [found] = await this.db.listCollections({ name }, options).toArray();
      if (found && found.type !== 'collection') throw liveUnavailable('it reads a view or a time series');
    };
    const check = this.checks.get(name) ?? look();
    this.checks.set(name, check);
    return check;
  }

  /** Keeps a stream open while anyone listens. Only a failure to open the first one is thrown. */
  private async run(markOpen: () => void): Promise<void> {
    let hasOpened = false;
    this.client.on('topologyDescriptionChanged', this.onTopologyChange);
    try {
      const [collection] = this.listeners.keys();
      if (collection && !checkedClients.has(this.client)) await checkEngine(this.client, this.db, collection);
      while (this.listeners.size > 0) {
        let isOpen = false;
        try {
          await this.follow(() => {
            if (hasOpened) this.changeAll();
            hasOpened = isOpen = true;
            markOpen();
          });
        } catch (error) {
          if (!hasOpened) throw error;
          if (!isOpen) this.failUnlessOutage(error);
          // The reads that this starts find out whether the database is away.
          this.changeAll();
          if (this.listeners.size > 0) await sleep(REOPEN_WAIT_MS);
        }
      }
    } finally {
      this.forget();
      this.client.off('topologyDescriptionChanged', this.onTopologyChange);
    }
  }

  /** The stream is closed only between two commands. Closed during one, it can leave its cursor on the server. */
  private async follow(onOpen: () => void): Promise<void> {
    const stream = this.db.watch<mongo.Document, Change>(PIPELINE, {
      readPreference: 'primary',
      readConcern: { level: 'majority' },
      maxAwaitTimeMS: POLL_MS,
      // A client's own time limit would end a stream that is merely quiet.
      ...(this.client.options.timeoutMS !== undefined && { timeoutMS: LONGEST_POLL_MS }),
    });
    // The first resume token comes with the server's first reply.
    stream.once('resumeTokenChanged', onOpen);
    try {
      while (this.listeners.size > 0 && !stream.closed) {
        const change = await stream.tryNext();
        if (change) this.onChange(change);
      }
    } finally {
      await stream.close().catch(() => undefined);
    }
  }

  private onChange({ operationType, ns }: Change): void {
    // A drop or a rename may concern any collection.
    if (!ROW_CHANGES.includes(operationType)) return this.changeAll();
    for (const listener of this.listeners.get(ns?.coll ?? '') ?? []) listener.changed();
  }

  /** The driver waits a failover out and resumes in silence. But a write that was read may have been rolled back. */
  private readonly onTopologyChange = ({
    previousDescription: before,
    newDescription: after,
  }: mongo.TopologyDescriptionChangedEvent): void => {
    if (primaryOf(before) !== primaryOf(after)) this.changeAll();
  };

  private changeAll(): void {
    for (const listener of this.everyListener()) listener.changed();
  }

  private failUnlessOutage(error: unknown): void {
    const explained = explain(error);
    if (explained !== error) for (const listener of this.everyListener()) listener.failed(explained);
  }

  private everyListener(): ChangeListener[] {
    return [...this.listeners.values()].flatMap((listeners) => [...listeners]);
  }
}

const feeds = new WeakMap<mongo.MongoClient, Map<string, Feed>>();
const sources = new WeakMap<AnyModel, ChangeSource>();

function feedOf({ db: connection }: AnyModel): Feed {
  const { db } = connection;
  if (!db) throw unavailable();
  const client = connection.getClient();
  const byName = feeds.get(client) ?? new Map<string, Feed>();
  const feed = byName.get(db.databaseName) ?? new Feed(client, db, () => byName.delete(db.databaseName));
  feeds.set(client, byName.set(db.databaseName, feed));
  return feed;
}

export function changesOf(model: AnyModel): ChangeSource {
  const source = sources.get(model) ?? {
    subscribe: (listener, timeMs) => feedOf(model).subscribe(model.collection.name, listener, timeMs),
  };
  sources.set(model, source);
  return source;
}
