// The official MCP client, over Streamable HTTP.
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { NodeStreamableHTTPServerTransport } from '@modelcontextprotocol/node';
import express from 'express';
import { Registry, Resource, router } from 'jsonapify-ts';
import { createMcpServer } from 'jsonapify-ts/mcp';
import { clear, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { library, login } from '../client/library';

const connection = useDatabase();
const { registry, Author, Book, Loan } = library(connection);
const api = router({ registry });
const large = new Registry();
const Thing = connection.model('Thing', new connection.base.Schema({ name: String }));
for (let index = 0; index < 500; index++)
  large.addResource(`Thing${index}`, Resource.fromModel(Thing, { type: `things${index}` }));

const serving = (served, options) => async (req, res) => {
  const transport = new NodeStreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  await createMcpServer(served, req, options).connect(transport);
  await transport.handleRequest(req, res);
};
const filtered = { runs: 0 };
const counting = router({ registry, filters: [() => void filtered.runs++] });
const Memo = connection.model('Memo', new connection.base.Schema({ text: String, meta: { source: String } }));
const memos = Resource.fromModel(Memo, { scope: true, fields: { meta: { readable: () => false } } });
const app = express()
  .use(login)
  .use('/api', api)
  .post('/writes', serving(api, { writes: true }))
  .post('/counted', serving(counting, { writes: true }))
  .post('/memos', serving(router({ registry: new Registry().addResource('Memo', memos) }), { writes: true }))
  .post('/books', serving(api, { types: ['books'] }))
  .post('/large', serving(router({ registry: large }), { writes: true }));
const server = useServer(app);
const clients: Client[] = [];
const [READER, ADMIN] = [{ tenant: 'a' }, { tenant: 'b', isAdmin: true }];
const as = (user) => ({ Authorization: JSON.stringify(user) });

async function connect(path, user = READER) {
  const client = new Client({ name: 'test', version: '1' });
  clients.push(client);
  await client.connect(
    new StreamableHTTPClientTransport(new URL(server.origin + path), { requestInit: { headers: as(user) } }),
  );
  const call = async (name, given) => {
    const { content, isError }: any = await client.callTool({ name, arguments: given });
    return isError ? { refusal: content[0].text } : JSON.parse(content[0].text);
  };
  return { call, tools: async () => (await client.listTools()).tools };
}

beforeAll(() => runCode(codeBlocks('docs/guides/agents.md')[0], { given: { app, api } }));
beforeEach(async () => {
  await clear(connection);
  for (const tenant of ['a', 'b']) {
    const author = await Author.create({
      tenant,
      name: `Author ${tenant}`,
      email: `${tenant}@example.com`,
      passwordHash: 'secret',
    });
    await Book.create([1, 2].map((year) => ({ tenant, title: `${tenant}${year}`, year, author })));
  }
});
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

it.each([READER, ADMIN])('gives %j what its own GETs give, with no links', async (user) => {
  const { call } = await connect('/mcp', user);
  const { body } = await server.get('/api/books?filter=year>1&include=author', as(user));
  const listed = await call('list', { type: 'books', filter: 'year>1', include: ['author'] });
  const [{ id, type, attributes }] = body.included;
  expect(listed).toMatchObject({
    data: [{ id: body.data[0].id, title: `${user.tenant}2` }],
    meta: { total: 1 },
    hasMore: false,
  });
  expect(listed.data[0].author).toMatchObject({ id, type, ...attributes });
  expect('email' in listed.data[0].author).toBe('email' in attributes);
  expect(JSON.stringify(listed)).not.toMatch(/links|secret/);
  const foreign = await Book.findOne({ tenant: { $ne: user.tenant } });
  expect(await call('read', { type: 'books', id: foreign.id })).toHaveProperty('refusal');
  expect((await call('groups', { type: 'books', groupBy: ['year'] })).groups).toMatchObject([
    { count: 1 },
    { count: 1 },
  ]);
});

it('has no write tool unless it is asked for, and a short list at 500 types', async () => {
  expect((await (await connect('/mcp')).tools()).map(({ name }) => name)).toEqual([
    'describe',
    'list',
    'read',
    'groups',
  ]);
  const tools = await (await connect('/large')).tools();
  expect(tools.filter(({ annotations }) => annotations.destructiveHint).map(({ name }) => name)).toEqual([
    'update',
    'remove',
    'run_action',
  ]);
  expect(JSON.stringify(tools).length).toBeLessThan(8000);
});

it('describes a type as its caller may use it, in about 2 KB', async () => {
  const [reader, admin] = [await connect('/writes'), await connect('/writes', ADMIN)];
  const actionsFor = async ({ call }) => (await call('describe', { type: 'loans' })).actions.map(({ name }) => name);
  expect(await actionsFor(reader)).toEqual(['extend', 'renew', 'total', 'cancel', 'restore']);
  expect(await actionsFor(admin)).toContain('remind');
  const authorsFor = async ({ call }) => JSON.stringify(await call('describe', { type: 'authors' }));
  expect([/email/.test(await authorsFor(admin)), /email|passwordHash/.test(await authorsFor(reader))]).toEqual([
    true,
    false,
  ]);
  const books = await reader.call('describe', { type: 'books' });
  expect(books).toMatchObject({
    attributes: { year: 'number|null' },
    relationships: { tags: 'tags[]' },
    create: expect.arrayContaining(['title*']),
  });
  expect(JSON.stringify(books).length).toBeLessThan(2500);
});

it('refuses with our own message', async () => {
  const { call } = await connect('/mcp');
  expect((await call('list', { type: 'books', filter: 'titel==x' })).refusal).toMatch(/Did you mean "title"/);
  expect((await call('list', { type: 'boks' })).refusal).toMatch(/Did you mean "books"/);
  expect((await call('read', { type: 'books', id: '' })).refusal).toMatch(/\bid\b/);
});

it('refuses a bad value as such, and a hidden relationship as it does an unknown name', async () => {
  const { call } = await connect('/writes');
  const refusalOf = async (type, values) => (await call('create', { type, values })).refusal;
  expect(await refusalOf('books', { title: 'x', author: 5 })).toMatch(/with its id as a string/);
  expect((await refusalOf('authors', { drafts: 5 })).replace('drafts', 'qqqqqq')).toBe(
    await refusalOf('authors', { qqqqqq: 5 }),
  );
  expect((await call('read', { type: 'books', id: '..' })).refusal).toMatch(/\bid\b/);
});

it('refuses a hidden field as it does an unknown name, when its value has the right form too', async () => {
  const { call } = await connect('/writes');
  const refusalOf = async (name, value) =>
    (await call('create', { type: 'authors', values: { name: 'A', [name]: value } })).refusal.replace(name, 'NAME');
  expect(await refusalOf('drafts', [])).toBe(await refusalOf('qqqqqq', []));
  expect(await refusalOf('@qqqqq', 1)).toMatch(/has no field/);
});

it('refuses a hidden field named "meta", which the server would take for the meta of the resource', async () => {
  const { call } = await connect('/memos');
  const { refusal } = await call('create', { type: 'memos', values: { text: 'A', meta: { source: 'B' } } });
  expect([refusal, await Memo.countDocuments()]).toEqual([expect.stringContaining('has no field "meta"'), 0]);
});

it('runs the transaction filters once for a write', async () => {
  const { call } = await connect('/counted');
  filtered.runs = 0;
  expect((await call('create', { type: 'loans', values: { days: 1 } })).data.days).toBe(1);
  expect(filtered.runs).toBe(1);
});

it('refuses includes that would multiply its result', async () => {
  const author = await Author.findOne({ tenant: 'a' });
  await Book.insertMany(Array.from({ length: 40 }, () => ({ tenant: 'a', title: 'More', author })));
  const { call } = await connect('/mcp');
  expect((await call('list', { type: 'books', include: ['author.books.author.books'] })).refusal).toMatch(
    /include less/,
  );
});

it('offers only the named types and their subtypes', async () => {
  const { call } = await connect('/books');
  expect(await call('describe', {})).toEqual({ types: ['books', 'atlases'] });
  expect(await call('list', { type: 'authors' })).toHaveProperty('refusal');
  expect(Object.keys((await call('list', { type: 'books', include: ['author'] })).data[0].author)).toEqual([
    'type',
    'id',
  ]);
  expect(() => createMcpServer(api, {}, { types: ['boks'] })).toThrow(/Did you mean "books"/);
});

it('writes, but never purges', async () => {
  const { call } = await connect('/writes');
  const { data, etag } = await call('create', { type: 'loans', values: { days: 1 } });
  const loan = { type: 'loans', id: data.id };
  expect((await call('run_action', { ...loan, action: 'extend', input: { days: 2 } })).data.days).toBe(3);
  expect(await call('update', { ...loan, values: { days: 9 }, ifMatch: etag })).toHaveProperty('refusal');
  expect(await call('run_action', { type: 'loans', action: 'total' })).toEqual({ meta: { open: 3 } });
  expect(await call('remove', loan)).toEqual({ deleted: true });
  expect([(await call('run_action', { ...loan, action: 'purge' })).refusal, await Loan.countDocuments()]).toEqual([
    expect.stringMatching(/no action/),
    1,
  ]);
});

it("refuses another site's page, as the guide mounts it", async () => {
  const headers = { ...as(READER), Origin: 'https://elsewhere.example' };
  expect((await fetch(`${server.origin}/mcp`, { method: 'POST', headers })).status).toBe(403);
});
