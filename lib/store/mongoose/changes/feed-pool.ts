import { setTimeout as sleep } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import { remembered } from '../../../util/remembered';
import type { Driver } from '../types';
import { Feed } from './feed';

/** Further databases share one feed of the whole deployment, if the database user may open it. */
const MOST_DATABASE_FEEDS = 4;
/** A feed holds a connection while it waits for changes. Feeds that would take more of the pool poll instead. */
const SHARE_OF_POOL = 0.25;
const POLL_INTERVAL_MS = 50;
/** Between any two polls of one client, so that their cost does not grow with the number of databases. */
const POLL_GAP_MS = 10;

/** No database has this name. */
const DEPLOYMENT = '';

/** The feeds of one client. It keeps them from using up the client's connections. */
export class FeedPool {
  /** Cleared once the database has refused a feed of the whole deployment. */
  mayWatchDeployment = true;
  private readonly feeds = new Map<string, Feed>();
  private lastPollAt = 0;

  constructor(
    private readonly client: mongo.MongoClient,
    private readonly driver: Driver,
  ) {}

  feedFor(db: mongo.Db): Feed {
    const { client, driver, feeds } = this;
    // No database is in two feeds at once, since one of them could be ahead when its queries share a command.
    const hasRoom = feeds.size < MOST_DATABASE_FEEDS && !feeds.has(DEPLOYMENT);
    const hasOwn = feeds.has(db.databaseName) || hasRoom || !this.mayWatchDeployment;
    const name = hasOwn ? db.databaseName : DEPLOYMENT;
    return remembered(feeds, name, () => {
      const nextTurn = this.hasConnectionToSpare() ? undefined : () => this.nextTurn();
      return new Feed({ driver, client, target: hasOwn ? db : client, nextTurn, onEnd: () => feeds.delete(name) });
    });
  }

  private hasConnectionToSpare(): boolean {
    const held = [...this.feeds.values()].filter(({ settings }) => !settings.nextTurn).length;
    const poolSize = this.client.options.maxPoolSize || Infinity;
    return held <= MOST_DATABASE_FEEDS && held + 1 <= poolSize * SHARE_OF_POOL;
  }

  private nextTurn(): Promise<void> {
    const now = performance.now();
    this.lastPollAt = Math.max(now + POLL_INTERVAL_MS, this.lastPollAt + POLL_GAP_MS);
    return sleep(this.lastPollAt - now);
  }
}
