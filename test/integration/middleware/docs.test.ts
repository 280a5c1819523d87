import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { errorHandler, Runtime } from 'jsonapify-ts';
import { CATALOGUE } from '../../../lib/errors/catalogue';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { as, expectExchange, useApp } from '../guides/guide';
import { documentedRequests } from '../queries/documented-requests';
import { ADA, person, useClub } from './club';

const { Person, Team } = useClub(useDatabase());

describe('docs/reference/middleware.md', () => {
  const { app, server: client } = useApp();
  const [first, ...others] = codeBlocks('docs/reference/middleware.md');
  const editor = as({ role: 'editor' });
  let server;
  const plain = useServer((req, res) => server.emit('request', req, res));
  beforeAll(async () => {
    const { registry } = await runCode(first, { given: { app, Person, Team }, take: ['registry'] });
    const given = { app, registry };
    // The Restify example runs in the Restify suite's own process.
    for (const code of others.filter((code) => !code.includes('restify'))) {
      if (code.includes('node:http')) ({ server } = await runCode(code, { given, take: ['server'] }));
      else await runCode(code, { given });
    }
    app.use(errorHandler());
  });

  it('answers as it shows', () => expectExchange(client, 'docs/reference/middleware.md', 0));
  documentedRequests(
    'docs/reference/middleware.md',
    client,
    codeBlocks('docs/reference/middleware.md', 'http').slice(1),
  );

  it('mounts routes that write', async () => {
    expect((await client.post('/people', person({ name: 'Di' }))).status).toBe(403);
    expect((await client.post('/people', person({ name: 'Di' }), editor)).status).toBe(201);
    expect((await client.patch(`/people/${ADA}`, person({ age: 1 }, { id: ADA }), editor)).status).toBe(200);
    expect((await client.delete(`/people/${ADA}`, undefined, editor)).status).toBe(204);
    expect((await client.get(`/people/${ADA}`)).status).toBe(404);
  });

  it('serves from node:http', async () => {
    expect([(await plain.get('/people')).status, (await plain.get('/nowhere')).status]).toEqual([200, 404]);
  });
});

describe('docs/guides/migrating.md', () => {
  const app = express();
  beforeAll(async () => {
    for (const code of codeBlocks('docs/guides/migrating.md', 'js')) await runCode(code, { given: { app, Person } });
  });
  afterAll(() => Runtime.removeResource('Person'));
  documentedRequests('docs/guides/migrating.md', useServer(app));
});

describe('docs/reference/errors.md', () => {
  const app = express();
  const client = useServer(app);

  it('lists every code of the catalogue with its status, and no other', () => {
    const page = readFileSync(join(__dirname, '../../../docs/reference/errors.md'), 'utf8');
    const listed = [...page.matchAll(/^\| `(\w+)` +\| (\d{3}) /gm)].map(([, code, status]) => [code, Number(status)]);
    expect(listed.sort()).toEqual(
      Object.entries(CATALOGUE)
        .map(([code, [status]]) => [code, status])
        .sort(),
    );
  });

  it('renders the error of its example', async () => {
    await runCode(codeBlocks('docs/reference/errors.md')[1], { given: { app, logger: console } });
    expect(await client.get('/report')).toMatchObject({ status: 402, error: { code: 'out_of_credit' } });
  });
});
