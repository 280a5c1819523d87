import { execFile } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { join } from 'node:path';
import { promisify } from 'node:util';
import express from 'express';
import { errorHandler, param, read, Ref, Registry, Resource, router } from 'jsonapify-ts';
import { freshDatabaseName } from '../../../scripts/mongod/database-name';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const Book = connection.model('Book', new connection.base.Schema({ _id: String, sequel: String }));
const actions = {
  lend: { scope: true, run: () => undefined },
  sweep: { on: 'collection', scope: true, run: () => undefined },
};
const registry = new Registry().addResource(
  'Book',
  Resource.fromModel(Book, { actions, fields: { sequel: new Ref('Book', 'sequel') } } as any),
);
const readBook = read(['Book', param('key')], { registry });
const served = router({ registry }).get('/shelf/:key', readBook);
const api = useServer(
  express().use('/api', served).use('/teams/:team/v2', served).get('/by-hand/:key', readBook).use(errorHandler()),
);
const reports: any[] = [];
const record = (report) => reports.push(report);
beforeAll(() => subscribe('jsonapify-ts:request', record));
afterAll(() => unsubscribe('jsonapify-ts:request', record));

it.each([
  ['GET /api/books?sort=nothing', '/api/books', 'books', undefined],
  ['PATCH /api/books/7', '/api/books/:id', 'books', undefined],
  ['GET /api/books/7/sequel', '/api/books/:id/sequel', 'books', undefined],
  ['GET /api/books/7/relationships/made-up', '/api/books/:id/relationships/:relationship', 'books', undefined],
  ['POST /api/books/7/actions/lend', '/api/books/:id/actions/lend', 'books', 'lend'],
  ['POST /api/books/actions/sweep', '/api/books/actions/sweep', 'books', 'sweep'],
  ['POST /api/operations', '/api/operations', undefined, undefined],
  ['GET /api/shelf/api', '/api/shelf/:key', 'books', undefined],
  ['GET /teams/42/v2/books/7', '/teams/:team/v2/books/:id', 'books', undefined],
  ['GET /by-hand/7', '/by-hand/:key', 'books', undefined],
])('reports %s as %s', async (request, ...expected) => {
  const [method, url] = request.split(' ');
  await api.send(method, url);
  const { route, type, actionName } = reports.at(-1);
  expect([route, type, actionName]).toEqual(expected);
});

it("names OpenTelemetry's spans, with the code of docs/reference/diagnostics.md", async () => {
  const args = ['--import', 'tsx', join(__dirname, 'traced-process.ts'), freshDatabaseName('traces')];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: process.env });
  expect(JSON.parse(stdout)).toEqual([
    'GET /api/books',
    'GET /api/books/:id',
    'POST /api/books/:id/actions/lend',
    'GET /mine',
  ]);
});
