import { Registry, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { as, expectExchange, useApp } from './guide';

const connection = useDatabase();
const { app, server } = useApp();
const WREN = as({ id: 'wren' });

test('docs/guides/recipes.md', async () => {
  const page = 'docs/guides/recipes.md';
  const { api, List } = await runCode(codeBlocks(page)[0], { given: { connection }, take: ['api', 'List'] });
  await List.init();
  app.use(api);
  const { id } = (await expectExchange(server, page, 0, WREN)).body.data;
  const withId = (value) => value && JSON.parse(JSON.stringify(value).replaceAll('ID', id));
  const filledIn = { send: (method, url, body, headers) => server.send(method, withId(url), withId(body), headers) };
  for (const index of [1, 2, 3]) await expectExchange(filledIn, page, index, WREN);

  await Promise.all([1, 2, 3, 4].map(() => server.post(`/lists/${id}/actions/view`, undefined, WREN)));
  expect((await List.findById(id)).views).toBe(5);
});

test('docs/reference/bulk.md', async () => {
  const page = 'docs/reference/bulk.md';
  const Ticket = connection.model('Ticket', new connection.base.Schema({ owner: String, status: String }));
  const { tickets } = await runCode(codeBlocks(page)[0], { given: { Ticket }, take: ['tickets'] });
  app.use(router({ registry: new Registry({ strict: 'all' }).addResource('Ticket', tickets) }));
  await Ticket.create(['wren', 'wren', 'ada'].map((owner) => ({ owner, status: 'solved' })));
  await expectExchange(server, page, 0, WREN);
});
