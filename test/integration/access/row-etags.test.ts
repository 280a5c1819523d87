// The options `etags` and `deprecated`.
import { Const, Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { describeApi, generateClient } from 'jsonapify-ts/openapi';
import { clear, useDatabase } from '../../support/database';
import { ACCEPT_EVENTS, collectEvents } from '../../support/events';
import { useServer } from '../../support/http';

const connection = useDatabase();
const paths = {
  _id: String,
  title: String,
  size: Number,
  cost: Number,
  isOpen: Boolean,
  next: String,
  others: [String],
};
const Card: any = connection.model('Card', new connection.base.Schema(paths));
const fields = {
  title: { deprecated: 'Use */ name.' },
  cost: { readableWhere: () => ({ isOpen: true }) },
  next: { value: new Ref('Card', 'next'), deprecated: true },
  others: new Refs('Card', 'others'),
};
const registry = new Registry().addResource(
  'Card',
  Resource.fromModel(Card, { etags: true, live: true, permissions: true, fields }),
);
const api = useServer(router({ registry }));
const etagIn = async (url) => (await api.get(url)).body.data[0].meta.etag;
const update = (etag) =>
  api.patch('/cards/a', { data: { type: 'cards', id: 'a', attributes: { size: 2 } } }, { 'If-Match': etag });

beforeEach(async () => {
  await clear(connection);
  await Card.create([
    { _id: 'a', size: 1, cost: 1, next: 'b' },
    { _id: 'b', others: ['a'] },
  ]);
});

it.each(['/cards', '/cards?fields[cards]=title', '/cards?include=next', '/cards?page[after]=', '/cards/b/others'])(
  '%s gives a version that If-Match takes until the row changes',
  async (url) => {
    const etag = await etagIn(url);
    expect([(await update(etag)).status, (await update(etag)).status]).toEqual([200, 412]);
  },
);

it('does not follow a value that the caller cannot read', async () => {
  const before = await etagIn('/cards?fields[cards]=title');
  await Card.updateOne({ _id: 'a' }, { cost: 9 });
  expect(await etagIn('/cards?fields[cards]=title')).toBe(before);
});

it('is on no included resource, and on a single one only in an event', async () => {
  const { data, included } = (await api.get('/cards/a?include=next')).body;
  expect([data.meta.etag, included[0].meta.etag]).toEqual([undefined, undefined]);
  const stream = collectEvents(await fetch(`${api.origin}/cards/a`, { headers: ACCEPT_EVENTS }));
  const { etag } = (await stream.until()).data.meta;
  await stream.close();
  expect((await update(etag)).status).toBe(200);
});

it('leaves no room for a declared meta.etag', () => {
  expect(() => new Resource(Card, { type: 'cards', meta: { etag: new Const(1) } }, { etags: true })).toThrow(
    /fills in "meta.etag"/,
  );
});

it('marks a deprecated field in OpenAPI and in the client', () => {
  const text = JSON.stringify(describeApi({ registry }));
  expect(text).toMatch(/"title":\{[^{}]*"description":"Use \*\/ name."[^{}]*"deprecated":true/);
  expect(text).not.toMatch(/"size":\{[^{}]*"deprecated"/);
  const client = generateClient({ registry });
  expect(client).toMatch(/@deprecated Use \*\\\/ name\. \*\/\s+title/);
  expect(client).toMatch(/@deprecated \*\/\s+next/);
});
