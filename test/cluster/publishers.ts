import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Outbox } from '../../examples/history/outbox';
import { runWorker } from '../../examples/history/worker';
import { eventually } from '../support/eventually';
import { createReceiver, SECRET } from '../support/receiver';

const PATH = '/catalogue/products';
const product = (attributes, id?) => ({ type: 'products', id, attributes });

/** Writes the products of examples/history, whose hook stores an event for each write, and delivers those events. */
export class Publishers {
  /** Every request: its kind, its process, the name that it sent, and its status if it was answered. */
  readonly outcomes: any[] = [];
  private readonly receiver = createReceiver();
  private isRunning = true;
  private readonly loops: Promise<void>[];

  private constructor(
    apis,
    private readonly counterId,
  ) {
    this.loops = apis.flatMap((api) => ['create', 'raise', 'refuse'].map((kind) => this.loop(api, kind)));
  }

  static async start(apis) {
    const { body } = await apis[0].post(PATH, { data: product({ name: 'counter', price: 0 }) });
    return new Publishers(apis, body.data.id);
  }

  async stop() {
    this.isRunning = false;
    await Promise.all(this.loops);
  }

  private async loop(api, kind) {
    while (this.isRunning) {
      const name = randomUUID();
      const status = (await this[kind](api, name).catch(() => undefined))?.status;
      this.outcomes.push({ api, kind, name, status });
      if (status === undefined) return;
      await sleep(Math.random() * 200);
    }
  }

  create(api, name) {
    return api.post(PATH, { data: product({ name }) });
  }

  /** Adds 1 to one shared price, so the stored price says how many of these were committed, answered or not. */
  async raise(api) {
    const url = `${PATH}/${this.counterId}`;
    const read = await api.get(url);
    if (read.status !== 200) return read;
    const data = product({ price: read.body.data.attributes.price + 1 }, this.counterId);
    return api.patch(url, { data }, { 'If-Match': read.headers.etag });
  }

  /** The first operation stores its event, and then the second is invalid. */
  refuse(api, name) {
    const operations = [{ name }, {}].map((attributes) => ({ op: 'add', data: product(attributes) }));
    return api.batch(operations, {}, '/catalogue/operations');
  }

  /** Empties the outbox with two workers. */
  async deliver() {
    const server = createServer(this.receiver.handle);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const stop = new AbortController();
    const url = `http://127.0.0.1:${(server.address() as any).port}`;
    const workers = [1, 2].map(() => runWorker(url, SECRET, stop.signal));
    try {
      await eventually('the outbox is empty', async () => (await Outbox.countDocuments()) === 0);
    } finally {
      stop.abort();
      await Promise.all(workers);
      server.close();
    }
  }

  /** What must hold of the events that were delivered, by name. */
  async checks(db) {
    const rows = await db.collection('products').find().toArray();
    const { received } = this.receiver;
    const created = received.filter(({ type }) => type === 'products.created').map(({ data }) => data.values.name);
    const namesOf = (kind, status) =>
      this.outcomes.filter((each) => each.kind === kind && each.status === status).map(({ name }) => name);
    return {
      'every committed create has one event, and no other create has any': () => {
        assert.deepEqual(created.toSorted(), rows.map(({ name }) => name).sort());
        assert.deepEqual(
          namesOf('create', 201).filter((name) => !created.includes(name)),
          [],
        );
      },
      'every committed update has one event, in the order of the commits': () => {
        const { price } = rows.find(({ name }) => name === 'counter');
        const prices = received.filter(({ data }) => data.id === this.counterId).map(({ data }) => data.values.price);
        assert(price > 0 && price >= namesOf('raise', 200).length, `the price is ${price}`);
        assert.deepEqual(prices, [...Array(price + 1).keys()]);
      },
      'no refused write has an event': () => {
        const refused = namesOf('refuse', 422);
        assert(refused.length > 0, 'no write was refused');
        assert.deepEqual(
          refused.filter((name) => created.includes(name)),
          [],
        );
      },
    };
  }

  get summary() {
    const unknown = this.outcomes.filter(({ status }) => status === undefined || status === 503).length;
    return `Delivered ${this.receiver.received.length} events; ${unknown} of their requests got a 503 or no answer`;
  }
}
