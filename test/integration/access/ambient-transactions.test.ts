import { once } from 'node:events';
import express from 'express';
import { Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { idsOf, useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((mongoose) => {
  describe('under transactionAsyncLocalStorage', () => {
    const base = new mongoose.Mongoose().set('transactionAsyncLocalStorage', true);
    const connection = useDatabase({ base });
    const elsewhere = useDatabase({ base });
    const Audit = connection.model('Audit', new base.Schema({}));
    const Place = elsewhere.model('Place', new base.Schema({ _id: Number }));
    const ref = (name) => ({ type: Number, ref: name });
    const schema = new base.Schema({ _id: Number, name: String, boss: ref('Person'), place: ref('Place') });
    const Person = connection.model(
      'Person',
      schema.post('save', () => Audit.create({})),
    );
    const registry = new Registry()
      .addResource('Person', Resource.fromModel(Person, { clientIds: true, fields: { boss: { joinable: true } } }))
      .addResource('Place', Resource.fromModel(Place));

    /** Serves the request inside a transaction that has added three people, and then undoes it. */
    let undone;
    function inTransaction(_req, res, next) {
      const work = async () => {
        await Person.insertMany([
          { _id: 1, name: 'b', boss: 1 },
          { _id: 2, name: 'a', boss: 2 },
          { _id: 3, name: 'c' },
        ]);
        next();
        await once(res, 'finish');
        throw new Error('Undo');
      };
      undone = connection.transaction(work).catch(() => undefined);
    }
    const api = useServer(
      express()
        .use('/open', inTransaction, router({ registry, count: 'estimate' }))
        .use(router({ registry })),
    );
    afterEach(() => undone);

    test.each([
      ['page[size]=1', ['1']],
      ['page[size]=2&sort=boss.name', ['3', '2']],
    ])("a list with %s sees the application's open transaction", async (query, ids) => {
      const response = await api.get(`/open/people?${query}`);
      expect([idsOf(response), response.body.meta.total]).toEqual([ids, 3]);
    });

    test("middleware's writes join a batch with no session passed, and another client's reads stay out of it", async () => {
      await Place.create({ _id: 1 });
      const add = {
        op: 'add',
        data: { type: 'people', id: '9', relationships: { place: { data: { type: 'places', id: '1' } } } },
      };
      expect((await api.batch([add, { op: 'remove', ref: { type: 'people', id: '404' } }])).status).toBe(404);
      expect(await Audit.countDocuments()).toBe(0);
      expect((await api.batch([add])).status).toBe(200);
      expect(await Audit.countDocuments()).toBe(1);
    });
  });
});
