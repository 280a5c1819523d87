// The code of docs/guides/query-caches.md, with TanStack Query's own defaults.
import { InfiniteQueryObserver } from '@tanstack/query-core';
import express from 'express';
import { router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { generatedSchema, library, login } from './library';

const connection = useDatabase();
const { registry, Author, Book } = library(connection);
const served = router({ registry });
const server = useServer(express().use('/api', login, served));
const user = { tenant: 'a' };
let guide;

beforeEach(async () => {
  await clear(connection);
  const author = await Author.create({ tenant: 'a', name: 'Ada' });
  await Book.insertMany([1, 2, 3, 4, 5].map((year) => ({ tenant: 'a', title: `Book ${year}`, year, author })));
  const code = codeBlocks('docs/guides/query-caches.md')
    .join('\n')
    .replace(/^import .* from '\.\/schema';$/m, '');
  const given = { schema: await generatedSchema(registry), url: `${server.origin}/api`, token: JSON.stringify(user) };
  guide = await runCode(code, { given, take: ['api', 'cache', 'recentBooks', 'allBooks', 'rename', 'keepFresh'] });
});
afterEach(() => guide.cache.clear());

it('keeps the total and the unchanged rows through a refetch', async () => {
  const { cache, recentBooks } = guide;
  const first = await cache.fetchQuery(recentBooks);
  await Book.updateOne({ year: 5 }, { title: 'New' });
  await cache.refetchQueries();
  const second = cache.getQueryData(recentBooks.queryKey);
  expect([second.meta.total, second.data[0].title, second.data[0].author.name]).toEqual([5, 'New', 'Ada']);
  expect(second.data[1]).toBe(first.data[1]);
});

it('expands a cycle only along the include paths', async () => {
  const { data, etag } = await served.as({ user }, { results: 'plain' }).books.list({ include: ['author.books'] });
  const { author }: any = data[0];
  expect([author.books.length, author.books[0].author]).toEqual([5, { type: 'authors', id: author.id }]);
  expect([JSON.parse(JSON.stringify(data)), etag]).toEqual([data, expect.stringMatching(/^"/)]);
});

it('gives the same form for writes, batches and an empty relationship', async () => {
  const { api } = guide;
  const created = await api.books.create({ title: 'Alone' });
  const [updated, removed] = await api.$batch((batch) => [
    batch.books.update(created.data.id, { year: 9 }),
    batch.authors.remove(batch.authors.create({ name: 'Bo' })),
  ]);
  expect([updated.data.year, removed, (await api.books.related(created.data.id, 'author')).data]).toEqual([
    9,
    undefined,
    null,
  ]);
});

it('walks the pages by cursor', async () => {
  const observer = new InfiniteQueryObserver(guide.cache, guide.allBooks);
  let result: any = await observer.refetch();
  while (result.hasNextPage) result = await observer.fetchNextPage();
  expect(result.data.pages.map(({ data }) => data.map(({ year }) => year))).toEqual([[1, 2], [3, 4], [5]]);
});

it('updates a listed row once, and refuses its stale copy', async () => {
  const [book] = (await guide.cache.fetchQuery(guide.recentBooks)).data;
  await guide.rename(book, 'First');
  await expect(guide.rename(book, 'Second')).rejects.toMatchObject({ status: 412 });
});

it('follows a live query', async () => {
  const { cache, recentBooks, keepFresh } = guide;
  const stop = new AbortController();
  const watching = keepFresh(stop.signal);
  const first = () => cache.getQueryData(recentBooks.queryKey)?.data[0];
  await eventually('the first event', first);
  await Book.updateOne({ year: 5 }, { title: 'Live' });
  await eventually('the change', () => first().title === 'Live');
  stop.abort();
  await watching;
  await guide.rename(first(), 'From an event');
});
