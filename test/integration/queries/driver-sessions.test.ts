import { Registry, Resource, router } from 'jsonapify-ts';
import { commandsDuring, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose, properties } from '../../support/one-model';

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const Note = connection.model('Note', new base.Schema({ text: String }));
  const resource = new Resource(Note, { type: 'notes', attributes: properties('text') });
  const api = useServer(router({ registry: new Registry().addResource('Note', resource) }));
  let url;

  beforeAll(async () => void (url = `/notes/${(await Note.create({ text: 'a' })).id}`));

  const read = async () => expect((await api.get(url)).body.data.attributes).toEqual({ text: 'a' });

  test('reads in a row share a session, and none waits for what an earlier one saw', async () => {
    await read();
    const startSession = jest.spyOn(connection.getClient(), 'startSession');
    const commands = await commandsDuring(connection, () => read().then(read));
    const started = startSession.mock.calls.length;
    startSession.mockRestore();
    expect(started).toBe(0);
    expect(commands.map(({ name, readConcern }) => [name, readConcern])).toEqual(Array(2).fill(['find', undefined]));
  });

  test('no session has two commands under way', async () => {
    const client = connection.getClient();
    const running = new Map();
    const shared: string[] = [];
    const start = ({ requestId, command }) => {
      const session = String(command.lsid.id);
      if ([...running.values()].includes(session)) shared.push(session);
      running.set(requestId, session);
    };
    const end = ({ requestId }) => running.delete(requestId);
    client.on('commandStarted', start).on('commandSucceeded', end);
    await Promise.all(Array.from({ length: 40 }, read));
    client.off('commandStarted', start).off('commandSucceeded', end);
    expect(shared).toEqual([]);
  });

  test('reads go on after the client is closed and connected again', async () => {
    await read();
    await connection.getClient().close();
    await connection.getClient().connect();
    await read();
  });
});
