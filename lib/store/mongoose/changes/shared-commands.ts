import { isArray, isPlainObject, mapValues } from '../../../util/json';
import type { Sharing } from '../../changes';
import type { Driver } from '../types';

/** How long a result is kept for the queries that are still waiting for their turn. */
const KEPT_MS = 1000;

interface Sent {
  readonly sender: Sharing;
  readonly expiry: NodeJS.Timeout;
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
    const known = this.sent.get(key);
    const sent = known?.sender.isCurrent && known.at > sharing.after ? known : this.add(key, sharing, send);
    return copyOf(await sent.result) as Result;
  }

  private add(key: string, sender: Sharing, send: () => Promise<unknown>): Sent {
    clearTimeout(this.sent.get(key)?.expiry);
    const expiry = setTimeout(() => this.sent.delete(key), KEPT_MS).unref();
    const sent = { sender, expiry, at: performance.now(), result: send() };
    // After a failure, the next query tries for itself.
    sent.result.catch(() => (sender.isCurrent = false));
    this.sent.set(key, sent);
    return sent;
  }
}
