import 'reflect-metadata';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { serve } from '@hono/node-server';
import { Logger, Module } from '@nestjs/common';
import { Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { clientOf, overHttp } from '../../support/http';
import { defineApi } from './api';
import { serverScenarios } from './scenarios';

const connection = useDatabase();
const { routes, router: api } = defineApi(connection, { baseUrl: '/api' });
for (const [method, path, middleware] of routes) api[method](path, middleware);

class AppModule {}
Module({})(AppModule);
Logger.overrideLogger(false);

const listeners = {
  hono: async (app) => {
    const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 });
    await once(server, 'listening');
    return server;
  },
  fastify: async (app) => (await app.listen({ host: '127.0.0.1', port: 0 }), app.server),
  '@nestjs/core': (app) => app.listen(0, '127.0.0.1'),
};

const blockWith = (words) => codeBlocks('docs/guides/frameworks.md').find((code) => code.includes(words));
const underApi = (url) => url.replace(/^\/hand/, '/api/hand');

describe.each(Object.entries(listeners))('mounted in %s as docs/guides/frameworks.md says', (name, listen) => {
  let server;
  beforeAll(async () => {
    const code = blockWith(`from '${name}'`);
    server = await listen((await runCode(code, { given: { api, AppModule }, take: ['app'] })).app);
  });
  afterAll(() => {
    server.closeAllConnections();
    return once(server.close(), 'close');
  });
  const client = clientOf(
    () => `http://127.0.0.1:${server.address().port}`,
    (origin, method, url, headers, body) => overHttp(origin, method, underApi(url), headers, body),
  );
  serverScenarios(client, connection, '/api');
});

describe('mounted in Fastify with http2: true', () => {
  let server, session;
  beforeAll(async () => {
    const code = blockWith("from 'fastify'").replace('Fastify()', 'Fastify({ http2: true })');
    server = await listeners.fastify((await runCode(code, { given: { api }, take: ['app'] })).app);
    session = connect(`http://127.0.0.1:${server.address().port}`);
  });
  afterAll(() => {
    session.destroy();
    return new Promise((closed) => server.close(closed));
  });
  async function overHttp2(_origin, method, url, sent, body) {
    const path = underApi(url).replace(/[ "]/g, encodeURIComponent);
    const stream = session.request({ ...sent, ':method': method, ':path': path }, { endStream: body === undefined });
    if (body !== undefined) stream.end(body);
    const [headers] = await once(stream, 'response');
    return { status: headers[':status'], headers, text: await text(stream) };
  }
  serverScenarios(
    clientOf(() => '', overHttp2),
    connection,
    '/api',
  );
});

it('gives a Next.js route handler the user of each request', async () => {
  const Note = connection.model('Note', new connection.base.Schema({ owner: String }));
  await Note.create([{ owner: 'ada' }, { owner: 'bo' }]);
  const notes = Resource.fromModel(Note, { scope: { read: (req) => ({ owner: req.user.id }) } });
  const given = {
    api: router({ registry: new Registry().addResource('Note', notes), baseUrl: '/api' }),
    userOf: async (request) => ({ id: request.headers.get('x-user') }),
  };
  const { handle } = await runCode(blockWith('handle as GET'), { given, take: ['handle'] });
  const request = new Request('http://localhost/api/notes', { headers: { 'x-user': 'ada' } });
  expect((await (await handle(request)).json()).data).toMatchObject([{ attributes: { owner: 'ada' } }]);
});
