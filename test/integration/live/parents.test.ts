import { Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { titlesOf, useListeners } from './board';

describe.each([true, { narrow: true }])('rows that follow a parent, with live: %j', (live) => {
  const connection = useDatabase();
  const Member = connection.model('Member', new Schema({ team: String }));
  const Ticket = connection.model('Ticket', new Schema({ team: String }));
  const Note = connection.model(
    'Note',
    new Schema({ title: String, ticket: { type: Schema.Types.ObjectId, ref: 'Ticket' } }),
  );
  const scope = async () => ({ team: { $in: await Member.distinct('team') } });
  const registry = new Registry()
    .addResource('Ticket', Resource.fromModel(Ticket, { scope, live: { also: [Member] } }))
    .addResource('Note', Resource.fromModel(Note, { scope: true, parent: 'ticket', live }));
  const server = useServer(router({ registry, limits: { liveIntervalMs: 1 } }));
  const { listen } = useListeners((path, init) => fetch(server.origin + path, init));
  beforeEach(() => clear(connection));

  it("come and go with the parent, and with what the parent's scope reads", async () => {
    const ticket = await Ticket.create({ team: 'a' });
    const note = await Note.create({ title: 'one', ticket });
    const urls = ['/notes', `/notes?filter=id==${note.id}`, `/notes?filter=ticket==${ticket.id}`];
    const streams = await Promise.all(urls.map((url) => listen(url)));
    const allShow = (titles) => Promise.all(streams.map((stream) => stream.until((body) => titlesOf(body) === titles)));
    await allShow('');
    await Member.create({ team: 'a' });
    await allShow('one');
    await ticket.deleteOne();
    await allShow('');
    await Ticket.create({ _id: ticket._id, team: 'a' });
    await allShow('one');
    await note.updateOne({ title: 'two' });
    await allShow('two');
    await ticket.updateOne({ team: 'b' });
    await allShow('');
  });
});
