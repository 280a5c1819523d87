import type { AnnouncedRead, ChangeSource } from './changes';

/** A database command, as published on the diagnostics channel. */
export interface DatabaseCommand {
  /** The collection, or `adapter`. */
  readonly target: string;
  readonly operation: string;
  /** In the database's own terms. It holds users' values, so log it with care. */
  readonly filter: unknown;
  readonly durationMs: number;
}

/** How one request talks to the database. */
export interface DbContext {
  readonly timeMs: number;
  /** The open transaction, if any. */
  readonly session: object | undefined;
  /** Reads must see the latest write. */
  readonly fresh: boolean;
  /** Collects the commands, while someone listens. */
  readonly commands: DatabaseCommand[] | undefined;
  /** Throws once the client has left. */
  readonly checkPresent: () => void;
  /**
   * Set for a live query. A store waits for it before each read, so that no later change is missed.
   * `isUnderWay` is for a read by the application's middleware, which cannot be made to wait.
   */
  readonly beforeRead?: ((source: ChangeSource, isUnderWay?: boolean) => Promise<AnnouncedRead>) | undefined;
}

/** For a command that must be sent even if the client has left. */
export const evenIfAbandoned = (db: DbContext): DbContext => ({ ...db, checkPresent: () => undefined });
