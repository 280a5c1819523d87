// A Mongoose connection emits `operation-start` as it hands a command to the driver, in the caller's async context.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from 'mongoose';
import type { Members } from '../../../util/json';
import type { AnyModel } from '../types';

export interface ObservedRead {
  readonly connection: Connection;
  readonly collection: string;
  /** Empty unless the read is a `find` or a `findOne`. */
  readonly filter: Members;
  readonly isCollated: boolean;
}

interface Operation {
  collectionName: string;
  method: string;
  params: [filter?: Members, options?: Members];
}

const FINDS = ['find', 'findOne'];
const READS = [...FINDS, 'aggregate', 'countDocuments', 'distinct', 'estimatedDocumentCount'];

const observers = new AsyncLocalStorage<((read: ObservedRead) => void) | undefined>();
const observed = new WeakSet<Connection>();

function observe(connection: Connection): void {
  if (observed.has(connection)) return;
  observed.add(connection);
  connection.on('operation-start', ({ collectionName: collection, method, params }: Operation) => {
    if (!READS.includes(method)) return;
    const [filter, options] = FINDS.includes(method) ? params : [];
    observers.getStore()?.({ connection, collection, filter: filter ?? {}, isCollated: Boolean(options?.collation) });
  });
}

/** Reports each read that `work` makes through any connection of the model's Mongoose. */
export function observeReads<Result>(
  model: AnyModel,
  observer: (read: ObservedRead) => void,
  work: () => Result,
): Result {
  for (const connection of [model.db, ...model.base.connections]) {
    observe(connection);
    // Those that `useDb` made.
    (connection as { otherDbs?: Connection[] }).otherDbs?.forEach(observe);
  }
  return observers.run(observer, work);
}

export const unobserved = <Result>(work: () => Result): Result =>
  observers.getStore() ? observers.run(undefined, work) : work();
