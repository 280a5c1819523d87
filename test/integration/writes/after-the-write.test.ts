import { Computed, HttpError, Property, read, Ref, Registry, Resource, router } from 'jsonapify-ts';
import express from 'express';
import { clear, dump, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

// A client that is told of a failure sends the request again, so a write that stands must answer with success.
onEachMongoose((base) => {
  const connection = useDatabase({ base });
  let failing;
  let reported;
  const refusal = new HttpError(403);
  const step = (name) => () => {
    if (failing === name) throw refusal;
  };
  const schema = new base.Schema({ _id: Number, text: String, parent: Number });
  schema.post('save', step('middleware')).post('deleteOne', { document: true, query: false }, step('middleware'));
  const Note = connection.model('Note', schema);
  const notes = new Resource(
    Note,
    {
      type: 'notes',
      attributes: {
        text: new Property('text'),
        size: new Computed(['text'], ({ text }: any) => text === 'new' && step('Computed')()),
      },
      relationships: { parent: new Ref('Note', 'parent') },
    },
    {
      clientIds: true,
      beforeRender: (resource) =>
        failing === 'JSON' && resource.attributes.text === 'new' ? { ...resource, meta: { big: 1n } } : resource,
    } as any,
  );
  const ending = (transaction) => transaction.subscribe('notes', 'end', step('end'));
  const options = { registry: new Registry().addResource('Note', notes), onError: (error) => reported.push(error) };
  const api = useServer(express().use(router({ ...options, filters: [...read.defaultOptions.filters, ending] })));

  beforeEach(async () => {
    [failing, reported] = [undefined, []];
    await clear(connection);
    await Note.create({ _id: 1, text: 'old' });
  });
  const texts = () => Note.distinct('text');
  const note = (id, text) => ({ type: 'notes', id, attributes: { text } });

  describe.each(['Computed', 'end', 'JSON'])('when the answer fails at %s', (place) => {
    beforeEach(() => void (failing = place));
    afterEach(() =>
      expect(reported).toEqual([place === 'JSON' ? expect.objectContaining({ name: 'TypeError' }) : refusal]),
    );

    test('a create is 201 with the identifier', async () => {
      const { status, headers, body } = await api.post('/notes?include=parent', { data: note('2', 'new') });
      expect([status, headers.location, headers.etag]).toEqual([201, '/notes/2', undefined]);
      expect(body).toEqual({
        jsonapi: { version: '1.1' },
        data: { type: 'notes', id: '2' },
        included: [],
        meta: { incomplete: true },
      });
      expect(await texts()).toEqual(['new', 'old']);
    });

    test('an update is 200 with the identifier', async () => {
      const { status, body } = await api.patch('/notes/1', { data: note('1', 'new') });
      expect([status, body.data, body.meta]).toEqual([200, { type: 'notes', id: '1' }, { incomplete: true }]);
      expect(await texts()).toEqual(['new']);
    });
  });

  test.each([
    ['end', 'a delete', () => api.delete('/notes/1'), 204],
    [
      'end',
      'a relationship write',
      () => api.patch('/notes/1/relationships/parent', { data: { type: 'notes', id: '1' } }),
      204,
    ],
    ['end', 'a batch', () => api.batch([{ op: 'add', data: note('2', 'new') }]), 200],
    ['middleware', 'a create', () => api.post('/notes', { data: note('2', 'new') }), 201],
    ['middleware', 'an update', () => api.patch('/notes/1', { data: note('1', 'new') }), 200],
    ['middleware', 'a delete', () => api.delete('/notes/1'), 204],
  ])('a failure of %s after %s goes to onError', async (place, _, send, status) => {
    const before = await dump(connection);
    failing = place;
    expect((await send()).status).toBe(status);
    expect(reported).toEqual([refusal]);
    expect(await dump(connection)).not.toEqual(before);
  });

  test.each(['middleware', 'Computed'])(
    'a failure of %s inside a batch undoes it, and is the answer',
    async (place) => {
      failing = place;
      expect((await api.batch([{ op: 'add', data: note('2', 'new') }])).status).toBe(403);
      expect(await texts()).toEqual(['old']);
    },
  );

  test('a read still fails', async () => {
    failing = 'end';
    expect((await api.get('/notes/1')).status).toBe(403);
  });
});
