import { Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { titlesOf, useListeners } from '../integration/live/board';
import { useDatabase } from '../support/database';
import { eventually } from '../support/eventually';
import { useServer } from '../support/http';
import { shard, TENANT_KEY } from './cluster';

const connection = useDatabase({ autoCreate: false, autoIndex: false });
const Card = connection.model('Card', new Schema({ _id: String, org: String, title: String }));
const Note = connection.model('Note', new Schema({ org: String, title: String }));
const readers = new Set<string>();
const scope = (req) => (readers.add(req.headers['x-org']), { org: req.headers['x-org'] });
const registry = new Registry()
  .addResource('Card', Resource.fromModel(Card, { scope, live: { narrow: true } }))
  .addResource('Note', Resource.fromModel(Note, { scope, live: { narrow: true } }));
const server = useServer(router({ registry, limits: { liveIntervalMs: 1 } }));
const { listen } = useListeners((path, init) => fetch(server.origin + path, init));
const listenAs = (org, url = '/cards') => listen(url, { 'X-Org': org });

/** A change stream waits for every shard, so this keeps writing to both until the stream shows the titles. */
const shows = (stream, titles) =>
  eventually(`it shows "${titles}"`, async () => {
    await connection.collection('ticks').insertMany([{ org: 'a' }, { org: 'z' }]);
    return stream.events.length > 0 && titlesOf(stream.events.at(-1).body) === titles;
  });

beforeAll(() => shard(connection, ['cards', 'ticks'], TENANT_KEY, 'm'));

it('wakes one tenant for an insert, an update or a delete, and follows a row to another tenant', async () => {
  const [a, b, z] = [await listenAs('a'), await listenAs('b'), await listenAs('z')];
  // A new change stream first repeats the last seconds, which wakes whoever they concern.
  await Card.create({ _id: 'same', org: 'z', title: 'theirs' });
  await shows(z, 'theirs');
  readers.clear();
  await Card.create({ _id: 'same', org: 'a', title: 'one' });
  await shows(a, 'one');
  await Card.updateOne({ _id: 'same', org: 'a' }, { title: 'two' });
  await shows(a, 'two');
  await Card.deleteOne({ _id: 'same', org: 'a' });
  await shows(a, '');
  expect([...readers]).toEqual(['a']);

  // To the other shard, and then within that one.
  await Card.updateOne({ _id: 'same', org: 'z' }, { org: 'a' });
  await Promise.all([shows(a, 'theirs'), shows(z, '')]);
  await Card.updateOne({ _id: 'same', org: 'a' }, { org: 'b' });
  await Promise.all([shows(a, ''), shows(b, 'theirs')]);
  await Card.replaceOne({ _id: 'same', org: 'b' }, { org: 'a', title: 'new' });
  await Promise.all([shows(a, 'new'), shows(b, '')]);
});

it("learns a sharded collection's collation, and goes on after its database is dropped", async () => {
  await connection.db!.createCollection('notes', { collation: { locale: 'en', strength: 2 } });
  const key = { shardCollection: `${connection.name}.notes`, key: { org: 1 }, collation: { locale: 'simple' } };
  await connection.getClient().db('admin').command(key);
  const stream = await listenAs('a', '/notes');
  const titles: string[] = [];
  for (const title of ['one', 'two', 'three']) {
    await Note.create({ org: 'A', title });
    titles.push(title);
    await shows(stream, titles.join());
  }
  await connection.dropDatabase();
  await shard(connection, ['ticks'], TENANT_KEY, 'm');
  await shows(stream, '');
  await Note.create({ org: 'a', title: 'again' });
  await shows(stream, 'again');
}, 120_000);
