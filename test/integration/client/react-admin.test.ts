import express from 'express';
import { router } from 'jsonapify-ts';
import { dataProvider } from 'jsonapify-ts/react-admin';
import { clear, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { generatedSchema, library, login } from './library';

const connection = useDatabase();
const { registry, Author, Book, Tag, Loan } = library(connection);
const server = useServer(express().use('/api', login, router({ registry })));
const sent: any[] = [];
let provider, ada, ids;

beforeEach(async () => {
  await clear(connection);
  await Book.init();
  await Tag.create({ _id: 'sea' });
  ada = (await Author.create({ tenant: 'a', name: 'Ada' })).id;
  const books = await Book.insertMany([
    { tenant: 'a', title: 'Tides', year: 1, author: ada, tags: ['sea'] },
    { tenant: 'a', title: 'Moons', year: 2, state: 'published' },
    { tenant: 'a', title: 'Suns', year: 3, author: ada },
    { tenant: 'b', title: 'Tides', year: 4 },
  ]);
  ids = books.map(({ id }) => id);
  sent.length = 0;
  provider = dataProvider(await generatedSchema(registry), {
    url: `${server.origin}/api`,
    headers: { Authorization: '{"tenant":"a"}' },
    fetch: (url, init) => (sent.push(init), fetch(url, init)),
  });
});
const listing = (more) => ({
  pagination: { page: 1, perPage: 10 },
  sort: { field: 'year', order: 'ASC' },
  filter: {},
  ...more,
});
const years = ({ data }) => data.map(({ year }) => year).join('');

it.each<[any, string]>([
  [{}, '123'],
  [{ state: 'draft' }, '13'],
  [{ year: [1, 2] }, '12'],
  [{ year_ne: [1, 2] }, '3'],
  [{ year_gt: 1, year_lte: 2 }, '2'],
  [{ author_isNull: true }, '2'],
  [{ author_isNull: false }, '13'],
  [{ title_contains: 'NS' }, '23'],
  [{ title: 'Tides",year==2' }, ''],
  [{ author: { name: 'Ada' } }, '13'],
  [{ q: 'tides' }, '1'],
  [{ title: '', year: [], q: ' ' }, '123'],
])('lists with the filter %j', async (filter, expected) => {
  const found = await provider.getList('books', listing({ filter }));
  expect([years(found), found.total]).toEqual([expected, expected.length]);
});

it('says what to do about a search of a type that has none', async () => {
  await expect(provider.getList('authors', { filter: { q: 'Ada' } })).rejects.toMatchObject({
    status: 400,
    message: expect.stringMatching(/has no text search.*filterToQuery/),
  });
});

it('sorts and pages, also past the largest page', async () => {
  const second = listing({ pagination: { page: 2, perPage: 2 }, sort: { field: 'year', order: 'DESC' } });
  expect(years(await provider.getList('books', second))).toBe('1');
  await Book.insertMany(Array.from({ length: 250 }, () => ({ tenant: 'a', title: 'More' })));
  const { data } = await provider.getList('books', listing({ pagination: { page: 1, perPage: 1000 } }));
  expect(new Set(data.map(({ id }) => id)).size).toBe(253);
});

it('gives flat records, whose relationships are ids', async () => {
  const { data } = await provider.getOne('books', { id: ids[0] });
  expect(data).toMatchObject({ id: ids[0], title: 'Tides', author: ada, tags: ['sea'] });
  expect(years(await provider.getManyReference('books', listing({ target: 'author', id: ada })))).toBe('13');
});

it('reads more ids, and longer ones, than one request takes', async () => {
  const many = Array.from({ length: 250 }, (_, index) => `${'é"'.repeat(index % 30)}${index}`);
  await Tag.insertMany(many.map((_id) => ({ _id })));
  const { data } = await provider.getMany('tags', { ids: [...many, 'missing'] });
  expect(data.map(({ id }) => id).sort()).toEqual(many.sort());
  expect(await provider.getMany('tags', { ids: [] })).toEqual({ data: [] });
});

it.each<[string, any]>([
  ['getOne', async () => (await provider.getOne('books', { id: ids[0] })).data],
  ['getList', async () => (await provider.getList('books', listing({}))).data[0]],
])('sends only the changes to a record from %s, and refuses a stale edit', async (_, read) => {
  const previousData = await read();
  const update = (changes) =>
    provider.update('books', { id: ids[0], data: { ...previousData, ...changes }, previousData });
  expect((await update({ year: 9, author: undefined })).data).toMatchObject({ year: 9, author: null, tags: ['sea'] });
  expect(JSON.parse(sent.at(-1).body).data).toEqual({
    type: 'books',
    id: ids[0],
    attributes: { year: 9 },
    relationships: { author: { data: null } },
  });
  await expect(update({ year: 10 })).rejects.toMatchObject({
    status: 412,
    message: expect.stringMatching(/^Someone else has changed/),
    errors: [{ code: 'precondition_failed' }],
  });
});

it('creates and deletes', async () => {
  const { data } = await provider.create('books', { data: { title: 'New', author: ada, tags: ['sea'] } });
  expect(data).toMatchObject({ title: 'New', author: ada, tags: ['sea'] });
  expect([await provider.delete('books', { id: data.id, previousData: data }), await Book.findById(data.id)]).toEqual([
    { data },
    null,
  ]);
});

it('reads the trash when `meta` asks for it', async () => {
  const [kept, { id }] = await Loan.create([
    { tenant: 'a', days: 1 },
    { tenant: 'a', days: 2 },
  ]);
  await provider.delete('loans', { id });
  const days = ({ data }) => data.map((loan) => loan.days).sort();
  const meta = { trash: 'only' };
  expect(days(await provider.getList('loans', {}))).toEqual([1]);
  expect(days(await provider.getList('loans', { meta }))).toEqual([2]);
  expect(days(await provider.getMany('loans', { ids: [kept.id, id], meta: { trash: 'with' } }))).toEqual([1, 2]);
  expect((await provider.getOne('loans', { id, meta })).data.days).toBe(2);
  await expect(provider.getOne('loans', { id })).rejects.toMatchObject({ status: 404 });
});

it('writes many records in one request, or none of them', async () => {
  const ours = ids.slice(0, 3);
  await expect(provider.deleteMany('books', { ids })).rejects.toMatchObject({ status: 404 });
  expect(await provider.updateMany('books', { ids: ours, data: { year: 0 } })).toEqual({ data: ours });
  expect([await Book.countDocuments({ year: 0 }), sent.length]).toEqual([3, 2]);
  await provider.deleteMany('books', { ids: ours });
  expect(await Book.countDocuments()).toBe(1);
});

it('names the input of each refused value, and gives every failure a status', async () => {
  const refused = await provider
    .create('books', { data: { year: 'old', copies: [{ count: 'many' }] } })
    .catch((error) => error);
  expect([refused.status, Object.keys(refused.body.errors).sort()]).toEqual([422, ['copies.0.count', 'root', 'year']]);
  expect(refused.body.errors.root).toEqual({ serverError: `${refused.errors[0].detail} (and 1 more)` });
  await expect(provider.getOne('boks', { id: '1' })).rejects.toMatchObject({
    status: 0,
    message: expect.stringContaining('"boks"'),
  });
});
