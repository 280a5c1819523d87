// What hooks are told of a write, and what an action is given and may give.
import express from 'express';
import { action, errorHandler, hooks, param, Ref, Registry, Resource, router } from 'jsonapify-ts';
import { z } from 'zod';
import { clear, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const { Schema } = connection.base;
const Board: any = connection.model('Board', new Schema({ _id: String }));
const paths = {
  _id: String,
  title: String,
  pin: { type: String, select: false },
  board: String,
  seenOn: String,
  deletedAt: Date,
};
const Card: any = connection.model('Card', new Schema(paths, { timestamps: true }));
const told: any[] = [];
const failures: any[] = [];
let run;
const note =
  (hook) =>
  (_, { type, id, action, cause, actionName, changed, previous }) =>
    void told.push({
      hook,
      type,
      id,
      action,
      cause,
      actionName,
      changed: changed.toSorted(),
      was: previous && previous.title,
    });
const noting = { beforeCommit: note('beforeCommit'), afterSave: note('after'), afterRemove: note('after') };
const registry = new Registry()
  .addResource(
    'Board',
    Resource.fromModel(Board, { ...noting, scope: (req) => ({ _id: { $ne: req.headers['x-not'] ?? '' } }) }),
  )
  .addResource(
    'Card',
    Resource.fromModel(Card, {
      ...noting,
      clientIds: true,
      softDelete: { path: 'deletedAt', scope: true },
      fields: {
        board: new Ref('Board', 'board', { onDelete: 'cascade' }),
        seenOn: new Ref('Board', 'seenOn', { onDelete: 'unlink' }),
      },
      actions: {
        go: { scope: true, run: (card, context) => run(card, context) },
        count: {
          scope: true,
          output: z.object({ count: z.coerce.number() }),
          run: (card, context) => run(card, context),
        },
      },
    }),
  );
const onError = (error) => failures.push(error);
const api = useServer(
  express()
    .post('/by-hand/:id', action(['Card', param('id')], 'go', { registry }), errorHandler({ onError }))
    .use(router({ registry, onError })),
);
const card = (id, attributes) => ({ data: { type: 'cards', id, attributes } });

beforeEach(async () => {
  await clear(connection);
  await Board.create([{ _id: 'b' }, { _id: 'other' }]);
  await Card.create([
    { _id: 'a', title: 'A', board: 'b' },
    { _id: 's', title: 'S', seenOn: 'b' },
  ]);
  told.length = 0;
});
afterEach(() => expect(failures.splice(0)).toEqual([]));

/** Both kinds of hook must be told the same. */
function changes() {
  const [inside, after] = ['beforeCommit', 'after'].map((name) =>
    told.filter(({ hook }) => hook === name).map(({ hook, ...rest }) => rest),
  );
  expect(after).toEqual(inside);
  return inside;
}

describe('a hook', () => {
  const ofCard = { type: 'cards', id: 'a', action: 'update', cause: 'request', was: 'A' };

  it.each<[string, any, any]>([
    [
      'a create',
      () => api.post('/cards', card('n', { title: 'N' })),
      { id: 'n', action: 'create', changed: ['_id', 'title'], was: null },
    ],
    ['an update', () => api.patch('/cards/a', card('a', { title: 'B' })), { changed: ['title'] }],
    ['an update that changes nothing', () => api.patch('/cards/a', card('a', { title: 'A' })), { changed: [] }],
    ['a soft delete', () => api.delete('/cards/a'), { action: 'delete', changed: ['deletedAt'] }],
  ])('is told of %s', async (_, send, expected) => {
    await send();
    expect(changes()).toEqual([{ ...ofCard, ...expected }]);
  });

  it('is told of an action, hidden paths included', async () => {
    run = (row) => void (row.pin = '1');
    await api.post('/cards/a/actions/go');
    expect(changes()).toEqual([{ ...ofCard, cause: 'action', actionName: 'go', changed: ['pin'] }]);
  });

  it('is told of a restore', async () => {
    await Card.updateOne({ _id: 'a' }, { deletedAt: new Date() });
    await api.post('/cards/a/actions/restore');
    expect(changes()).toEqual([{ ...ofCard, cause: 'restore', changed: ['deletedAt'] }]);
  });

  it('is told of an erase, and of what onDelete does', async () => {
    await api.delete('/boards/b');
    expect(changes()).toEqual([
      { type: 'boards', id: 'b', action: 'delete', cause: 'request', changed: ['_id'] },
      { ...ofCard, id: 's', was: 'S', cause: 'unlink', changed: ['seenOn'] },
      { ...ofCard, action: 'delete', cause: 'cascade', changed: ['deletedAt'] },
    ]);
  });
});

describe('hooks()', () => {
  it('runs its hooks in order, and stops at one that throws', async () => {
    const calls: any[] = [];
    const slow = async (document) => void calls.push(await document);
    const joined = hooks(
      slow,
      hooks(
        () => calls.push('second'),
        () => Promise.reject(new Error('No.')),
      ),
      slow,
    );
    await expect(joined('first', {})).rejects.toThrow('No.');
    expect(calls).toEqual(['first', 'second']);
  });

  it('refuses what is no function', () => {
    expect(() => hooks(undefined as any)).toThrow(/takes functions/);
  });
});

describe.each(['/cards/a/actions/go', '/by-hand/a'])("an action's api, at %s", (url) => {
  beforeEach(() => {
    run = async (_, { api: own }) => {
      await own.cards.create({ id: 'n', title: 'N' });
      await own.boards.remove('other');
    };
  });

  it("writes in the action's transaction", async () => {
    expect((await api.post(url)).status).toBe(200);
    expect([await Card.countDocuments({ _id: 'n' }), await Board.distinct('_id')]).toEqual([1, ['b']]);
    expect(changes().map(({ id }) => id)).toEqual(['n', 'other', 'a']);
  });

  it("obeys the caller's rules, and its refusal undoes the action", async () => {
    const { status, error } = await api.post(url, undefined, { 'X-Not': 'other' });
    expect([status, error.code, await Card.countDocuments({ _id: 'n' })]).toEqual([404, 'resource_not_found', 0]);
  });
});

describe("an action's output", () => {
  it('is sent as its schema gives it', async () => {
    run = () => ({ count: '2', secret: 'hush' });
    expect((await api.post('/cards/a/actions/count')).body.meta).toEqual({ count: 2 });
  });

  it('undoes the action when it does not fit', async () => {
    run = (row) =>
      row
        .set({ title: 'B' })
        .save()
        .then(() => ({ count: 'many' }));
    expect([(await api.post('/cards/a/actions/count')).status, (await Card.findById('a')).title]).toEqual([500, 'A']);
    expect(failures.splice(0)[0].message).toMatch(/"count" returned does not fit its "output": "count"/);
  });
});
