import type { DbContext } from './db-context';

/** What is kept of a write that had an `Idempotency-Key`. Later releases must go on reading every version of it. */
export interface ReplayRecord {
  readonly version: 1;
  /** Tells a repeat from another request with the same key. */
  readonly fingerprint: string;
  readonly expiresAt: Date;
  readonly status: number;
  readonly location: string | null;
  readonly etag: string | null;
  readonly mediaType: string | null;
  /** The document as JSON text. Null when there was none, or it was too large to keep. */
  readonly body: string | null;
  /** The same with identifiers in place of resources, for when `body` cannot be sent. */
  readonly outline: string | null;
}

/** Where those records are kept. All but `prepare` run in the transaction of the write. */
export interface ReplayLog {
  /** Call it before the transaction. */
  prepare(db: DbContext): Promise<void>;
  /** Gives the record with this id. If there is none, a rival for the id conflicts with this transaction. */
  claim(id: string, db: DbContext): Promise<ReplayRecord | undefined>;
  /** Takes a claim back, where its transaction may be committed without the write. */
  release(id: string, db: DbContext): Promise<void>;
  keep(id: string, record: ReplayRecord, db: DbContext): Promise<void>;
}
