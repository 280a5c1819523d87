import assert from 'node:assert/strict';
import type { Document } from '../data/documents';
import { articleId, ARTICLES } from '../data/rows';
import type { Databases } from '../harness/database';
import { get } from '../harness/dialects';
import { READ_CATEGORY } from '../harness/jobs';
import { load } from '../harness/load';
import { type Options, shortened } from '../harness/options';
import { interleave, median } from '../harness/rounds';
import { fetchDocument, type Server, startServer } from '../harness/servers';
import { figure, mebibytes, print, progress, table } from '../report/format';
import { atMost, type Target } from '../report/targets';
import { grouping, nearestPage, refusingGroups, seedCafes } from './growth-cafes';
import { refusingSortByCount, showingCounts, sortingByCount } from './growth-counts';

const FACTOR = 10;
/** "About the same" and "about ten times" both leave this much for noise. */
const TOLERANCE = 1.2;
const PAGE_SIZE = 50;
const WALK_SIZE = 100;
const DEPTH = 0.9;
/** Five comments and three people. */
const INCLUDED_PER_ARTICLE = 8;
const ALLOCATION_REQUESTS = 16;

interface Case {
  server: Server;
  path: string;
}
type Pair<Value> = [small: Value, large: Value];

async function read({ server, path }: Case): Promise<Document> {
  const document = await fetchDocument(server, get(path));
  assert.ok(document, `no document at ${path}`);
  return document;
}

const idsOf = (document: Document): string[] => [document.data].flat().map((record) => record.id);

async function readOne(server: Server, articles: number): Promise<Case> {
  const id = articleId(articles / 2);
  const one = { server, path: `/articles/${id}` };
  assert.deepEqual(idsOf(await read(one)), [id]);
  return one;
}

/** Cursors are opaque, so the only way to a deep page is to walk there. */
async function deepPage(server: Server, articles: number): Promise<Case> {
  let path = `/articles?sort=-publishedAt&page[size]=${WALK_SIZE}&page[after]=`;
  let passed = 0;
  for (; passed < articles * DEPTH; passed += WALK_SIZE) {
    const next = (await read({ server, path })).links?.next;
    assert.ok(next, `the cursor walk ended after ${passed} rows`);
    const { pathname, search } = new URL(next, server.origin);
    path = pathname + search;
  }
  const ids = idsOf(await read({ server, path }));
  assert.deepEqual([ids[0], ids.length], [articleId(articles - 1 - passed), WALK_SIZE]);
  return { server, path };
}

async function counted(server: Server, articles: number, route: string): Promise<Case> {
  const page = { server, path: `${route}?sort=-publishedAt&page[size]=${PAGE_SIZE}` };
  assert.equal((await read(page)).meta?.total, articles);
  return page;
}

/** With no total and no tags, since neither would grow with the page. */
async function including(server: Server, size: number): Promise<Case> {
  const query = `filter[category]=${READ_CATEGORY}&sort=-publishedAt&page[size]=${size}&include=author,comments.author`;
  const page = { server, path: `/uncounted?${query}` };
  assert.equal((await read(page)).included?.length, size * INCLUDED_PER_ARTICLE);
  return page;
}

/** Time on the wall and not CPU, so that the database's share counts. */
async function millisecondsEach(cases: Pair<Case>, options: Options): Promise<Pair<number>> {
  const contenders = cases.map(
    ({ server, path }) =>
      (amount: number) =>
        load(server, get(path), amount),
  );
  const samples = await interleave(contenders, { ...shortened(options), warmup: Math.ceil(options.warmup / 100) });
  return samples.map((rounds) => 1000 / median(rounds.map((round) => round.perSecond))) as Pair<number>;
}

/** A process's size moves in steps that hide one request; what a request allocates does not. */
async function allocatedEach({ server, path }: Case): Promise<number> {
  await server.call('startAllocations');
  await load(server, get(path), ALLOCATION_REQUESTS);
  return mebibytes(await server.call('stopAllocations')) / ALLOCATION_REQUESTS;
}

export async function growth(options: Options, databases: Databases): Promise<Target[]> {
  const program = { file: 'ours-growth', heapMb: 256 };
  const small = await startServer(program, await databases.seeded('plain'));
  const large = await startServer(program, await databases.seeded('plain', ARTICLES * FACTOR));
  progress('timing growth');
  async function atBothSizes(prepare: (server: Server, articles: number) => Promise<Case>): Promise<Pair<number>> {
    return millisecondsEach([await prepare(small, ARTICLES), await prepare(large, ARTICLES * FACTOR)], options);
  }

  for (const server of [small, large]) await load(server, server.dialect.one, Math.ceil(options.warmup / 2));
  // Before the walk, which would leave the larger server the warmer one.
  const one = await atBothSizes(readOne);
  const exact = await atBothSizes((server, articles) => counted(server, articles, '/articles'));
  const estimate = await atBothSizes((server, articles) => counted(server, articles, '/estimated'));
  const cursor = await atBothSizes(deepPage);
  const counts = await atBothSizes(showingCounts);
  const byCount: Pair<number> = [await sortingByCount(small, ARTICLES), await sortingByCount(large, ARTICLES * FACTOR)];
  const refused: Pair<number> = [await refusingSortByCount(small), await refusingSortByCount(large)];
  await Promise.all([seedCafes(small, ARTICLES), seedCafes(large, ARTICLES * FACTOR)]);
  const nearest = await atBothSizes((server) => nearestPage(server, '/uncounted-cafes'));
  const nearby = await atBothSizes((server) => nearestPage(server, '/cafes', ',1000'));
  const nearestOfAll = await atBothSizes((server) => nearestPage(server, '/cafes'));
  const groups: Pair<number> = [await grouping(small, ARTICLES), await grouping(large, ARTICLES * FACTOR)];
  const tooManyGroups: Pair<number> = [await refusingGroups(small), await refusingGroups(large)];
  const pages: Pair<Case> = [await including(large, PAGE_SIZE), await including(large, PAGE_SIZE * FACTOR)];
  const time = await millisecondsEach(pages, options);
  const allocated: Pair<number> = [await allocatedEach(pages[0]), await allocatedEach(pages[1])];
  await Promise.all([small.stop(), large.stop()]);

  const ratio = ([before, after]: Pair<number>) => after / before;
  const row = (label: string, pair: Pair<number>) => [label, ...pair.map(figure), ratio(pair).toFixed(2)];
  const header = (title: string, size: number, unit: string) => [
    title,
    ...[size, size * FACTOR].map((count) => `${figure(count)} ${unit}`),
    'Ratio',
  ];
  print(
    '## Growth',
    "Ours on Express. Time is the run's length divided by its requests, so it includes the database's work.",
    table(header('Time per request, ms', ARTICLES, 'articles'), [
      row('Read one', one),
      row(`Cursor page of ${WALK_SIZE}, ${DEPTH * 100}% of the way in`, cursor),
      row(`Unfiltered page of ${PAGE_SIZE}, exact count`, exact),
      row(`Unfiltered page of ${PAGE_SIZE}, count: 'estimate'`, estimate),
      row(`Page of ${PAGE_SIZE} that shows a Count`, counts),
      row('Sort by a Count, in a 256 MB heap', byCount),
      row('The same past joinRows: a 400', refused),
      row(`Nearest ${PAGE_SIZE}, no total`, nearest),
      row(`Nearest ${PAGE_SIZE} within 1 km, exact count`, nearby),
      row(`Nearest ${PAGE_SIZE} of all, exact count`, nearestOfAll),
      row('60 groups with totals, in a 256 MB heap', groups),
      row('Too many groups: a 400', tooManyGroups),
    ]),
    table(header('Per request', PAGE_SIZE * INCLUDED_PER_ARTICLE, 'included'), [
      row('Time, ms', time),
      row('Heap allocated, MiB', allocated),
    ]),
  );
  return [
    atMost(`${FACTOR} times the rows, time: read one`, ratio(one), TOLERANCE),
    atMost(`${FACTOR} times the rows, time: deep cursor page`, ratio(cursor), TOLERANCE),
    atMost(`${FACTOR} times the rows, time: showing a count`, ratio(counts), TOLERANCE),
    atMost(`${FACTOR} times the rows, time: sort by a count`, ratio(byCount), FACTOR * TOLERANCE),
    atMost(`${FACTOR} times the rows, time: nearest page`, ratio(nearest), TOLERANCE),
    atMost(`${FACTOR} times the rows, time: nearest page within a radius`, ratio(nearby), TOLERANCE),
    atMost(`${FACTOR} times the rows, time: groups`, ratio(groups), FACTOR * TOLERANCE),
    atMost(`${FACTOR} times the included records, time`, ratio(time), FACTOR * TOLERANCE),
    atMost(`${FACTOR} times the included records, heap allocated`, ratio(allocated), FACTOR * TOLERANCE),
  ];
}
