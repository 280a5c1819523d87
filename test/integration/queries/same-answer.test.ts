// An answer depends neither on the other rows of the page, nor on whether the plan was copied.
import express from 'express';
import { Schema } from 'mongoose';
import {
  Count,
  enumerate,
  errorHandler,
  filter,
  param,
  Refs,
  Registry,
  related,
  Resource,
  router,
  sort,
} from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { idsOf, useServer } from '../../support/http';

const Note = useDatabase().model(
  'Note',
  new Schema({
    _id: Number,
    text: { type: String, text: true },
    rank: Number,
    deletedAt: Date,
    parent: { type: Number, ref: 'Note' },
    cites: [{ type: Number, ref: 'Note' }],
  }),
);
const notes = Resource.fromModel(Note, {
  scope: true,
  softDelete: { path: 'deletedAt', scope: true },
  defaultSort: '-rank',
  fields: {
    rank: { readableWhere: () => ({ _id: 1 }) },
    cites: { value: new Refs('Note', 'cites', { ordered: true }) },
    citeCount: new Count('cites'),
  },
});
const registry = new Registry().addResource('Note', notes);

const copyPlan = (transaction) => transaction.refine((plan) => structuredClone(plan));
const planned = (steps) => ({ registry, filters: [...steps, sort(), ...steps, filter(), ...steps] });
const app = express();
for (const [name, steps] of Object.entries({ kept: [], copied: [copyPlan] })) {
  app.get(`/${name}`, enumerate('Note', planned(steps)));
  app.get(`/${name}/:id/cites`, related(['Note', param('id')], 'cites', planned(steps)));
}
const api = useServer(app.use(router({ registry }), errorHandler()));

beforeAll(() =>
  Note.create([
    { _id: 1, text: 'tide and more', rank: 1, parent: 2, cites: [4, 2, 3] },
    { _id: 2, text: 'gone', rank: 2, deletedAt: new Date() },
    { _id: 3, text: 'tide', rank: 3 },
    { _id: 4, text: 'sand', rank: 4 },
  ]),
);

it.each(['', '&include=parent,cites'])('shows a row beside the trash as it is alone%s', async (more) => {
  const alone = (await api.get('/notes/1')).body.data;
  expect(alone).toMatchObject({ attributes: { citeCount: 2 }, relationships: { parent: { data: null } } });
  for (const size of [1, 2, 4]) {
    const { body } = await api.get(`/notes?filter[trash]=with&sort=id&page[size]=${size}${more}`);
    expect(body.data[0]).toEqual(alone);
    if (more) expect(body.included.map(({ id }) => id).sort()).toEqual(size === 4 ? [] : ['3', '4']);
  }
});

describe.each(['kept', 'copied'])('with the plan %s', (name) => {
  it.each([
    ['', ['1', '3', '4']],
    ['?filter[search]=tide', ['3', '1']],
    ['?filter[search]=tide&sort=id', ['1', '3']],
    ['/1/cites', ['4', '3']],
    ['/1/cites?sort=', ['4', '3']],
    ['/1/cites?sort=id', ['3', '4']],
  ])('lists "%s" as %j', async (url, ids) => expect(idsOf(await api.get(`/${name}${url}`))).toEqual(ids));

  it("refuses the client's sort by a value that some rows hide", async () => {
    expect((await api.get(`/${name}?sort=-rank`)).error.code).toBe('sort_not_allowed');
  });
});
