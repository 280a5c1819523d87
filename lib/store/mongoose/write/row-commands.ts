import { isDeepStrictEqual } from 'node:util';
import { valueAt, type Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import type { Guard, Row } from '../../row';
import { toJson } from '../../to-json';
import { hasMissed, type WriteReply } from '../internals/intercept';
import { command, timeLimit } from '../runtime/connection';
import { declaredShardKey, locatorOf } from '../runtime/locator';
import { sessionFor } from '../runtime/transactions';
import type { AnyModel } from '../types';
import { fingerprint, guardedPaths, unchanged } from './guard';
import type { WriteConcern } from './write-concern';

/** The stored row that a command updates or deletes. */
interface GuardedRow {
  readonly model: AnyModel;
  readonly db: DbContext;
  readonly row: Row;
  readonly guard: Guard;
}

/** Adds our settings to the options that Mongoose gives a write. */
export function commandOptions(model: AnyModel, db: DbContext, options: Members): Members {
  const settings: Members = { ...options, ...timeLimit(model, db, options.session) };
  // An `_id` is unique only under the collection's own collation. Under the schema's, it could match another row.
  if (settings.collation) settings.collation = undefined;
  // With `w: 0` there is no reply to say whether the write was refused or its guard failed.
  const concern: WriteConcern | undefined = options.writeConcern ?? model.db.db?.writeConcern;
  if (concern?.w === 0) settings.writeConcern = { w: 1 };
  return settings;
}

/** Reads the rows that match a filter from the primary, past all middleware. */
function readStored(model: AnyModel, filter: Members, db: DbContext, options: Members = {}): Promise<Members[]> {
  const session = sessionFor(model, db);
  const settings = { session, readPreference: 'primary', ...timeLimit(model, db, session), ...options };
  return command(model, db, 'find', filter, () => model.collection.find(filter, settings as never).toArray());
}

/** Reads a row once more. `options` are the driver's. */
export async function readAgain(
  model: AnyModel,
  row: Row,
  db: DbContext,
  options?: Members,
): Promise<Members | undefined> {
  return (await readStored(model, await locatorOf(model, row, db), db, { limit: 1, ...options }))[0];
}

/** Finds a row that the open transaction has given another shard key: the one with its `_id` that nobody else sees there yet. */
export async function readMoved(model: AnyModel, row: Row, db: DbContext): Promise<Members | undefined> {
  const { _id, ...shardKey } = await locatorOf(model, row, db);
  const paths = Object.keys(shardKey).map((path) => path.split('.'));
  if (paths.length === 0) return undefined;
  const keyOf = (each: Members): string => JSON.stringify(paths.map((path) => toJson(valueAt(each, path))));
  const committed = (await readStored(model, { _id }, db, { session: undefined })).map(keyOf);
  return (await readStored(model, { _id }, db)).find((each) => !committed.includes(keyOf(each)));
}

/**
 * A guard also fails on a row that has not changed, if the driver cannot send its values back as they are stored (a repeated
 * key, a deprecated type). This reads the row again. If it looks the same, it gives a guard that the server has computed.
 */
async function guardFromServer({ model, db, row, guard }: GuardedRow): Promise<unknown> {
  const { stored } = row;
  const expression = fingerprint(stored, guard);
  const found = await readAgain(model, row, db, { projection: { _id: 0, now: '$$ROOT', value: expression } });
  if (!found) return undefined;
  const { now, value } = found as { now: Members; value: unknown };
  const paths = guardedPaths({ ...stored, ...now }, guard);
  return paths.every((path) => isDeepStrictEqual(now[path], stored[path]))
    ? { $eq: [expression, { $literal: value }] }
    : undefined;
}

/** Sends Mongoose's update or delete to exactly this row, provided that the guard holds. */
export async function sendGuarded(
  target: GuardedRow,
  filter: Members,
  options: Members,
  send: (filter: Members, options: Members) => Promise<WriteReply>,
): Promise<WriteReply> {
  const { model, db, row, guard } = target;
  const settings = commandOptions(model, db, options);
  // Mongoose takes the `_id` and the shard key from the document, where they are cast, and may not be loaded.
  const exact = { ...filter };
  for (const path of declaredShardKey(model) ?? []) delete exact[path];
  Object.assign(exact, await locatorOf(model, row, db));
  if (guard.length === 0) return send(exact, settings);
  const sendIf = ($expr: unknown): Promise<WriteReply> =>
    send({ ...exact, $expr: exact.$expr ? { $and: [exact.$expr, $expr] } : $expr }, settings);
  const reply = await sendIf(unchanged(row.stored, guard));
  if (!hasMissed(reply)) return reply;
  const second = await guardFromServer(target);
  return second ? sendIf(second) : reply;
}
