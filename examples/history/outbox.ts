import type { CommitChangeContext } from 'jsonapify-ts';
import { model, Schema, type Document } from 'mongoose';

export const Outbox = model(
  'Outbox',
  new Schema({
    subject: { type: String, required: true },
    position: { type: Number, required: true },
    body: { type: String, required: true },
    attempts: { type: Number, default: 0 },
    dueAt: { type: Date, default: Date.now },
  }).index({ subject: 1, position: 1 }, { unique: true }),
);

/** A `beforeCommit` hook that stores an event with the values of these paths. */
export function publish(paths: string[]): (row: Document, context: CommitChangeContext<Document>) => Promise<void> {
  return async (row, { type, id, action, cause, changed, session }) => {
    if (changed.length === 0) return;
    const values = Object.fromEntries(paths.map((path) => [path, row.get(path) as unknown]));
    const body = JSON.stringify({ type: `${type}.${action}d`, timestamp: new Date(), data: { id, cause, values } });
    const subject = `${type}/${id}`;
    const last = await Outbox.findOne({ subject }).sort('-position').session(session);
    await new Outbox({ subject, position: (last?.position ?? 0) + 1, body }).save({ session });
  };
}
