import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import http2 from 'node:http2';
import { gzipSync } from 'node:zlib';
import express from 'express';
import { assign, errorHandler, Inverse, modify, param, Registry, relationship, Resource, router } from 'jsonapify-ts';
import { send } from 'jsonapify-ts/serializer';
import { clear, dump, useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { ATOMIC, useServer } from '../../support/http';

const connection = useDatabase();
const { Schema } = connection.base;
const Tag = connection.model('Tag', new Schema({ _id: String }));
const tag = { type: String, ref: 'Tag' };
const Post = connection.model('Post', new Schema({ _id: String, title: String, tags: [tag], main: tag, first: tag }));
let beforeSave;
const registry = new Registry()
  .addResource('Tag', Resource.fromModel(Tag, { fields: { posts: new Inverse('Post', 'tags') } }))
  .addResource(
    'Post',
    Resource.fromModel(Post, {
      clientIds: true,
      fields: { first: { writable: 'create' } },
      beforeSave: (post) => beforeSave?.(post),
    }),
  );
const api = router({ registry });
const one = ['Post', param('id')];
const app = express()
  .put('/hand/:id', assign(one, { registry }))
  .patch('/hand/:id', modify(one, { registry }))
  .all('/hand/tags/:id/posts', relationship(['Tag', param('id')], 'posts', { registry }))
  .get('/report', (_req, res) => send(res, { meta: {} }))
  .use(api)
  .use(errorHandler());
const client = useServer(app, { rejectNonStandardBodyWrites: true });

const tags = (...ids) => ({ data: ids.map((id) => ({ type: 'tags', id })) });
const post = (id, title = 'New') => ({ data: { type: 'posts', id, attributes: { title } } });
const etagOf = async (url) => (await client.get(url)).headers.etag;
beforeEach(async () => {
  beforeSave = undefined;
  await clear(connection);
  await Tag.create({ _id: 'a' }, { _id: 'b' }, { _id: 'c' });
  await Post.create({ _id: '1', title: 'Old', tags: ['a', 'a', 'b'], main: 'a' });
});

describe.each<[string, string, any, string]>([
  ['PATCH', '/posts/1', post('1'), '/posts/1'],
  ['DELETE', '/posts/1', undefined, '/posts/1'],
  ['PUT', '/hand/1', post('1'), '/posts/1'],
  ['PATCH', '/hand/1', { data: [{ op: 'replace', path: '/attributes/title', value: 'New' }] }, '/posts/1'],
  ['POST', '/posts', post('2'), '/posts'],
  ['POST', '/posts/1/relationships/tags', tags('c'), '/posts/1'],
  ['POST', '/posts/1/relationships/tags', tags('c'), '/posts/1/relationships/tags'],
  ['DELETE', '/posts/1/relationships/tags', tags('b'), '/posts/1/relationships/tags'],
  ['PATCH', '/posts/1/relationships/main', { data: null }, '/posts/1/relationships/main'],
])('%s %s (case %#)', (method, url, body, source) => {
  it.each([
    ['If-None-Match', (etag) => etag],
    ['If-None-Match', (etag) => `"other", W/${etag}`],
    ['If-None-Match', () => '*'],
    ['If-Match', () => '"other"'],
    ['If-Match', (etag) => `W/${etag}`],
  ])('is 412 when %s fails (case %#)', async (header, valueFor) => {
    const before = await dump(connection);
    const { error } = await client.send(method, url, body, { [header]: valueFor(await etagOf(source)) });
    expect(error).toMatchObject({ status: '412', source: { header } });
    expect(await dump(connection)).toEqual(before);
  });

  it(`is carried out once with the ETag of ${source}`, async () => {
    const headers = { 'If-Match': await etagOf(source), 'If-None-Match': '"other"' };
    expect((await client.send(method, url, body, headers)).status).toBeLessThan(300);
    expect((await client.send(method, url, body, headers)).status).toBe(body ? 412 : 404);
  });
});

it("does not take one relationship's ETag for another, or for the resource", async () => {
  const headers = { 'If-Match': await etagOf('/posts/1/relationships/main') };
  expect((await client.post('/posts/1/relationships/tags', tags('c'), headers)).status).toBe(412);
  expect((await client.patch('/posts/1', post('1'), headers)).status).toBe(412);
});

it("lets one of many racing writes through on a relationship's ETag", async () => {
  const url = '/posts/1/relationships/tags';
  const headers = { 'If-Match': await etagOf(url) };
  const responses = await Promise.all([['a'], ['b'], ['c'], []].map((ids) => client.patch(url, tags(...ids), headers)));
  expect(responses.map(({ status }) => status).sort()).toEqual([204, 412, 412, 412]);
});

it.each(['/posts', '/posts/1', '/posts/1/tags', '/posts/1/relationships/tags'])(
  'evaluates both preconditions on GET %s',
  async (url) => {
    const etag = await etagOf(url);
    const cases = [
      { 'If-Match': etag },
      { 'If-Match': '*' },
      { 'If-Match': '"x"' },
      { 'If-None-Match': `W/${etag}` },
      { 'If-Match': '"x"', 'If-None-Match': etag },
    ];
    const responses = await Promise.all(cases.map((headers) => client.get(url, headers)));
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 412, 304, 412]);
  },
);

it.each([[['a', 'b', 'a']], [['a', 'b']], [['c', 'c']]])(
  'answers a replacement by %j with the linkage that is stored',
  async (ids) => {
    const { status, body } = await client.patch('/posts/1/relationships/tags', tags(...ids));
    expect([status, body.data]).toEqual([200, tags(...(await Post.findById('1')).tags).data]);
  },
);

it('answers 204 to linkage with repeats that is sent back unchanged, and 200 when a hook reorders it', async () => {
  expect((await client.patch('/posts/1/relationships/tags', tags('a', 'a', 'b'))).status).toBe(204);
  beforeSave = (document) => (document.tags = [...document.tags].sort());
  expect((await client.patch('/posts/1/relationships/tags', tags('c', 'a'))).body.data).toEqual(tags('a', 'c').data);
});

it.each([
  ['/tags/a/relationships/posts', 'GET, HEAD, OPTIONS'],
  ['/hand/tags/a/posts', 'GET, HEAD, OPTIONS'],
  ['/posts/1/relationships/first', 'GET, HEAD, OPTIONS'],
  ['/posts/1/relationships/main', 'GET, HEAD, PATCH, OPTIONS'],
])('offers at %s only %s', async (url, allow) => {
  expect((await client.send('OPTIONS', url)).headers.allow).toBe(allow);
  expect((await client.put(url, tags())).headers.allow).toBe(allow);
});

it.each([
  ['/posts', 200],
  ['/posts/9', 404],
  ['/docs', 200],
  ['/openapi.json', 200],
  ['/report', 200],
])('writes no body for HEAD %s, which this server would throw on', async (url, status) => {
  const response = await client.send('HEAD', url);
  expect([response.status, Number(response.headers['content-length']) > 0]).toEqual([status, true]);
});

it.each(['x-gzip', 'X-GZIP', 'identity, gzip'])('inflates Content-Encoding: %s', async (coding) => {
  expect(
    (await client.post('/posts', gzipSync(JSON.stringify(post('2'))), { 'Content-Encoding': coding })).status,
  ).toBe(201);
});

it.each(['/posts', '/hand/1'])('names the codings that %s takes when it refuses one', async (url) => {
  const { status, headers } = await client.send(url === '/posts' ? 'POST' : 'PUT', url, post('1'), {
    'Content-Encoding': 'compress',
  });
  expect([status, headers['accept-encoding']]).toEqual([415, 'gzip, deflate, br']);
});

describe('over HTTP/2', () => {
  const reports: any[] = [];
  const record = (report) => reports.push(report);
  let response, session;
  const server = http2.createServer((req, res) => api(req as any, (response = res) as any, () => undefined));
  beforeAll(async () => {
    subscribe('jsonapify-ts:request', record);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    session = http2.connect(`http://127.0.0.1:${(server.address() as any).port}`);
  });
  afterAll(async () => {
    unsubscribe('jsonapify-ts:request', record);
    session.destroy();
    await new Promise((closed) => server.close(closed));
  });
  const batch = JSON.stringify({ 'atomic:operations': ['2', '3'].map((id) => ({ op: 'add', ...post(id) })) });
  const start = () => {
    reports.length = 0;
    return session.request({ ':method': 'POST', ':path': '/operations', 'content-type': ATOMIC });
  };
  const outcome = async () => {
    await eventually('the request has ended', () => reports.length > 0);
    return [reports[0].status, await Post.countDocuments()];
  };

  it('commits a batch', async () => {
    start().end(batch).resume();
    expect(await outcome()).toEqual([200, 3]);
  });

  it('aborts a batch that the client cancels', async () => {
    const stream = start().end(batch);
    beforeSave = ({ _id }) => _id === '3' && (stream.close(http2.constants.NGHTTP2_CANCEL), once(response, 'close'));
    expect(await outcome()).toEqual([undefined, 1]);
  });
});
