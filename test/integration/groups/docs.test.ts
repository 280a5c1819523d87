import express from 'express';
import { Registry, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { expectExchange } from '../guides/guide';
import { documentedRequests } from '../queries/documented-requests';

const connection = useDatabase();
const registry = new Registry();
const asManager = (req, _res, next) => ((req.user = { role: 'manager' }), next());
const api = useServer(express().use(asManager, router({ registry })));
const modelOf = async (page, name) =>
  (await runCode(codeBlocks(page)[0], { given: { connection, registry }, take: [name] }))[name];

beforeAll(async () => {
  const Order = await modelOf('docs/reference/groups.md', 'Order');
  const Cafe = await modelOf('docs/reference/places.md', 'Cafe');
  await Cafe.init();
  await Order.create([10, 20].map((price) => ({ status: 'paid', price, createdAt: `2026-03-${price}` })));
  await Cafe.create(
    [10.75, 10.76, 12].map((longitude) => ({ spot: { type: 'Point', coordinates: [longitude, 59.91] } })),
  );
});

describe('docs/reference/groups.md', () => documentedRequests('docs/reference/groups.md', api));

describe('docs/reference/places.md', () => {
  const PAGE = 'docs/reference/places.md';
  it('answers as it shows', () => expectExchange(api, PAGE, 0));
  documentedRequests(PAGE, api, codeBlocks(PAGE, 'http').slice(1));
});

test('docs/reference/groups.md shows the answer as it is sent', async () => {
  const { body } = await api.get('/orders?groupBy=status,createdAt:month&groupValues[price]=sum,avg');
  expect(body.meta).toEqual(JSON.parse(codeBlocks('docs/reference/groups.md', 'json')[0]));
});
