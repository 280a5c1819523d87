// The driver starts and ends a session for each command that has none, which shows in the time of a small read.
import type { mongo } from 'mongoose';
import { memoized } from '../../../util/remembered';
import { topologyOf } from './driver';

const sparesOf = memoized<mongo.MongoClient, mongo.ClientSession[]>(() => []);

/** A burst of reads leaves no more than this many behind. */
const MOST_SPARES = 64;

/**
 * A session for one command at a time. With no causal consistency it carries nothing from one read to the next.
 * Undefined where the driver must make its own.
 */
export function borrowSession(client: mongo.MongoClient): mongo.ClientSession | undefined {
  const spare = sparesOf(client).pop();
  // Closing the client ends all of its sessions.
  if (spare) return spare.hasEnded ? borrowSession(client) : spare;
  const { type, logicalSessionTimeoutMinutes } = topologyOf(client) ?? {};
  // Behind a load balancer, a session keeps its connection from the pool until it ends.
  if (!logicalSessionTimeoutMinutes || type === 'LoadBalanced') return undefined;
  return client.startSession({ causalConsistency: false });
}

/** After a failure the server may still be using the session, so it is not lent again. */
export function returnSession(client: mongo.MongoClient, session: mongo.ClientSession, hasFailed: boolean): void {
  const kept = sparesOf(client);
  if (hasFailed || kept.length >= MOST_SPARES) session.endSession().catch(() => undefined);
  else kept.push(session);
}
