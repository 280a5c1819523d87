import { isDeepStrictEqual } from 'node:util';
import type { Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import type { Guard } from '../../row';
import { hasMissed, type WriteReply } from '../internals/intercept';
import { timeLimit } from '../runtime/connection';
import type { AnyModel } from '../types';
import { fingerprint, guardedPaths, unchanged } from './guard';
import type { WriteConcern } from './write-concern';

/** The stored row that a command updates or deletes. */
interface GuardedRow {
  readonly model: AnyModel;
  readonly db: DbContext;
  readonly stored: Members;
  readonly guard: Guard;
}

/** Adds our settings to the options that Mongoose gives a write. */
export function writeOptions(model: AnyModel, db: DbContext, options: Members): Members {
  const settings: Members = Object.assign({}, options, timeLimit(model, db, options.session));
  // An `_id` is unique only under the collection's own collation. Under the schema's, it could match another row.
  if (settings.collation) settings.collation = undefined;
  // With `w: 0` there is no reply to say whether the write was refused or its guard failed.
  const concern: WriteConcern | undefined = options.writeConcern ?? model.db.db?.writeConcern;
  if (concern?.w === 0) settings.writeConcern = { w: 1 };
  return settings;
}

/**
 * A guard also fails on a row that has not changed, if the driver cannot send its values back as they are stored (a repeated
 * key, a deprecated type). This reads the row again. If it looks the same, it gives a guard that the server has computed.
 */
async function guardFromServer({ model, db, stored, guard }: GuardedRow, session: unknown): Promise<unknown> {
  const expression = fingerprint(stored, guard);
  const projection = { _id: 0, row: '$$ROOT', value: expression };
  const options = { projection, session, readPreference: 'primary', ...timeLimit(model, db, session) };
  const found = await model.collection.findOne({ _id: stored._id as never }, options as never);
  if (!found) return undefined;
  const { row, value } = found as unknown as { row: Members; value: unknown };
  const paths = guardedPaths({ ...stored, ...row }, guard);
  return paths.every((path) => isDeepStrictEqual(row[path], stored[path]))
    ? { $eq: [expression, { $literal: value }] }
    : undefined;
}

/** Sends Mongoose's update or delete to exactly this row, provided that the guard holds. */
export async function sendGuarded(
  row: GuardedRow,
  filter: Members,
  options: Members,
  send: (filter: Members, options: Members) => Promise<WriteReply>,
): Promise<WriteReply> {
  const { model, db, stored, guard } = row;
  const settings = writeOptions(model, db, options);
  // Mongoose casts the `_id`, which an old row may hold as another type.
  const exact = Object.assign({}, filter, { _id: stored._id });
  if (guard.length === 0) return send(exact, settings);
  const sendIf = ($expr: unknown): Promise<WriteReply> =>
    send(Object.assign({}, exact, { $expr: exact.$expr ? { $and: [exact.$expr, $expr] } : $expr }), settings);
  const reply = await sendIf(unchanged(stored, guard));
  if (!hasMissed(reply)) return reply;
  const second = await guardFromServer(row, options.session);
  return second ? sendIf(second) : reply;
}
