import assert from 'node:assert/strict';
import { articleId } from '../data/rows';
import { get } from '../harness/dialects';
import { median } from '../harness/rounds';
import { fetchDocument, send, type Server } from '../harness/servers';

const PAGE_SIZE = 50;
const COMMENTS_PER_ARTICLE = 5;
const ROUNDS = 3;

/** A page that shows each article's number of comments. It has no total, which would grow with the rows. */
export async function showingCounts(server: Server): Promise<{ server: Server; path: string }> {
  const path = `/counts?sort=-publishedAt&page[size]=${PAGE_SIZE}`;
  const records = [(await fetchDocument(server, get(path)))!.data].flat();
  assert.deepEqual(
    records.map(({ attributes }) => attributes?.commentCount),
    Array(PAGE_SIZE).fill(COMMENTS_PER_ARTICLE),
  );
  return { server, path };
}

/** One request at a time, since these are too slow to be run under load. */
export async function millisecondsOf(request: () => Promise<void>): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    await request();
    times.push(performance.now() - start);
  }
  return median(times);
}

/** Every article has as many comments, so the id decides the order. */
export const sortingByCount = (server: Server, articles: number): Promise<number> =>
  millisecondsOf(async () => {
    const document = await fetchDocument(server, get(`/counts?sort=-commentCount&page[size]=${PAGE_SIZE}`));
    assert.equal([document!.data].flat()[0]?.id, articleId(articles - 1));
  });

export const refusingSortByCount = (server: Server): Promise<number> =>
  millisecondsOf(async () => {
    const response = await send(server, get('/limited-counts?sort=-commentCount'));
    assert.deepEqual([response.status, (await response.text()).includes('joinRows')], [400, true]);
  });
