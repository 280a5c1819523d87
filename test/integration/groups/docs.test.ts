import express from 'express';
import { router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { expectExchange } from '../guides/guide';
import { documentedRequests } from '../queries/documented-requests';

const connection = useDatabase();
const asManager = (req, _res, next) => ((req.user = { role: 'manager' }), next());
const app = express().use(asManager);
const api = useServer(app);
const Order = connection.model('Order', new Schema({ status: String, price: Number, createdAt: Date }));

beforeAll(async () => {
  const [groups, places] = ['groups', 'places'].map((name) => codeBlocks(`docs/reference/${name}.md`)[0]);
  const orders = await runCode(groups, { given: { Order }, take: ['registry'] });
  const { Cafe, registry } = await runCode(places, { given: { connection }, take: ['Cafe', 'registry'] });
  app.use(router(orders), router({ registry }));
  await Cafe.init();
  await Order.create([10, 20].map((price) => ({ status: 'paid', price, createdAt: `2026-03-${price}` })));
  await Cafe.create(
    [10.75, 10.76, 12].map((longitude) => ({ spot: { type: 'Point', coordinates: [longitude, 59.91] } })),
  );
});

describe.each(['docs/reference/groups.md', 'docs/reference/places.md'])('%s', (page) => {
  it('answers as it shows', () => expectExchange(api, page, 0));
  documentedRequests(page, api, codeBlocks(page, 'http').slice(1));
});
