// Where a new change stream starts, and why the database may refuse to open one.
import type { mongo } from 'mongoose';
import { liveUnavailable } from '../../changes';
import { topologyOf } from '../internals/driver';
import { asOutage, isUnauthorized } from '../runtime/driver-errors';

const NO_MAJORITY_READS = 148;
const NOT_A_REPLICA_SET = 40573;
const PROBE_MS = 500;
/** MongoDB slows writes down to keep a majority within this many seconds of its primary. */
const LAG_SECONDS = 10;

type Time = { t: number; i: number };

/** A time that is early enough where the majority's own is not known. Starting too early only costs a needless read. */
const wellBefore = (time: Time | undefined): Time | undefined => time && { t: time.t - LAG_SECONDS, i: 1 };

/** Gives an outage, or an error that is not the database's, as it is. */
export function explainRefusal(error: unknown): unknown {
  const { name, code } = error as mongo.MongoServerError;
  if (asOutage(error) ?? name !== 'MongoServerError') return error;
  if (code === NOT_A_REPLICA_SET) return liveUnavailable('the database is a standalone server', error);
  if (code === NO_MAJORITY_READS)
    return liveUnavailable("the database's storage engine has no majority reads, which wiredTiger has", error);
  if (isUnauthorized(error)) return liveUnavailable('the server has no right to watch its database', error);
  return liveUnavailable('the database refused to open a change stream', error);
}

/**
 * The time just after the last write that a majority has. By default a stream starts after the newest write, and so skips
 * those that are still replicating, which a majority read does not see either.
 * The probe also guards MongoDB 6's `ephemeralForTest` engine: there it only fails, while a change stream crashes the server.
 */
export async function startTime(
  client: mongo.MongoClient,
  db: mongo.Db,
  collection: string,
): Promise<Time | undefined> {
  const noRows = { count: collection, query: { _id: { $in: [] } } };
  try {
    const reply = await db.command({ ...noRows, readConcern: { level: 'majority' }, maxTimeMS: PROBE_MS });
    const time = reply.operationTime as Time | undefined;
    // On a cluster only one shard has answered, and another may be further behind.
    const isCluster = ['Sharded', 'LoadBalanced'].includes(topologyOf(client)?.type ?? '');
    return isCluster ? wellBefore(time) : time && { t: time.t, i: time.i + 1 };
  } catch (error) {
    const { name, code, operationTime } = error as mongo.MongoServerError & { operationTime?: Time };
    // Any other refusal, such as the time limit on a busy server, says nothing about the engine. So the stream itself is tried.
    if (name !== 'MongoServerError' || code === NO_MAJORITY_READS) throw error;
    return wellBefore(operationTime);
  }
}
