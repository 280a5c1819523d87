import express from 'express';
import { Schema } from 'mongoose';
import { Registry, Resource, router } from 'jsonapify-ts';
import { send, serialize } from 'jsonapify-ts/serializer';
import { useDatabase } from '../support/database';
import { codeBlocks, runCode } from '../support/doc-code';
import { MEDIA_TYPE, useServer, valuesOf } from '../support/http';
import { expectExchange } from './guides/guide';

const connection = useDatabase();
const personSchema = new Schema({ name: String, password: String, friend: { type: Schema.ObjectId, ref: 'Person' } });
personSchema.virtual('initial').get(function () {
  return this.name?.[0];
});
const Person = connection.model('Person', personSchema);
const Article = connection.model(
  'Article',
  new Schema({
    title: String,
    price: Schema.Types.Decimal128,
    cover: Buffer,
    scores: { type: Map, of: Number },
    place: { city: String, street: String },
    size: { pages: Number },
    notes: [{ text: String, secret: String }],
    author: { type: Schema.ObjectId, ref: 'Person' },
    readers: [{ type: Schema.ObjectId, ref: 'Person' }],
  }),
);

const person = { ref: 'id', attributes: ['name'] };
const options = {
  attributes: ['title', 'price', 'cover', 'scores', 'place', 'size', 'notes', 'author', 'readers'],
  place: { attributes: ['city'] },
  notes: { attributes: ['text'] },
  author: person,
  readers: person,
  typeForAttribute: (name) => (name === 'article' ? undefined : 'people'),
};

const app = express();
app.get('/article', async (req, res) => {
  const query = Article.findOne({ title: 'Tides é' }).lean('lean' in req.query);
  if ('populate' in req.query) query.populate({ path: 'author readers', options: { retainNullValues: true } });
  send(res, serialize('article', await query, options));
});
app.get('/status/:status', (req, res) => send(res, serialize('article', null), Number(req.params.status)));
const api = useServer(app);

const [ada, bo, gone] = ['Ada', 'Bo', 'Gone'].map((name) => new Person({ name, password: 'secret' }));
const linkTo = ({ id }: any) => ({ type: 'people', id });

beforeAll(async () => {
  await Promise.all([ada.set({ friend: bo._id }).save(), bo.set({ friend: ada._id }).save()]);
  await Article.create([
    {
      title: 'Tides é',
      price: '1.50',
      cover: Buffer.from('hi'),
      scores: { style: 4 },
      place: { city: 'Oslo', street: 'secret' },
      size: { pages: 3 },
      notes: [{ text: 'Good', secret: 'secret' }],
      author: ada._id,
      readers: [bo._id, gone._id, ada._id],
    },
    { title: 'Waves', author: ada._id },
    { title: 'Sand', author: bo._id },
  ]);
});

it('serves the aggregation in docs/reference/serializer.md', async () => {
  const articles = Resource.fromModel(Article, {
    only: ['title'],
    scope: { read: () => ({ title: { $ne: 'Draft' } }) },
  });
  const given = { app, Article, api: router({ registry: new Registry().addResource('Article', articles) }) };
  await runCode(codeBlocks('docs/reference/serializer.md')[0], { given });
  const draft = await Article.create({ title: 'Draft', author: ada._id });
  const response = await expectExchange(api, 'docs/reference/serializer.md', 0);
  await draft.deleteOne();
  expect(valuesOf(response, 'articleCount')).toEqual([2, 1]);
  expect(response.body.data[0]).toMatchObject({
    type: 'author-reports',
    id: ada.id,
    relationships: { author: { data: linkTo(ada) } },
  });
  expect(response.body.included.map(({ attributes }) => attributes)).toEqual([{ name: 'Ada' }, { name: 'Bo' }]);
  expect(response.body).toMatchObject({ meta: { total: 2 }, links: { self: '/reports/authors' } });
});

it('shows only the listed fields of a document, and links unpopulated references', async () => {
  const { body } = await api.get('/article');
  expect(body.data.attributes).toEqual({
    title: 'Tides é',
    price: '1.50',
    cover: 'aGk=',
    scores: { style: 4 },
    place: { city: 'Oslo' },
    size: { pages: 3 },
    notes: [{ text: 'Good' }],
  });
  expect(body.data.relationships).toEqual({
    author: { data: linkTo(ada) },
    readers: { data: [bo, gone, ada].map(linkTo) },
  });
  expect(body).not.toHaveProperty('included');
});

it('includes populated documents once, and drops a dangling reference', async () => {
  const { body, text } = await api.get('/article?populate');
  expect(body.data.relationships.readers.data).toEqual([bo, ada].map(linkTo));
  expect(body.included).toEqual([ada, bo].map((each) => ({ ...linkTo(each), attributes: { name: each.name } })));
  expect(text).not.toContain('secret');
});

it.each(['', 'populate'])('gives the same bytes for lean and hydrated documents: "%s"', async (query) => {
  expect((await api.get(`/article?${query}&lean`)).text).toBe((await api.get(`/article?${query}`)).text);
});

it('reads virtuals and follows a cycle of documents, leaving them unchanged', async () => {
  const [first, second]: any[] = await Person.find().sort('name');
  first.friend = second;
  second.friend = first;
  const modified = first.modifiedPaths();
  const friend: any = { ref: 'id', attributes: ['initial', 'friend', 'age'], age: { nullIfMissing: true } };
  friend.friend = friend;
  const { data, included } = serialize('person', first, { ...friend, typeForAttribute: () => 'people' });
  expect(data).toMatchObject({ attributes: { initial: 'A', age: null } });
  expect(included).toMatchObject([{ ...linkTo(bo), relationships: { friend: { data: linkTo(ada) } } }]);
  expect(first.modifiedPaths()).toEqual(modified);
  expect('age' in first).toBe(false);
});

describe('send', () => {
  it('writes the status, the bare media type and the length in bytes', async () => {
    const { status, headers, text } = await api.get('/article');
    expect(status).toBe(200);
    expect(headers).toMatchObject({ 'content-type': MEDIA_TYPE, 'content-length': `${Buffer.byteLength(text)}` });
    expect(await api.get('/status/201')).toMatchObject({ status: 201, body: { data: null } });
  });

  it('writes no body with a 204', async () => {
    const { status, headers } = await api.get('/status/204');
    expect(status).toBe(204);
    expect(headers).not.toHaveProperty('content-length');
  });

  it('refuses what is no document or no status', () => {
    expect(() => send({} as any, [])).toThrow('Make one with serialize()');
    expect(() => send({} as any, { data: null }, 42)).toThrow('from 200 to 599, not 42');
  });
});
