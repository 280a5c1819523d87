// A Mongoose connection emits `operation-start` as it hands a command to the driver, in the caller's async context.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection } from 'mongoose';
import type { AnyModel } from '../types';

export interface ObservedCommand {
  readonly connection: Connection;
  readonly collectionName: string;
  /** The method of the driver's collection, and its arguments. */
  readonly method: string;
  readonly params: readonly unknown[];
}

type Observer = (command: ObservedCommand) => void;

const observers = new AsyncLocalStorage<Observer | undefined>();
const listenedTo = new WeakSet<Connection>();
let running = 0;

function listenTo(connection: Connection): void {
  if (listenedTo.has(connection)) return;
  listenedTo.add(connection);
  connection.on('operation-start', (command: ObservedCommand) => observers.getStore()?.({ ...command, connection }));
}

/** Reports each command that `work` sends through any connection of the model's Mongoose. */
export async function observeCommands<Result>(
  model: AnyModel,
  observer: Observer,
  work: () => Promise<Result>,
): Promise<Result> {
  for (const connection of [model.db, ...model.base.connections]) {
    listenTo(connection);
    // Those that `useDb` made.
    (connection as { otherDbs?: Connection[] }).otherDbs?.forEach(listenTo);
  }
  running++;
  try {
    return await observers.run(observer, work);
  } finally {
    // Before Node 24, a storage that is enabled slows every promise in the process.
    if (--running === 0) observers.disable();
  }
}

/** Runs the library's own commands, where the application's code has called it. */
export const unobserved = <Result>(work: () => Result): Result =>
  observers.getStore() ? observers.run(undefined, work) : work();
