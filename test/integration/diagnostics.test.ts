import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import express from 'express';
import { create, enumerate, errorHandler, router } from 'jsonapify-ts';
import { clear, commandsDuring, useDatabase } from '../support/database';
import { codeBlocks, runCode } from '../support/doc-code';
import { eventually } from '../support/eventually';
import { useServer } from '../support/http';
import { add, bookWith, declareShop, REQUESTS, stock } from '../support/shop';

const CHANNEL = 'jsonapify-ts:request';
const connection = useDatabase();
const shop = declareShop(connection);
const { registry } = shop;
const broken = new Error('A filter broke.');
const app = express()
  .get('/broken', enumerate('Book', { registry, filters: [() => Promise.reject(broken)] }))
  .post('/later', create('Book', { registry, noWait: true }))
  .use(router({ registry }), errorHandler({ onError: () => undefined }));
const api = useServer(app);

const reports: any[] = [];
const record = (report) => reports.push(report);
let ids;
beforeAll(() => subscribe(CHANNEL, record));
afterAll(() => unsubscribe(CHANNEL, record));
beforeEach(async () => {
  await clear(connection);
  ids = await stock(shop);
  reports.length = 0;
});

const stepsOf = ({ commands }) => commands.map(({ target, operation }) => `${target}.${operation}`);

test('a report holds the request, its plan, its commands and their times', async () => {
  const url = '/books?filter=title!=x&sort=-title&include=author&page[size]=1';
  await api.get(url);
  expect(reports).toHaveLength(1);
  const [report] = reports;
  expect(report).toMatchObject({ operation: 'enumerate', status: 200, error: undefined });
  expect(report.req.originalUrl).toBe(url);
  expect(report.plan).toMatchObject({ type: 'books', includes: ['author'], page: { size: 1 } });
  expect(report.plan.sort[0]).toMatchObject({ field: 'title', descending: true });
  expect(stepsOf(report).sort()).toEqual(['authors.find', 'books.countDocuments', 'books.find']);
  expect(JSON.stringify(report.commands[0].filter)).toMatch(/"title".*"x"/);
  for (const { durationMs } of report.commands) {
    expect(durationMs).toBeGreaterThan(0);
    expect(durationMs).toBeLessThan(report.durationMs);
  }
});

test.each([
  ['list', 'enumerate'],
  ['read', 'read'],
  ['join', 'enumerate'],
  ['related', 'related'],
  ['create', 'create'],
  ['update', 'update'],
  ['unlink', 'relationship'],
  ['batch', 'operations'],
  ['remove', 'remove'],
  ['cascade', 'remove'],
])('a %s is published once, as %s, with as many commands as the driver sent', async (kind, operation) => {
  let response;
  const sent = await commandsDuring(connection, async () => (response = await REQUESTS[kind](api, ids)));
  expect(reports.map((report) => [report.operation, report.status])).toEqual([[operation, response.status]]);
  expect(reports[0].commands).toHaveLength(sent.length);
});

test('requests that overlap keep their commands apart', async () => {
  const types = Array(10).fill(['books', 'authors', 'tags']).flat();
  await Promise.all(types.map((type) => api.get(`/${type}`)));
  expect(reports).toHaveLength(types.length);
  for (const report of reports) expect(stepsOf(report)).toEqual([`${report.req.originalUrl.slice(1)}.find`]);
});

test('a refused query has its error, and no plan or commands', async () => {
  await api.get('/books?sort=nothing');
  const [{ req: _req, ...report }] = reports;
  expect(report).toMatchObject({ status: 400, plan: undefined, commands: [], error: { code: 'unknown_field' } });
});

test('a failure of the application is there as it was thrown', async () => {
  await api.get('/broken');
  expect(reports[0].status).toBe(500);
  expect(reports[0].error).toBe(broken);
});

test('a batch that fails keeps the commands that ran before', async () => {
  await api.batch([add('tags', {}), add('books', { sold: 'many' })]);
  expect(reports[0].status).toBe(422);
  expect(stepsOf(reports[0])).toContain('tags.insertOne');
  expect(stepsOf(reports[0]).join()).not.toContain('commitTransaction');
});

test('a conditional read has the status that was sent', async () => {
  const { headers } = await api.get('/books');
  await api.get('/books', { 'If-None-Match': headers.etag });
  expect(reports.map(({ status }) => status)).toEqual([200, 304]);
});

test('a noWait write is published after its save', async () => {
  await api.post('/later', bookWith({ title: 'Later' }));
  const report = await eventually('it is published', () => reports[0]);
  expect([report.status, stepsOf(report)]).toEqual([202, ['books.insertOne']]);
});

test('what the router answers by itself is not published', async () => {
  const responses = [await api.send('OPTIONS', '/books'), await api.put('/books', {})];
  expect([responses.map(({ status }) => status), reports]).toEqual([[204, 405], []]);
});

test('the docs log slow requests, and no others', async () => {
  const logged: any[] = [];
  const given = {
    Book: connection.model('Novel', new connection.base.Schema({})),
    console: { warn: (line) => logged.push(JSON.parse(line)) },
  };
  const [code] = codeBlocks('docs/reference/diagnostics.md');
  const { logIfSlow } = await runCode(code, { given, take: ['logIfSlow'] });
  expect(unsubscribe(CHANNEL, logIfSlow)).toBe(true);
  await api.get('/books?filter=title==Tides&include=author');
  for (const durationMs of [499, 812]) logIfSlow({ ...reports[0], durationMs });
  const [example] = codeBlocks('docs/reference/diagnostics.md', 'json').map((text) => JSON.parse(text));
  const times = example.times.map(([target, operation]) => [target, operation, expect.any(Number)]);
  expect(logged).toEqual([{ ...example, times }]);
});
