import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

export const SECRET = Buffer.from('a secret for the tests of webhooks').toString('base64');

/** A receiver of webhooks. It notes each one that is signed, and answers with the status that `statusFor` gives. */
export function createReceiver() {
  const receiver = {
    received: [] as any[],
    statusFor: (_event): number | Promise<number> => 204,
    async handle(req, res) {
      const body = await text(req);
      let event;
      try {
        event = { ...(new Webhook(SECRET).verify(body, req.headers) as object), id: req.headers['webhook-id'] };
      } catch {
        return res.writeHead(401).end();
      }
      receiver.received.push(event);
      res.writeHead(await receiver.statusFor(event)).end();
    },
  };
  return receiver;
}
