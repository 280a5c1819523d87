import type { ClientSession, Collection, mongo } from 'mongoose';
import { failure } from '../../../errors/catalogue';
import { memoized } from '../../../util/remembered';
import { runCommand } from '../../command';
import { evenIfAbandoned, type DbContext } from '../../db-context';
import type { ReplayLog, ReplayRecord } from '../../replay-log';
import { clientOf } from '../internals/driver';
import { inspect } from '../runtime/driver-errors';

type Records = mongo.Collection<ReplayRecord & { _id: string }>;

export const isCollection = (value: unknown): boolean =>
  typeof value === 'object' && typeof (value as Partial<Records> | null)?.createIndex === 'function';

const SAME_KEYS_INDEXED = 85;
const NAME_TAKEN = 86;
/** The connection's own BSON options may be others. */
const PLAIN_VALUES = { raw: false, promoteValues: true, promoteLongs: true, useBigInt64: false, fieldsAsRaw: {} };

class CollectionLog implements ReplayLog {
  private indexed: Promise<unknown> | undefined;

  constructor(private readonly records: Records) {}

  async prepare(db: DbContext): Promise<void> {
    const create = (): Promise<unknown> => this.createIndex();
    // Other requests wait for it too, so it goes on if this one's client leaves.
    this.indexed ??= this.run('createIndex', null, create, evenIfAbandoned(db)).catch((error: unknown) => {
      this.indexed = undefined;
      throw error;
    });
    await this.indexed;
  }

  async claim(_id: string, db: DbContext): Promise<ReplayRecord | undefined> {
    const options = { ...this.optionsFor(db), ...PLAIN_VALUES, upsert: true };
    const claim = (): Promise<ReplayRecord | null> =>
      this.records.findOneAndUpdate({ _id }, { $setOnInsert: { version: 1 } }, options);
    return (await this.run('findOneAndUpdate', { _id }, claim, db)) ?? undefined;
  }

  async release(_id: string, db: DbContext): Promise<void> {
    const release = (): Promise<unknown> => this.records.deleteOne({ _id }, this.optionsFor(db));
    await this.run('deleteOne', { _id }, release, evenIfAbandoned(db));
  }

  async keep(_id: string, record: ReplayRecord, db: DbContext): Promise<void> {
    await this.run('replaceOne', { _id }, () => this.records.replaceOne({ _id }, record, this.optionsFor(db)), db);
  }

  /** Each record holds its own end, so a new `ttlSeconds` needs no new index. One that the user has made will do. */
  private async createIndex(name?: string): Promise<void> {
    try {
      await this.records.createIndex({ expiresAt: 1 }, { expireAfterSeconds: 0, ...(name && { name }) });
    } catch (error) {
      const { code } = inspect(error);
      if (code === NAME_TAKEN && !name) return this.createIndex('expiresAt_ttl');
      if (code !== SAME_KEYS_INDEXED) throw error;
    }
  }

  private optionsFor({ session: given, timeMs }: DbContext): { session: ClientSession; maxTimeMS: number } {
    const session = given as ClientSession;
    const { conn, client } = this.records as unknown as Partial<Collection> & { client?: unknown };
    if (session.inTransaction() && clientOf(session) === (conn?.getClient() ?? client))
      return { session, maxTimeMS: timeMs };
    throw failure(
      'transaction_unavailable',
      'An Idempotency-Key needs one transaction for the write and its record, and none can hold both. Nothing was changed.',
    );
  }

  private run<Result>(
    operation: string,
    filter: unknown,
    start: () => Promise<Result>,
    db: DbContext,
  ): Promise<Result> {
    return runCommand(start, db, () => ({ target: this.records.collectionName, operation, filter }));
  }
}

/** `collection` is Mongoose's or the driver's. */
export const replayLogOn = memoized((collection: object): ReplayLog => new CollectionLog(collection as Records));
