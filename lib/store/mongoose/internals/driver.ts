import type { AsyncLocalStorage } from 'node:async_hooks';
import type { mongo } from 'mongoose';
import type { AnyModel } from '../types';

/** What the driver knows of its servers. Undefined until it connects. */
export const topologyOf = (client: mongo.MongoClient): mongo.TopologyDescription | undefined =>
  (client as { topology?: { description: mongo.TopologyDescription } }).topology?.description;

type SessionStorage = AsyncLocalStorage<{ session?: object }>;

/** Where Mongoose keeps the open transaction, under its `transactionAsyncLocalStorage` option. */
export const ambientSessions = ({ base }: AnyModel): SessionStorage | undefined =>
  (base as { transactionAsyncLocalStorage?: SessionStorage }).transactionAsyncLocalStorage;

/** A load balancer always has mongos processes behind it. */
export function isBehindMongos(client: mongo.MongoClient): boolean {
  const { type, servers } = topologyOf(client) ?? {};
  if (type === 'Single') return [...(servers?.values() ?? [])].some((server) => server.type === 'Mongos');
  return type === 'Sharded' || type === 'LoadBalanced';
}

interface SessionDetails {
  readonly client?: unknown;
  readonly timeoutContext?: object;
  readonly transaction?: { readonly isStarting: boolean };
}

export const clientOf = (session: object): unknown => (session as SessionDetails).client;

/** Whether a session is inside a `withTransaction` that has a time limit. */
export const hasOwnTimeout = (session: unknown): boolean =>
  Boolean((session as SessionDetails | undefined)?.timeoutContext);

/** Whether a session's transaction has yet to send its first command. */
export const isStarting = (session: object): boolean => (session as SessionDetails).transaction?.isStarting === true;
