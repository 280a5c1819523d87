import { Abandoned } from '../access/access';
import type { AnnouncedRead, ChangeListener, ChangeSource, Sharing, Subscription } from '../store/changes';

/** The sources that one live query follows. */
export class FollowedSources {
  private readonly bySource = new Map<ChangeSource, Subscription>();
  private readonly ready = new Set<Subscription>();
  private isStopped = false;

  constructor(
    private readonly listener: ChangeListener,
    private readonly timeMs: number,
  ) {}

  /** Call it as the query is read anew. The new read sees every earlier change, and announces its own rows. */
  forgetReads(): void {
    if (this.listener.isNarrow) for (const subscription of this.bySource.values()) subscription.forgetReads();
  }

  async announce(source: ChangeSource, sharing?: Sharing, isUnderWay = false): Promise<AnnouncedRead> {
    if (this.isStopped) throw new Abandoned();
    const subscription = this.bySource.get(source) ?? source.subscribe(this.listener, this.timeMs);
    const wasReady = this.ready.has(subscription);
    this.bySource.set(source, subscription);
    try {
      await subscription.ready;
    } catch (error) {
      if (this.bySource.get(source) === subscription) this.bySource.delete(source);
      await subscription.stop();
      throw error;
    }
    if (this.isStopped) throw new Abandoned();
    this.ready.add(subscription);
    // That read did not wait for the subscription, so a change may have come between them.
    if (isUnderWay && !wasReady) this.listener.changed();
    return subscription.announce(sharing);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.bySource.values()].map((each) => each.stop()));
  }
}
