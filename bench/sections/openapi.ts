// The description of a large registry. Each size gets a fresh process, as after a deployment.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '../data/seed';
import type { Databases } from '../harness/database';
import { get } from '../harness/dialects';
import type { Options } from '../harness/options';
import { type Server, startServer } from '../harness/servers';
import { figure, print, progress, table } from '../report/format';
import { atLeast, atMost, type Target } from '../report/targets';

const [FEW, MANY] = [100, 500];
const HEAP_MB = 512;
const PING_EVERY_MS = 20;

interface Download {
  milliseconds: number;
  kilobytesEach: number;
  /** How long another request had to wait meanwhile, at most. */
  longestWaitMs: number;
}

async function timed({ origin }: Server, path: string) {
  const began = performance.now();
  // A server that was blocked for long closes its idle connections, so none is used twice.
  const response = await fetch(origin + path, { headers: { ...get(path, '*/*').headers, connection: 'close' } });
  const body = Buffer.from(await response.arrayBuffer());
  assert.equal(response.status, 200, `${path}: ${body.subarray(0, 1000).toString()}`);
  return { body, milliseconds: performance.now() - began };
}

async function download(server: Server, types: number, query = ''): Promise<Download> {
  let isDone = false;
  async function ping(): Promise<number> {
    let longest = 0;
    while (!isDone) {
      longest = Math.max(longest, (await timed(server, '/ping')).milliseconds);
      await sleep(PING_EVERY_MS);
    }
    return longest;
  }
  const described = timed(server, `/openapi.json${query}`).finally(() => (isDone = true));
  const [{ body, milliseconds }, longestWaitMs] = await Promise.all([described, ping()]);
  const { paths } = JSON.parse(body.toString()) as { paths: object };
  assert.equal(Object.keys(paths).filter((path) => /^\/kind[^/]+$/.test(path)).length, types, 'described types');
  return { milliseconds, kilobytesEach: body.length / 1000 / types, longestWaitMs };
}

/** A server that runs out of memory drops the connection. That is a finding, unlike a wrong answer. */
function unlessDropped(error: unknown): undefined {
  if (error instanceof assert.AssertionError) throw error;
  progress(`no description: ${String(error)}`);
}

async function describe(types: number, isRelease: boolean, store: Store) {
  progress(`describing ${types} types${isRelease ? ' with the release' : ''}`);
  const server = await startServer({ file: 'ours-types', isRelease, heapMb: HEAP_MB, settings: { types } }, store);
  const first = await download(server, types).catch(unlessDropped);
  const repeat = await download(server, types).catch(unlessDropped);
  const swagger = isRelease ? undefined : await download(server, types, '?format=2.0').catch(unlessDropped);
  await server.stop();
  return { label: `${types} types${isRelease ? ', the release' : ''}`, first, repeat, swagger };
}

export async function openapi(_options: Options, databases: Databases): Promise<Target[]> {
  const store = databases.empty('rules');
  const few = await describe(FEW, false, store);
  const many = await describe(MANY, false, store);
  const release = await describe(MANY, true, store);

  const cell = (value?: number) => (value === undefined ? '' : figure(value));
  print(
    '## The description',
    table(
      [`/openapi.json in a ${HEAP_MB} MB heap`, 'KB a type', 'First, ms', 'Others wait, ms', 'Repeat, ms', '2.0, ms'],
      [few, many, release].map(({ label, first, repeat, swagger }) => [
        label,
        ...[first?.kilobytesEach, first?.milliseconds, first?.longestWaitMs].map(cell),
        ...[repeat?.milliseconds, swagger?.milliseconds].map(cell),
      ]),
    ),
  );

  // NaN meets no target.
  const size = ({ first }: typeof few) => first?.kilobytesEach ?? NaN;
  const time = ({ first }: typeof few) => first?.milliseconds ?? NaN;
  const formats = [many.first, many.swagger].filter(Boolean).length;
  return [
    atMost(`openapi, ${MANY} types: KB for each type`, size(many), 30),
    atMost(`openapi, ${MANY} types: KB for each type / at ${FEW}`, size(many) / size(few), 1.05),
    atMost(`openapi, ${MANY} types: time / the release's`, time(many) / time(release), 0.2),
    atLeast(`openapi, ${MANY} types: formats served in a ${HEAP_MB} MB heap`, formats, 2),
  ];
}
