import { isArray, isPlainObject, mapValues } from '../../../util/json';
import type { Sharing } from '../../changes';
import type { Driver } from '../types';

/** How long a result is kept for the queries that are still waiting for their turn. */
const KEPT_MS = 1000;

interface Sent {
  readonly sender: Sharing;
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
 * The commands that the live queries of one feed have just sent. While a command's sender has not been woken, any write that
 * its result lacks is still to be reported, and so will also wake a query that takes the result.
 */
export class SharedCommands {
  private readonly sent = new Map<string, Sent>();

  constructor(private readonly driver: Driver) {}

  async run<Result>(command: unknown, sharing: Sharing, send: () => Promise<Result>): Promise<Result> {
    // BSON keeps apart what JSON would not, such as an ObjectId and its text, or an undefined member and none.
    const bytes = this.driver.BSON.serialize({ command }, { ignoreUndefined: false, serializeFunctions: true });
    const key = Buffer.from(bytes).toString('latin1');
    let sent = this.sent.get(key);
    if (!sent?.sender.isCurrent || sent.at <= sharing.after) {
      if (this.sent.size === 0) setTimeout(() => this.sent.clear(), KEPT_MS).unref();
      this.sent.set(key, (sent = { sender: sharing, at: performance.now(), result: send() }));
      // The next query tries for itself.
      sent.result.catch(() => (sharing.isCurrent = false));
    }
    return copyOf(await sent.result) as Result;
  }
}
