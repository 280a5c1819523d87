import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { router } from 'jsonapify-ts';
import { CATALOGUE } from '../../../lib/errors/catalogue';
import { DEFAULT_LIMITS } from '../../../lib/query/limits';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { declareShop } from '../../support/shop';
import { expectExchange } from '../guides/guide';

const PAGE = 'docs/reference/limits.md';
const text = readFileSync(join(__dirname, '../../..', PAGE), 'utf8');
const rows = [...text.matchAll(/^\| `(\w+)` +\| ([\d,]+) +\|.*\| (.*?) *\|$/gm)];
const { registry, Book } = declareShop(useDatabase());

test('the table lists every limit with its default', () => {
  const listed = Object.fromEntries(rows.map(([, name, value]) => [name, Number(value.replaceAll(',', ''))]));
  expect(listed).toEqual(DEFAULT_LIMITS);
});

test.each(
  rows
    .filter(([, name]) => !['pageSize', 'liveIntervalMs', 'liveAgeMs'].includes(name))
    .map(([, name, , past]) => [name, past]),
)('the table gives %s codes that have its status', (_, past) => {
  const statuses = [...past.matchAll(/`(\w+)`/g)].map(([, code]) => CATALOGUE[code]?.[0]);
  expect([...new Set(statuses)]).toEqual([parseInt(past)]);
});

describe('the examples', () => {
  let layered;
  beforeAll(async () => ({ api: layered } = await runCode(codeBlocks(PAGE)[0], { given: { Book }, take: ['api'] })));
  const api = useServer((req, res) => layered(req, res));

  test('show the error as it is sent', async () => {
    await expectExchange(api, PAGE, 0);
  });

  test.each([
    ['/books', 200],
    ['/export', 5000],
  ])('give %s pages of up to %d, and two sort keys', async (path, size) => {
    expect((await api.get(`${path}?page[size]=${size}&sort=title,id`)).status).toBe(200);
    expect((await api.get(`${path}?page[size]=${size + 1}`)).error.meta.limit).toBe(size);
    expect((await api.get(`${path}?sort=title,id,title`)).error.meta).toEqual({ limit: 2, limit_name: 'sortKeys' });
  });
});

test.each([
  [{ included: 0 }, /limits\.included must be/],
  [{ included: 1.5 }, /limits\.included must be/],
  [{ included: Infinity }, /limits\.included must be/],
  [{ maxPagesize: 10 }, /maxPageSize/],
])('the limits %j throw when they are declared', (limits: any, message) => {
  expect(() => router({ registry, limits })).toThrow(message);
});
