import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import { Abandoned } from '../access/access';
import type { Call } from '../core/call';
import { execute } from '../core/execute';
import { failureReply, toApiError } from '../core/failures';
import type { ErrorListener } from '../core/options';
import type { BodyStream } from '../core/reply';
import { followAlso, type LiveOptions } from '../declare/live-option';
import { digest } from '../document/version';
import type { Limits } from '../query/limits';
import type { Sharing } from '../store/changes';
import { readQueue } from './read-queue';
import { FollowedSources } from './followed-sources';

/** `Bun.serve` closes a connection after about 10 seconds of silence, and proxies commonly after 30 or 60. */
const KEEP_ALIVE_MS = 5000;
const COMMENT = Buffer.from(':\n\n');
const NO_DOCUMENT_YET = Buffer.from('id: 0\n\n');
const END_OF_EVENT = Buffer.from('\n\n');

/** JSON text has no line breaks, so it is always one `data` line. */
const eventOf = (fields: string, json: Buffer): Buffer =>
  Buffer.concat([Buffer.from(`${fields}\ndata: `), json, END_OF_EVENT]);

export interface LiveSettings {
  readonly options: LiveOptions;
  readonly limits: Limits;
  readonly onError: ErrorListener | undefined;
  /** The id of the last event that the client already has. */
  readonly lastEventId: string | undefined;
  /** Makes a `response.raw` for a repeated read, since the real one has sent its headers. */
  readonly spareResponse: () => () => ServerResponse;
}

/**
 * One read, run again whenever something that it read has changed, as a stream of server-sent events.
 * It reads only while the consumer is waiting for more, so a slow one costs one document and gets the newest.
 */
export class LiveQuery implements BodyStream {
  /** Resolves when it has ended, and has let go of its change streams. */
  readonly closed: Promise<void>;
  isClosed = false;
  private markClosed!: (stopped: Promise<void>) => void;
  private readonly subscriptions: FollowedSources;
  /** Another query's command serves this one only if it was sent after the last change, and after this one's last read. */
  private sharesAfter = 0;
  /** Of the latest read. The first one shares nothing, since it must show every write that came before the request. */
  private sharing: Sharing | undefined;
  private lastId: string | undefined;
  private isStale = false;
  /** A read is queued or running, or the interval after one has not passed. */
  private isBusy = true;
  private outageBegan: number | undefined;
  private unsent: Buffer | undefined;
  private consumer: ((chunk: Buffer | undefined) => void) | undefined;
  private pause: NodeJS.Timeout | undefined;
  private readonly timers: readonly NodeJS.Timeout[];

  constructor(
    private readonly call: Call,
    private readonly settings: LiveSettings,
    private readonly onClose: () => void,
  ) {
    this.lastId = settings.lastEventId;
    this.subscriptions = new FollowedSources(
      {
        isNarrow: settings.options.narrow ?? false,
        changed: () => this.changed(),
        failed: (error) => this.fail(error),
      },
      settings.limits.queryTimeMs,
    );
    this.closed = new Promise((resolve) => (this.markClosed = resolve));
    this.timers = [
      setTimeout(() => this.close(), settings.limits.liveAgeMs),
      // On a fixed beat, so that the comments say nothing about changes that the caller cannot see.
      setInterval(() => this.consumer && this.send(COMMENT), KEEP_ALIVE_MS),
    ];
  }

  /** Makes the first read. Its failure is thrown, to be sent as an ordinary response. */
  async start(): Promise<void> {
    try {
      // Some servers send the headers only with the first bytes of the body.
      this.unsent = (await this.read(this.call.rawResponse)) ?? COMMENT;
    } catch (error) {
      const wasClosed = this.isClosed;
      this.close();
      if (!wasClosed || this.call.isAbandoned()) throw error;
      // A client that is still there reconnects. An id makes that a reconnect, which is never refused with a 503.
      if (this.lastId === undefined) this.unsent = NO_DOCUMENT_YET;
    }
    this.rest();
  }

  next(): Promise<Buffer | undefined> {
    const chunk = this.unsent;
    this.unsent = undefined;
    if (chunk ?? this.isClosed) return Promise.resolve(chunk);
    return new Promise((resolve) => {
      this.consumer = resolve;
      this.readIfDue();
    });
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.sharing) this.sharing.isCurrent = false;
    for (const timer of [...this.timers, this.pause]) clearTimeout(timer);
    readQueue.remove(this.readAgain);
    this.consumer?.(undefined);
    this.consumer = undefined;
    this.onClose();
    this.markClosed(this.subscriptions.stop());
  }

  /** The event for the document as it is now, unless the client has it already. */
  private async read(rawResponse: () => ServerResponse): Promise<Buffer | undefined> {
    const { subscriptions, settings, sharing } = this;
    const beforeRead: Call['beforeRead'] = (source, isUnderWay) => subscriptions.announce(source, sharing, isUnderWay);
    this.isStale = false;
    subscriptions.forgetReads();
    await followAlso(settings.options, { timeMs: settings.limits.queryTimeMs, beforeRead });
    const reply = await execute({
      ...this.call,
      rawResponse,
      negotiate: () => undefined,
      isAbandoned: () => this.isClosed || this.call.isAbandoned(),
      beforeRead,
    });
    const body = reply.body as Buffer;
    const id = digest(body);
    if (id === this.lastId) return undefined;
    this.lastId = id;
    return eventOf(`event: document\nid: ${id}`, body);
  }

  /** Bound to this request's async context. The queue starts it from another caller's, whose AsyncLocalStorage must not apply. */
  private readonly readAgain = AsyncResource.bind(async (): Promise<void> => {
    this.sharing = { after: this.sharesAfter, isCurrent: true };
    try {
      const event = await this.read(this.settings.spareResponse());
      this.outageBegan = undefined;
      if (event) this.send(event);
    } catch (error) {
      if (this.isBriefOutage(error)) this.changed();
      else this.fail(error);
    }
    this.rest();
  });

  /** An election takes a few seconds, which a stream should outlast. */
  private isBriefOutage(error: unknown): boolean {
    if (toApiError(error).code !== 'database_unavailable') return false;
    this.outageBegan ??= Date.now();
    return Date.now() - this.outageBegan < this.settings.limits.queryTimeMs;
  }

  private changed(): void {
    this.isStale = true;
    if (this.sharing) this.sharing.isCurrent = false;
    this.sharesAfter = performance.now();
    this.readIfDue();
  }

  private readIfDue(): void {
    if (!this.isStale || this.isBusy || !this.consumer) return;
    this.isBusy = true;
    readQueue.add(this.readAgain);
  }

  private rest(): void {
    if (this.isClosed) return;
    this.sharesAfter = performance.now();
    this.pause = setTimeout(() => {
      this.isBusy = false;
      this.readIfDue();
    }, this.settings.limits.liveIntervalMs);
  }

  private send(chunk: Buffer): void {
    if (this.isClosed) return;
    const { consumer } = this;
    this.consumer = undefined;
    if (consumer) consumer(chunk);
    else this.unsent = chunk;
  }

  private fail(error: unknown): void {
    if (!this.isClosed && !(error instanceof Abandoned))
      this.send(eventOf('event: failure', failureReply(error, this.settings.onError, this.call.req).body as Buffer));
    this.close();
  }
}
