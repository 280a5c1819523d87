// The other side of the live section: listeners, and a writer that goes straight to MongoDB. They share one clock.
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { mongo } from 'mongoose';
import { range } from '../data/rows';
import { answerCalls } from '../harness/answer';
import { TENANT_HEADER } from './contract';

export type WriteKind = 'update' | 'insert';

export interface Listeners {
  /** `url` lists a tenant's articles, newest first. */
  prepare(subject: { uri: string; dbName: string; url: string }): Promise<void>;
  /** Opens this many streams for each tenant. */
  open(tenants: string[], each: number): Promise<void>;
  closeAllBut(tenant: string): void;
  /** Changes a tenant's list, and gives the delay of each of its listeners, in milliseconds. */
  writeOnce(tenant: string, kind: WriteKind): Promise<number[]>;
  /** Updates the tenants' lists in turn. */
  startWriting(perSecond: number): void;
  /** Waits until every listener has its tenant's last write. */
  stopWriting(): Promise<{ writesPerSecond: number; delays: number[] }>;
}

interface Listener {
  response: IncomingMessage;
  /** The writes that it has not seen yet, oldest first. */
  awaited: { views: number; at: number }[];
}

interface Tenant {
  newest: mongo.WithId<mongo.Document>;
  listeners: Listener[];
}

const CATCH_UP_MS = 60_000;
const OPENED_AT_ONCE = 10;

let url: string;
let articles: mongo.Collection;
const tenants = new Map<string, Tenant>();
const delays: number[] = [];
let storm: { isOver: boolean; writesPerSecond: Promise<number> };

async function listen(tenant: string): Promise<Listener> {
  const request = get(url, { headers: { [TENANT_HEADER]: tenant, accept: 'text/event-stream' }, agent: false });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`A live query got ${response.statusCode}.`);
  const awaited: Listener['awaited'] = [];
  let rest = '';
  response.setEncoding('utf8').on('data', (chunk: string) => {
    const blocks = (rest + chunk).split('\n\n');
    rest = blocks.pop()!;
    for (const block of blocks.filter((each) => each.startsWith('event: document'))) {
      const views = Number(/"views":(\d+)/.exec(block)![1]);
      while (awaited[0] && awaited[0].views <= views) delays.push(performance.now() - awaited.shift()!.at);
    }
  });
  return { response, awaited };
}

/** Each write raises the `views` of the first article in the list, which tells a listener how far it has come. */
async function write(tenant: Tenant, kind: WriteKind): Promise<void> {
  const views = ++tenant.newest.views;
  const at = performance.now();
  for (const { awaited } of tenant.listeners) awaited.push({ views, at });
  if (kind === 'update') {
    await articles.updateOne({ _id: tenant.newest._id }, { $set: { views } });
  } else {
    tenant.newest = { ...tenant.newest, _id: new mongo.ObjectId(), publishedAt: new Date() };
    await articles.insertOne(tenant.newest);
  }
}

async function delaysOnceCaughtUp(): Promise<number[]> {
  const deadline = performance.now() + CATCH_UP_MS;
  for (const { awaited } of [...tenants.values()].flatMap(({ listeners }) => listeners)) {
    while (awaited.length > 0) {
      if (performance.now() > deadline) throw new Error('A listener never saw the last write.');
      await sleep(10);
    }
  }
  return delays.splice(0);
}

answerCalls<Listeners>({
  async prepare(subject) {
    url = subject.url;
    articles = (await mongo.MongoClient.connect(subject.uri)).db(subject.dbName).collection('articles');
  },

  async open(ids, each) {
    for (const id of ids) {
      const newest = (await articles.findOne({ tenant: new mongo.ObjectId(id) }, { sort: { publishedAt: -1 } }))!;
      const listeners: Listener[] = [];
      while (listeners.length < each) {
        const batch = range(Math.min(OPENED_AT_ONCE, each - listeners.length));
        listeners.push(...(await Promise.all(batch.map(() => listen(id)))));
      }
      tenants.set(id, { newest, listeners });
    }
  },

  closeAllBut(kept) {
    for (const [id, { listeners }] of tenants) {
      if (id === kept) continue;
      for (const { response } of listeners) response.destroy();
      tenants.delete(id);
    }
  },

  async writeOnce(tenant, kind) {
    await write(tenants.get(tenant)!, kind);
    return delaysOnceCaughtUp();
  },

  startWriting(perSecond) {
    const all = [...tenants.values()];
    const began = performance.now();
    const run = async (): Promise<number> => {
      let writes = 0;
      do {
        await write(all[writes % all.length]!, 'update');
        await sleep(Math.max(0, began + (++writes * 1000) / perSecond - performance.now()));
      } while (!storm.isOver);
      return (writes * 1000) / (performance.now() - began);
    };
    storm = { isOver: false, writesPerSecond: run() };
  },

  async stopWriting() {
    storm.isOver = true;
    return { writesPerSecond: await storm.writesPerSecond, delays: await delaysOnceCaughtUp() };
  },
});
