import type { Connection, mongo } from 'mongoose';
import { memoized, remembered } from '../../../util/remembered';
import type { AnnouncedRead, ChangeListener, ChangeSource, Sharing, Subscription } from '../../changes';
import { unavailable, within } from '../../command';
import type { AnyModel } from '../types';
import type { Feed } from './feed';
import { FeedPool } from './feed-pool';
import { explainRefusal } from './opening';
import type { WatchedCollection } from './watched-collection';

const pools = new WeakMap<mongo.MongoClient, FeedPool>();
const sourcesOf = memoized<Connection, Map<string, ChangeSource>>(() => new Map());

function poolOf(connection: Connection): FeedPool {
  const client = connection.getClient();
  return remembered(pools, client, () => new FeedPool(client, connection.base.mongo));
}

/** One listener's place on one collection, with the reads that it has announced there. */
class CollectionSubscription implements Subscription {
  readonly ready: Promise<void>;
  private place: { feed: Feed; collection: WatchedCollection } | undefined;
  /** Each takes one read out of the collection's index. */
  private readonly removals = new Set<() => void>();

  constructor(
    connection: Connection,
    name: string,
    private readonly listener: ChangeListener,
    timeMs: number,
  ) {
    this.ready = within(timeMs, this.join(connection, name)).catch((error: unknown) => {
      throw explainRefusal(error);
    });
  }

  announce(sharing: Sharing | undefined): AnnouncedRead {
    const { place, listener, removals } = this;
    if (!place) throw unavailable();
    const { feed, collection } = place;
    // A listener that is not narrow keeps its first read for good, and that one covers every row.
    const removeWide = listener.isNarrow || removals.size === 0 ? collection.addRead(listener, {}, false) : undefined;
    if (removeWide) removals.add(removeWide);
    return {
      narrowTo(filter, isCollated) {
        if (!listener.isNarrow || !removeWide || !removals.delete(removeWide)) return;
        removeWide();
        removals.add(collection.addRead(listener, filter, isCollated));
      },
      share: (command, send) => (sharing ? feed.commands.run([collection.namespace, command], sharing, send) : send()),
    };
  }

  forgetReads(): void {
    for (const remove of this.removals) remove();
    this.removals.clear();
  }

  async stop(): Promise<void> {
    const { place } = this;
    this.place = undefined;
    this.forgetReads();
    await place?.feed.remove(place.collection, this.listener);
  }

  private async join(connection: Connection, name: string): Promise<void> {
    const { db } = connection;
    if (!db) throw unavailable();
    const pool = poolOf(connection);
    const feed = pool.feedFor(db);
    const collection = feed.add(db, name, this.listener);
    this.place = { feed, collection };
    try {
      await feed.opened;
    } catch (error) {
      const isRefusedDeployment = feed.settings.target === feed.settings.client && explainRefusal(error) !== error;
      if (!isRefusedDeployment || !this.place) throw error;
      pool.mayWatchDeployment = false;
      return this.join(connection, name);
    }
    await collection.checked;
  }
}

export function changesIn(connection: Connection, collection: string): ChangeSource {
  return remembered(sourcesOf(connection), collection, (): ChangeSource => ({
    // The listener is copied, since one listener may reach a collection through two connections.
    subscribe: (listener, timeMs) => new CollectionSubscription(connection, collection, { ...listener }, timeMs),
  }));
}

export const changesOf = (model: AnyModel): ChangeSource => changesIn(model.db, model.collection.name);
