import type { ApiError } from '../errors/api-error';
import { headerFault } from '../errors/catalogue';
import type { Members } from '../util/json';

export interface ChangeListener {
  /** It is told only of the changes that may affect the rows of its reads. */
  readonly isNarrow: boolean;
  /** Something may have changed. It is also called when changes may have been missed. */
  changed(): void;
  /** Changes can no longer be followed. */
  failed(error: unknown): void;
}

/** The terms on which one run of a live query shares commands with others. */
export interface Sharing {
  /** It joins only commands that were sent after this `performance.now()`. */
  readonly after: number;
  /** Others may join its commands until it is woken or closed, since until then no reported change has affected them. */
  isCurrent: boolean;
}

/** A read that a live query is about to make. Any change in its source may affect it, until it is narrowed. */
export interface AnnouncedRead {
  /** Says that it reads no row outside a filter. Call it before the command is sent, so that no change is missed. */
  narrowTo(filter: Members, isCollated: boolean): void;
  /** Sends a command, or takes a copy of what the same command gave another live query. */
  share<Result>(command: unknown, send: () => Promise<Result>): Promise<Result>;
}

export interface Subscription {
  /** Once it resolves, no change is missed. */
  readonly ready: Promise<void>;
  announce(sharing: Sharing | undefined): AnnouncedRead;
  forgetReads(): void;
  stop(): Promise<void>;
}

/** Stored rows whose changes can be followed, such as one collection. The same rows always give the same object. */
export interface ChangeSource {
  subscribe(listener: ChangeListener, timeMs: number): Subscription;
}

export function liveUnavailable(reason: string, cause?: unknown): ApiError {
  const detail = `This query cannot be kept live, because ${reason}. Send it without text/event-stream.`;
  return headerFault('live_unavailable', 'Accept', detail, { cause });
}
