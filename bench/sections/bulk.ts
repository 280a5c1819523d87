// One PATCH by filter, against the release's way to write many rows at once: an atomic batch.
import assert from 'node:assert/strict';
import { article, articleId, CATEGORIES, range } from '../data/rows';
import type { Databases } from '../harness/database';
import { type Request, write } from '../harness/dialects';
import { nextSerial } from '../harness/jobs';
import type { Options } from '../harness/options';
import { median, medianRatio } from '../harness/rounds';
import { fetchDocument, type Server, startServer } from '../harness/servers';
import { figure, print, progress, table } from '../report/format';
import { atLeast, atMost, type Target } from '../report/targets';
import { MEDIA_TYPE } from '../servers/contract';

const [FEW, MANY] = [100, 1000];
const WARMUP_ROUNDS = 4;
const ROUNDS = 7;
/** Ten times the rows, with room for noise. */
const LINEAR = 12;

/** The index of an article in the second category, which no read job shows. */
const indexAt = (place: number) => place * CATEGORIES.length + 1;

function byFilter(rows: number, views: number): Request {
  const { category, publishedAt } = article(indexAt(rows));
  const query = new URLSearchParams({ filter: `category==${category};publishedAt<${publishedAt.toISOString()}` });
  return write('PATCH', `/articles?${query}`, { data: { type: 'articles', attributes: { views } } });
}

function asBatch(rows: number, views: number): Request {
  const operations = range(rows).map((place) => ({
    op: 'update',
    data: { type: 'articles', id: articleId(indexAt(place)), attributes: { views } },
  }));
  const type = `${MEDIA_TYPE}; ext="https://jsonapi.org/ext/atomic"`;
  return write('POST', '/operations', { 'atomic:operations': operations }, type);
}

async function millisecondsFor(server: Server, requestFor: typeof byFilter, rows: number): Promise<number> {
  const views = nextSerial();
  const request = requestFor(rows, views);
  const began = performance.now();
  await fetchDocument(server, request);
  const milliseconds = performance.now() - began;
  assert.equal(await server.store.db.collection('articles').countDocuments({ views }), rows, 'rows written');
  return milliseconds;
}

export async function bulk(_options: Options, databases: Databases): Promise<Target[]> {
  const store = await databases.seeded('rules');
  const ours = await startServer({ file: 'ours-bulk', settings: { bulk: true } }, store);
  const release = await startServer({ file: 'ours-bulk', isRelease: true }, store);
  progress('timing bulk writes');
  const rounds = [];
  while (rounds.length < WARMUP_ROUNDS + ROUNDS) {
    rounds.push({
      few: await millisecondsFor(ours, byFilter, FEW),
      many: await millisecondsFor(ours, byFilter, MANY),
      batch: await millisecondsFor(release, asBatch, MANY),
    });
  }
  await Promise.all([ours.stop(), release.stop()]);

  const warm = rounds.slice(WARMUP_ROUNDS);
  const times = (name: 'few' | 'many' | 'batch') => warm.map((round) => round[name]);
  print(
    '## Bulk writes',
    table(
      ['One request', 'Time, ms'],
      [
        [`PATCH of ${FEW} rows by filter`, figure(median(times('few')))],
        [`PATCH of ${figure(MANY)} rows by filter`, figure(median(times('many')))],
        [`Atomic batch of ${figure(MANY)} updates, on the release`, figure(median(times('batch')))],
      ],
    ),
  );
  return [
    atLeast("bulk: the release's batch / by filter, time", medianRatio(times('batch'), times('many')), 3),
    atMost('bulk: 10 times the rows, time', medianRatio(times('many'), times('few')), LINEAR),
  ];
}
