import express from 'express';
import mongoose from 'mongoose';
import { codeBlocks } from '../../support/doc-code';
import { as, expectExchange, runBlocks, useApp, useDefaultConnection } from './guide';

const PAGE = 'docs/guides/existing-app.md';
// The blocks run as one module. The second is the output of `init`, which checks/compiler/init.test.ts compares.
const [models, , resources, saveHook, mount] = codeBlocks(PAGE).map((code) =>
  code.replaceAll('export const', 'const').replace(/^import .* from '\.\/models';/m, ''),
);
useDefaultConnection();
const { app, server } = useApp();
afterEach(() => mongoose.deleteModel(/./));

it('prints the findings that the page shows', async () => {
  const { registry } = await runBlocks([models, resources], {}, ['registry']);
  const printed = registry.check().map(({ code, message }) => `${code}: ${message}\n`);
  expect(printed).toEqual(codeBlocks(PAGE, 'text'));
});

it("serves old rows beside the app's own routes, and counts the edits of both", async () => {
  app.use(express.json());
  const mended = models.replace('const Order =', (line) => saveHook + line);
  const { User, Order } = await runBlocks([mended, resources, mount], { app }, ['User', 'Order']);
  const ada = await User.create({ name: 'Ada', passwordHash: 'secret', role: 'admin' });
  const _id = new mongoose.Types.ObjectId('b00000000000000000000001');
  await Order.collection.insertOne({ _id, customer: ada._id, address: '1 Mill Lane' });

  const { body } = await expectExchange(server, PAGE, 0, as({ id: ada.id }));
  expect(body.included[0].attributes).toEqual({ name: 'Ada' });
  await Order.findOneAndUpdate({ _id }, { paid: true });
  expect(await Order.findById(_id).lean()).toMatchObject({ edits: 2, paid: true });

  const change = { data: { type: 'orders', id: String(_id), attributes: { address: 'Elsewhere' } } };
  expect((await server.patch(`/v2/orders/${_id}`, change, as({ id: ada.id }))).status).toBe(403);
  expect((await server.get(`/v2/orders/${_id}`)).status).toBe(404);
});
