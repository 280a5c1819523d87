import { setTimeout as sleep } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import type { ChangeListener } from '../../changes';
import { within } from '../../command';
import type { Driver } from '../types';
import { isRowChange, noticeStages, type Notice } from './notices';
import { explainRefusal, startTime } from './opening';
import { SharedCommands } from './shared-commands';
import { WatchedCollection } from './watched-collection';

const REOPEN_WAIT_MS = 500;
/** How long the server holds a request for changes when it has none. It is also how long a stream takes to close. */
const POLL_MS = 500;
const CLOSE_WAIT_MS = 2 * POLL_MS;
const LONGEST_POLL_MS = 60_000;

type Position = Pick<mongo.ChangeStreamOptions, 'startAfter' | 'startAtOperationTime'>;

export interface FeedSettings {
  readonly driver: Driver;
  readonly client: mongo.MongoClient;
  /** One database, or the client for all of them. */
  readonly target: mongo.Db | mongo.MongoClient;
  /** Set where the feed may not hold a connection while it waits for changes. It then waits for this before it asks again. */
  readonly nextTurn: (() => Promise<void>) | undefined;
  readonly onEnd: () => void;
}

/** Differs whenever a primary goes, comes back or is elected. */
const primaryOf = ({ maxElectionId, servers }: mongo.TopologyDescription): string =>
  `${String(maxElectionId)} ${[...servers.values()].some(({ isWritable }) => isWritable)}`;

/** One change stream. It lives from its first listener to its last. */
export class Feed {
  readonly opened: Promise<void>;
  readonly commands: SharedCommands;
  /** By namespace. */
  private readonly collections = new Map<string, WatchedCollection>();
  /** The paths that reads have recorded equalities on. It only grows, so the stream is seldom opened again. */
  private readonly keys = new Set<string>();
  private readonly ended: Promise<void>;

  constructor(readonly settings: FeedSettings) {
    this.commands = new SharedCommands(settings.driver);
    let markOpen: () => void;
    const open = new Promise<void>((resolve) => (markOpen = resolve));
    // It starts once the first listener has been added.
    this.ended = Promise.resolve().then(() => this.run(markOpen));
    this.opened = Promise.race([open, this.ended]);
    this.opened.catch(() => undefined);
  }

  add(db: mongo.Db, name: string, listener: ChangeListener): WatchedCollection {
    const collection = this.collections.get(`${db.databaseName}.${name}`) ?? new WatchedCollection(db, name, this.keys);
    this.collections.set(collection.namespace, collection);
    collection.listeners.add(listener);
    return collection;
  }

  async remove({ listeners, namespace }: WatchedCollection, listener: ChangeListener): Promise<void> {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    this.collections.delete(namespace);
    if (this.collections.size === 0) await within(CLOSE_WAIT_MS, this.ended).catch(() => undefined);
  }

  /** Keeps a stream open while anyone listens. Only a failure to open the first one is thrown. */
  private async run(markOpen: () => void): Promise<void> {
    const { client, onEnd } = this.settings;
    let hasOpened = false;
    let position: Position | undefined;
    client.on('topologyDescriptionChanged', this.onTopologyChange);
    try {
      while (this.collections.size > 0) {
        let isOpen = position !== undefined;
        try {
          position = await this.follow(position ?? (await this.freshPosition()), () => {
            // Without a position to go on from, changes may have been missed.
            if (hasOpened && !position) this.changeAll();
            hasOpened = isOpen = true;
            markOpen();
          });
        } catch (error) {
          if (!hasOpened) throw error;
          if (!isOpen) this.failUnlessOutage(error);
          position = undefined;
          // The reads that this starts find out whether the database is away.
          this.changeAll();
          if (this.collections.size > 0) await sleep(REOPEN_WAIT_MS);
        }
      }
    } finally {
      onEnd();
      client.off('topologyDescriptionChanged', this.onTopologyChange);
    }
  }

  private async freshPosition(): Promise<Position> {
    const [{ db, name }] = [...this.collections.values()] as [WatchedCollection];
    const time = await startTime(this.settings.client, db, name);
    return time ? { startAtOperationTime: new this.settings.driver.Timestamp(time) } : {};
  }

  /**
   * Reads one stream, and gives the position for the next one to go on from.
   * The stream is closed only between two commands. Closed during one, it can leave its cursor on the server.
   */
  private async follow(position: Position, onOpen: () => void): Promise<Position | undefined> {
    const { client, target, nextTurn } = this.settings;
    const keys = [...this.keys];
    const stream = target.watch<mongo.Document, Notice>(noticeStages(keys), {
      ...position,
      ...(keys.length > 0 && { fullDocument: 'updateLookup', fullDocumentBeforeChange: 'whenAvailable' }),
      readPreference: 'primary',
      readConcern: { level: 'majority' },
      maxAwaitTimeMS: nextTurn ? 1 : POLL_MS,
      // A client's own time limit would end a stream that is merely quiet.
      ...(client.options.timeoutMS !== undefined && { timeoutMS: LONGEST_POLL_MS }),
    });
    // The first resume token comes with the server's first reply.
    stream.once('resumeTokenChanged', onOpen);
    try {
      while (this.collections.size > 0 && !stream.closed) {
        const notice = await stream.tryNext();
        if (!notice) await nextTurn?.();
        // This notice lacks a key that was recorded since, so the next stream fetches it again.
        else if (isRowChange(notice) && keys.length < this.keys.size)
          return { startAtOperationTime: notice.clusterTime };
        else this.deliver(notice, keys);
        if (notice?.operationType === 'invalidate') return { startAfter: notice._id };
      }
      return undefined;
    } finally {
      await stream.close().catch(() => undefined);
    }
  }

  private deliver(notice: Notice, keys: readonly string[]): void {
    const { ns, to } = notice;
    // A drop or a rename may concern any collection of its databases.
    if (!isRowChange(notice)) return this.changeAll(ns && [ns.db, to?.db]);
    this.collections.get(`${ns?.db}.${ns?.coll}`)?.changeRow(notice, keys);
  }

  /** The driver waits a failover out and resumes in silence. But a write that was read may have been rolled back. */
  private readonly onTopologyChange = ({
    previousDescription: before,
    newDescription: after,
  }: mongo.TopologyDescriptionChangedEvent): void => {
    if (primaryOf(before) !== primaryOf(after)) this.changeAll();
  };

  private changeAll(databases?: readonly unknown[]): void {
    for (const collection of [...this.collections.values()])
      if (databases?.includes(collection.db.databaseName) ?? true) collection.changeAll();
  }

  private failUnlessOutage(error: unknown): void {
    const explained = explainRefusal(error);
    if (explained === error) return;
    for (const listener of [...this.collections.values()].flatMap(({ listeners }) => [...listeners]))
      listener.failed(explained);
  }
}
