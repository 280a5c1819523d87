import { createMongoAbility } from '@casl/ability';
import express from 'express';
import { Schema } from 'mongoose';
import { Registry, Resource, router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer, valuesOf } from '../../support/http';
import { as, expectExchange } from '../guides/guide';

const connection = useDatabase();
const Person = connection.model('Person', new Schema({ name: String }));
const Audit = connection.model('Audit', new Schema({ event: String }));
const Article = connection.model(
  'Article',
  new Schema({
    title: String,
    owner: String,
    status: { type: String, default: 'draft' },
    notes: String,
    author: { type: Schema.Types.ObjectId, ref: 'Person' },
  }),
);

let serve;
const api = useServer(
  express().use((req: any, res, next) => {
    req.user = JSON.parse(req.headers['x-user'] ?? 'null');
    req.url = req.url.replace(/^\/api/, '');
    serve(req, res, next);
  }),
);
function mount(resources) {
  const registry = new Registry();
  for (const [name, resource] of Object.entries<any>(resources)) registry.addResource(name, resource);
  serve = router({ registry });
}

let id;
beforeEach(async () => {
  await clear(connection);
  [{ id }] = await Article.create([
    { title: 'Out', status: 'published', owner: 'wren', notes: 'Dull' },
    { title: 'Draft', owner: 'ash' },
  ]);
});

describe('docs/reference/access.md', () => {
  const [rules, , , byRow, casl] = codeBlocks('docs/reference/access.md');

  test('the rules and hooks', async () => {
    const { registry } = await runCode(rules, { given: { Article }, take: ['registry'] });
    registry.addResource('Person', Resource.fromModel(Person, { scope: { read: true } }));
    serve = router({ registry });
    const [wren, editor] = [{ id: 'wren' }, { id: 'ed', role: 'editor' }].map((user) => ({
      'X-User': JSON.stringify(user),
    }));
    const create = (attributes, headers?) => api.post('/articles', { data: { type: 'articles', attributes } }, headers);
    expect((await create({ title: 'New' })).error.code).toBe('outside_scope');
    expect((await create({ status: 'published' }, wren)).error.code).toBe('field_not_writable');
    expect((await create({ title: 'New' }, wren)).body.data.attributes).toEqual({
      title: 'New',
      owner: 'wren',
      status: 'draft',
    });
    expect(valuesOf(await api.get('/articles'), 'title')).toEqual(['Out']);
    expect(valuesOf(await api.get('/articles?sort=title', wren), 'title')).toEqual(['New', 'Out']);
    expect(valuesOf(await api.get('/articles?sort=title', editor), 'notes')).toEqual([null, null, 'Dull']);
    await expectExchange(api, 'docs/reference/access.md', 0, wren);
  });

  test('a field rule that depends on the row, and meta.can', async () => {
    const Member = connection.model('Member', new Schema({ email: String }));
    const { people } = await runCode(byRow, {
      given: { Resource, Person: Member },
      take: ['people'],
    });
    mount({ Member: people });
    const [wren] = await Member.insertMany([{ email: 'wren@example.com' }, { email: 'ash@example.com' }]);
    const list = (user) => api.get('/members', { 'X-User': JSON.stringify(user) });
    const { data } = (await list({ id: wren.id })).body;
    expect(data.map(({ attributes, meta }) => [attributes?.email, meta.can])).toEqual([
      ['wren@example.com', { update: true, delete: false }],
      [undefined, { update: false, delete: false }],
    ]);
    expect((await list(null)).body.data.map(({ attributes }) => attributes?.email)).toEqual([undefined, undefined]);
    expect(valuesOf(await list({ isAdmin: true }), 'email')).toEqual(['wren@example.com', 'ash@example.com']);
  });

  test('a scope from CASL, with no rule and with a rule that forbids', async () => {
    const given = { abilityOf: (user) => createMongoAbility(user?.rules ?? []) };
    const { scope } = await runCode(casl, { given, take: ['scope'] });
    mount({ Article: Resource.fromModel(Article, { except: ['author'], scope }) });
    const can = { action: 'read', subject: 'Article' };
    const rules = [can, { ...can, inverted: true, conditions: { owner: 'ash' } }];
    const headers = { 'X-User': JSON.stringify({ rules }) };
    expect(valuesOf(await api.get('/articles'), 'title')).toEqual([]);
    expect(valuesOf(await api.get('/articles', headers), 'title')).toEqual(['Out']);
    expect((await api.delete(`/articles/${id}`, undefined, headers)).error.code).toBe('outside_scope');
  });
});

test('docs/reference/hooks.md', async () => {
  const Post = connection.model('Post', new Schema({ title: String, editedBy: String, isPinned: Boolean }));
  const notified = [];
  const given = { Post, notifyReaders: async (title) => notified.push(title) };
  mount({ Post: (await runCode(codeBlocks('docs/reference/hooks.md')[0], { given, take: ['posts'] })).posts });
  const post = { type: 'posts', attributes: { title: 'Tides', isPinned: true } };
  const { data } = (await api.post('/posts', { data: post }, { 'X-User': '{"id":"wren"}' })).body;
  expect([data.attributes.editedBy, notified]).toEqual(['wren', ['Tides']]);
  expect((await api.delete(`/posts/${data.id}`, undefined, as({ id: 'wren' }))).error.code).toBe('pinned');
});

test('docs/reference/field-options.md', async () => {
  const Product = connection.model('Product', new Schema({ name: String, code: String, cost: Number }));
  const [code] = codeBlocks('docs/reference/field-options.md');
  mount({ Product: (await runCode(code, { given: { Product }, take: ['products'] })).products });
  await Product.create({ name: 'Bell', code: 'b1', cost: 3 });
  await expectExchange(api, 'docs/reference/field-options.md', 0);
  expect((await api.post('/products', { data: { type: 'products' } }, as({}))).error.code).toBe('outside_scope');
  expect((await api.get('/products?filter=name==B*')).body.data[0].attributes).toEqual({ name: 'Bell', code: 'b1' });
  expect(valuesOf(await api.get('/products', { 'X-User': '{"isManager":true}' }), 'cost')).toEqual([3]);
  expect((await api.get('/products?filter=code!=b1')).error.code).toBe('operator_not_allowed');
});

describe('docs/reference/atomic.md', () => {
  const [, etags] = codeBlocks('docs/reference/atomic.md');
  const [, sessions] = codeBlocks('docs/reference/transactions.md');
  const run = (code, ...take) => runCode(code, { given: { api: api.origin, id }, take });
  beforeEach(() => mount({ Article: Resource.fromModel(Article), Person: Resource.fromModel(Person) }));

  test('If-Match', async () => {
    const { first, second } = await run(etags, 'first', 'second');
    expect([first.status, second.status, (await Article.findById(id)).title]).toEqual([200, 412, 'Mine']);
  });

  test('hooks and middleware that pass the session', async () => {
    const given = { connection, Audit, noteSchema: new Schema({}) };
    mount({ Note: (await runCode(sessions, { given, take: ['notes'] })).notes });
    const editor = as({ role: 'editor' });
    const note = { type: 'notes', lid: 'new' };
    const operations = [
      { op: 'add', data: note },
      { op: 'remove', ref: note },
    ];
    expect((await api.batch([...operations, { op: 'remove', ref: note }], editor)).status).toBe(404);
    expect(await Audit.countDocuments()).toBe(0);
    expect((await api.batch(operations, editor)).status).toBe(200);
    expect((await api.post('/notes', { data: { type: 'notes' } }, editor)).status).toBe(201);
    expect((await Audit.find().sort('event')).map(({ event }) => event)).toEqual(['removed', 'saved', 'saved']);
  });
});
