import { isArray, isPlainObject, mapValues } from '../../../util/json';
import type { Driver } from '../types';

/** How long a result is kept for the queries that are still waiting for their turn. */
const KEPT_MS = 1000;

interface Sent {
  readonly at: number;
  readonly result: Promise<unknown>;
}

/** Unlike `copyDeep` it also copies bytes, which middleware may decrypt in place. */
function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isArray(value)) return value.map(copyOf);
  if (isPlainObject(value)) return mapValues(value, copyOf);
  if (value instanceof Date) return new Date(value);
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  const { _bsontype, buffer } = value as { _bsontype?: string; buffer: Uint8Array };
  if (_bsontype !== 'Binary') return value;
  return Object.assign(Object.create(Object.getPrototypeOf(value) as object), value, { buffer: Buffer.from(buffer) });
}

/**
 * The commands that live queries have sent since the last change. A query may take one's result, since any write that the
 * result lacks is still to be reported, and will wake the query again.
 */
export class SharedCommands {
  private readonly sent = new Map<string, Sent>();
  private expiry: NodeJS.Timeout | undefined;

  constructor(private readonly driver: Driver) {}

  /** Joins the same command if that was sent after the given time, or else sends it. */
  async run<Result>(command: unknown, sentAfter: number, send: () => Promise<Result>): Promise<Result> {
    // BSON keeps apart what JSON would not, such as an ObjectId and its text, or an undefined member and none.
    const bytes = this.driver.BSON.serialize({ command }, { ignoreUndefined: false, serializeFunctions: true });
    const key = Buffer.from(bytes).toString('latin1');
    let sent = this.sent.get(key);
    if (!sent || sent.at <= sentAfter) {
      this.sent.set(key, (sent = { at: performance.now(), result: send() }));
      sent.result.catch(() => this.sent.delete(key));
      this.expiry ??= setTimeout(() => this.clear(), KEPT_MS).unref();
    }
    return copyOf(await sent.result) as Result;
  }

  clear(): void {
    this.sent.clear();
    clearTimeout(this.expiry);
    this.expiry = undefined;
  }
}
