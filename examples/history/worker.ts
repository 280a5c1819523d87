import { setTimeout as sleep } from 'node:timers/promises';
import type { Types } from 'mongoose';
import { Webhook } from 'standardwebhooks';
import { Outbox } from './outbox';

interface Waiting {
  _id: Types.ObjectId;
  body: string;
  attempts: number;
}

async function deliver({ _id, body, attempts }: Waiting, url: string, secret: string): Promise<void> {
  // Setting the time of the next attempt also claims the event, so that no other worker sends it meanwhile.
  const dueAt = Date.now() + Math.min(30_000 * 2 ** attempts, 3_600_000);
  const { modifiedCount } = await Outbox.updateOne({ _id, attempts }, { dueAt, attempts: attempts + 1 });
  if (modifiedCount === 0) return;

  const [id, now] = [_id.toString(), new Date()];
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': new Webhook(secret).sign(id, now, body),
  };
  const response = await fetch(url, {
    method: 'POST',
    headers,
    body,
    redirect: 'error',
    signal: AbortSignal.timeout(10_000),
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`The receiver answered ${response.status} to event ${id}.`);
  await Outbox.deleteOne({ _id });
}

/** The oldest event of each row, where that event is due. */
const dueEvents = () =>
  Outbox.aggregate<Waiting>()
    .sort({ subject: 1, position: 1 })
    .group({ _id: '$subject', event: { $first: '$$ROOT' } })
    .replaceRoot('$event')
    .match({ dueAt: { $lte: new Date() } })
    .sort({ dueAt: 1 })
    .limit(20)
    .read('primary');

export async function runWorker(url: string, secret: string, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const events = (await dueEvents().catch(console.error)) ?? [];
    await Promise.all(events.map((event) => deliver(event, url, secret).catch(console.error)));
    if (events.length === 0) await sleep(500);
  }
}
