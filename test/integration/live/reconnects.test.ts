import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { router } from 'jsonapify-ts';
import { createClient } from 'jsonapify-ts/client';
import mongoose from 'mongoose';
import { describeInBrowser, launchBrowser } from '../../support/browser';
import { useDatabase } from '../../support/database';
import { ACCEPT_EVENTS } from '../../support/events';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { generatedSchema } from '../client/library';
import { declareBoard, useListeners } from './board';

const connection = useDatabase();
const { registry, Card } = declareBoard(connection, { scope: true });
const RECONNECT = { 'Last-Event-ID': 'some' };

describe('a server that cannot take a live query', () => {
  let api;
  const server = useServer((req, res) => api(req, res));
  const { listen, request } = useListeners((path, init) => fetch(server.origin + path, init));

  const obstacles = {
    shutting_down: (options) => (api = router({ registry, ...options })).close(),
    too_many_streams(options) {
      api = router({ registry, limits: { liveStreams: 1 }, ...options });
      return listen('/cards');
    },
    database_unavailable(options) {
      const unconnected = declareBoard(mongoose.createConnection(), { scope: true });
      api = router({ registry: unconnected.registry, limits: { queryTimeMs: 50 }, ...options });
    },
  };

  it.each(Object.keys(obstacles))('asks a reconnect to retry, and refuses a first request with %s', async (code) => {
    const reported: string[] = [];
    await obstacles[code]({ onError: (error) => reported.push(error.code) });
    const again = await request('/cards', RECONNECT);
    expect(again.status).toBe(200);
    expect(Object.fromEntries(again.headers)).toMatchObject({
      'content-type': 'text/event-stream',
      connection: 'close',
    });
    expect(await again.text()).toMatch(/^retry: \d{4}\n\n$/);
    expect(reported).toEqual([code]);
    const fetched = await api.fetch(
      new Request('http://localhost/cards', { headers: { ...ACCEPT_EVENTS, ...RECONNECT } }),
    );
    expect(await fetched.text()).toMatch(/^retry: /);

    const client: any = createClient(await generatedSchema(registry), { url: server.origin });
    await expect(client.cards.watch().next()).rejects.toMatchObject({ status: 503, errors: [{ code }] });
  });

  it('still refuses a reconnect that waiting would not help', async () => {
    api = router({ registry: declareBoard(connection.useDb(connection.name)).registry });
    expect((await request('/cards', { ...RECONNECT, 'X-Member': 'eve' })).status).toBe(401);
  });

  it('gives an id to a stream that is closed before its first document', async () => {
    api = router({ registry, filters: [() => void api.close()] });
    expect(await (await request('/cards')).text()).toBe('id: 0\n\n');
  });
});

it('sends a comment at least every five seconds', async () => {
  const api = router({ registry });
  const beats = jest.spyOn(globalThis, 'setInterval');
  const response = await api.fetch(new Request('http://localhost/cards', { headers: ACCEPT_EVENTS }));
  const [[beat, ms]] = beats.mock.calls as any;
  beats.mockRestore();
  const reader = response.body!.getReader();
  await reader.read();
  let chunk;
  void reader.read().then(({ value }) => (chunk = value));
  await eventually('the beat sends something', () => (beat(), chunk));
  expect([Buffer.from(chunk).toString(), ms]).toEqual([':\n\n', 5000]);
  await api.close();
});

describeInBrowser("a browser's EventSource", () => {
  const PAGE = `<!doctype html><p></p><script>
    new EventSource('/cards').addEventListener('document', ({ data }) => {
      document.querySelector('p').textContent = JSON.parse(data).data.map((card) => card.attributes.title).join();
    });</script>`;
  let browser;
  beforeAll(async () => (browser = await launchBrowser()));
  afterAll(() => browser?.close());

  async function start(port) {
    const refusals: unknown[] = [];
    const api = router({ registry, onError: (error) => refusals.push(error) });
    const server = createServer(
      express()
        .get('/', (_req, res) => res.send(PAGE))
        .use(api),
    );
    await once(server.listen(port, '127.0.0.1'), 'listening');
    async function stop() {
      await api.close();
      server.close().closeAllConnections();
    }
    return { api, refusals, stop, port: (server.address() as any).port };
  }

  it('survives a restart, after it has reconnected to the server that is closing', async () => {
    await Card.create({ title: 'before' });
    let running = await start(0);
    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${running.port}`);
      await page.getByText('before').waitFor();
      await running.api.close();
      await eventually('it has been put off twice', () => running.refusals.length >= 2);
      await running.stop();
      await Card.create({ title: 'after' });
      await page.waitForEvent('requestfailed');
      running = await start(running.port);
      await page.getByText('after').waitFor();
      expect(await page.locator('p').innerText()).toBe('before,after');
    } finally {
      await running.stop();
    }
  }, 90_000);
});
