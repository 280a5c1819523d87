import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { assign, create, errorHandler, HttpError, modify, param, Registry, Resource, router } from 'jsonapify-ts';
import { clear, commandsDuring, dump, useDatabase } from '../../support/database';
import { ATOMIC, useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const elsewhere = useDatabase({ base });
  const Log = connection.model('Log', new base.Schema({}));
  const paths = {
    _id: String,
    text: String,
    count: { type: Number, min: 0 },
    isHidden: Boolean,
    pay: Number,
    see: [{ type: String, ref: 'Note' }],
  };
  const Note = connection.model('Note', new base.Schema(paths));
  let hooks: string[];
  let renderFails: boolean;
  const hook = (name) => () => void hooks.push(name);
  const registry = new Registry().addResource(
    'Note',
    Resource.fromModel(Note, {
      clientIds: true,
      scope: () => ({ isHidden: { $ne: true } }),
      fields: { pay: { readable: (req) => !req.headers['x-demoted'] } },
      beforeSave: hook('before'),
      beforeRemove: hook('before'),
      afterSave: hook('after'),
      afterRemove: hook('after'),
      beforeRender: (resource) => (renderFails ? Promise.reject(new HttpError(502)) : resource),
      actions: {
        bump: { scope: true, run: (note: any) => ({ now: ++note.count }) },
        loose: { scope: true, transaction: false, run: hook('loose') },
        log: {
          on: 'collection',
          scope: true,
          run: async ({ session }) => ({ id: (await Log.create([{}], { session }))[0].id }),
        },
      },
    }),
  );
  const records = () => connection.collection('idempotency');
  const app = express().use((req: any, _res, next) => {
    req.user = req.headers['x-user'] === 'nobody' ? undefined : { id: req.headers['x-user'] ?? 'ada' };
    next();
  });
  const api = useServer(app);
  beforeAll(async () => {
    const idempotency = { collection: records(), caller: (req) => req.user?.id };
    const routes = router({ registry, idempotency });
    const one = ['Note', param('id')];
    const guard = ({ req }) => (req.headers['x-revoked'] ? Promise.reject(new HttpError(401)) : undefined);
    const caller = (req) => req.user.id;
    const onError = () => {};
    routes
      .put('/hand/:id', assign(one))
      .patch('/hand/:id', modify(one))
      .post('/later', create('Note', { noWait: true }));
    routes
      .post('/guarded', create('Note', { filters: [guard] }))
      .post('/quiet', create('Note', { onError }), errorHandler({ onError }));
    app.use(
      '/driver',
      router({ registry, idempotency: { collection: connection.db.collection('keys'), caller, ttlSeconds: 60 } }),
    );
    app.use('/apart', router({ registry, idempotency: { collection: elsewhere.collection('keys'), caller } }));
    app.use('/plain', router({ registry })).use(routes);
  });
  beforeEach(async () => {
    [hooks, renderFails] = [[], false];
    await Promise.all([clear(connection), records().deleteMany({})]);
    await Note.create({ _id: 'a', count: 0, pay: 7 }, { _id: 'b', text: 'seen' });
  });
  const KEY = { 'Idempotency-Key': 'key-1' };
  const note = (id, attributes = {}) => ({ data: { type: 'notes', id, attributes } });
  const essence = ({ status, text, headers }) => [
    status,
    text,
    headers.location,
    headers.etag,
    headers['content-type'],
  ];
  const batch = {
    'atomic:operations': [
      { op: 'add', ...note('n') },
      { op: 'remove', ref: { type: 'notes', id: 'b' } },
    ],
  };

  describe.each<[string, string, any, number, any?]>([
    ['POST', '/notes?include=see', note('n'), 201],
    ['POST', '/driver/notes', note('n'), 201],
    ['POST', '/later', note('n'), 202],
    ['PUT', '/hand/n', note('n'), 201],
    ['PATCH', '/notes/a', note('a', { count: 1 }), 200],
    [
      'PATCH',
      '/hand/a',
      {
        data: [
          { op: 'test', path: '/attributes/count', value: 0 },
          { op: 'add', path: '/attributes/count', value: 1 },
        ],
      },
      200,
    ],
    ['DELETE', '/notes/a', undefined, 204],
    ['POST', '/notes/a/relationships/see', { data: [{ type: 'notes', id: 'b' }] }, 204],
    ['POST', '/notes/a/actions/bump', undefined, 200],
    ['POST', '/notes/actions/log', undefined, 200],
    ['POST', '/operations', batch, 200, { 'Content-Type': ATOMIC }],
  ])('%s %s with a key', (method, url, body, status, headers = {}) => {
    const send = () => api.send(method, url, body, { ...KEY, ...headers });
    beforeEach(() => connection.collection('keys').deleteMany({}));

    it('gives a repeat the same answer, and runs no hook', async () => {
      const first = await send();
      const after = await dump(connection);
      hooks = [];
      expect([first.status, essence(await send())]).toEqual([status, essence(first)]);
      expect([hooks, await dump(connection)]).toEqual([[], after]);
    });

    it('applies once among racing repeats', async () => {
      const responses = await Promise.all([1, 2, 3, 4, 5].map(send));
      expect(responses.map(essence)).toEqual(responses.map(() => essence({ ...responses[0], status })));
      const writes = url.endsWith('/log')
        ? await Log.countDocuments()
        : hooks.filter((name) => name === 'after').length;
      expect(writes).toBe(body === batch ? 2 : 1);
    });
  });

  const bump = (headers = {}, query = '') =>
    api.post(`/notes/a/actions/bump${query}`, undefined, { ...KEY, ...headers });

  it('keeps keys for each caller, and takes a key with or without quotes', async () => {
    const responses = [
      await bump(),
      await bump({ 'Idempotency-Key': '"key-1"' }),
      await bump({ 'X-User': 'bo' }),
      await bump({ 'Idempotency-Key': 'KEY-1' }),
    ];
    expect(responses.map(({ body }) => body.meta.now)).toEqual([1, 1, 2, 3]);
  });

  it.each<[string, string, any]>([
    ['PATCH', '/notes/a', note('a', { count: 2 })],
    ['PATCH', '/notes/a?fields=count', note('a', { count: 1 })],
    ['PUT', '/hand/a', note('a', { count: 1 })],
    ['DELETE', '/notes/a', undefined],
  ])('refuses a used key for %s %s', async (method, url, body) => {
    await api.patch('/notes/a', note('a', { count: 1 }), KEY);
    const before = await dump(connection);
    expect((await api.send(method, url, body, KEY)).error).toMatchObject({
      status: '422',
      code: 'idempotency_key_reused',
    });
    expect(await dump(connection)).toEqual(before);
  });

  it.each<[string, any, string]>([
    ['/notes/a/actions/bump', { 'X-User': 'nobody' }, 'invalid_idempotency_key'],
    ['/notes/a/actions/bump', { 'Idempotency-Key': '""' }, 'invalid_idempotency_key'],
    ['/notes/a/actions/bump', { 'Idempotency-Key': 'k'.repeat(256) }, 'invalid_idempotency_key'],
    ['/notes/a/actions/loose', {}, 'transaction_unavailable'],
    ['/apart/notes/a/actions/bump', {}, 'transaction_unavailable'],
  ])('answers 400 at %s with %j', async (url, headers, code) => {
    expect((await api.post(url, undefined, { ...KEY, ...headers })).error).toMatchObject({ status: '400', code });
    expect(hooks).toEqual([]);
  });

  it('leaves no record of a refused write, nor a write whose answer fails', async () => {
    expect((await api.post('/notes', note('n', { count: -1 }), KEY)).status).toBe(422);
    renderFails = true;
    expect((await api.post('/quiet', note('n'), KEY)).status).toBe(502);
    expect([await records().countDocuments(), await Note.countDocuments(), hooks.includes('after')]).toEqual([
      0,
      2,
      false,
    ]);
    renderFails = false;
    expect((await api.post('/notes', note('n'), KEY)).status).toBe(201);
  });

  it.each<[string, () => unknown, any]>([
    ['the row', () => Note.updateOne({ _id: 'a' }, { isHidden: true }), {}],
    ['an included row', () => Note.updateOne({ _id: 'b' }, { isHidden: true }), {}],
    ['a field', () => {}, { 'X-Demoted': '1' }],
  ])('gives a repeat the identifier alone once %s is hidden', async (_, hide, headers) => {
    await Note.updateOne({ _id: 'a' }, { see: ['b'] });
    await bump({}, '?include=see');
    await hide();
    const { status, body, headers: sent } = await bump(headers, '?include=see');
    expect([status, body.data, body.included, body.meta, sent.etag]).toEqual([
      200,
      { type: 'notes', id: 'a' },
      [],
      { incomplete: true },
      undefined,
    ]);
  });

  it("does the same for a batch's results", async () => {
    await api.batch(batch['atomic:operations'], KEY);
    await Note.updateOne({ _id: 'n' }, { isHidden: true });
    expect((await api.batch(batch['atomic:operations'], KEY)).body['atomic:results']).toEqual([
      { data: { type: 'notes', id: 'n' } },
      {},
    ]);
  });

  it('does the same when the body was too large to keep', async () => {
    await Note.updateOne({ _id: 'a' }, { text: 'x'.repeat(1_100_000) });
    expect([(await bump()).body.meta, (await bump()).body.meta]).toEqual([{ now: 1 }, { incomplete: true }]);
  });

  it('passes a repeat through the filters', async () => {
    await api.post('/guarded', note('n'), KEY);
    expect((await api.post('/guarded', note('n'), { ...KEY, 'X-Revoked': '1' })).status).toBe(401);
  });

  it('lets records expire, after a day by default', async () => {
    await bump();
    const { expiresAt } = await records().findOne();
    expect((expiresAt - Date.now()) / 3_600_000).toBeCloseTo(24, 1);
    expect(await records().indexes()).toContainEqual(
      expect.objectContaining({ key: { expiresAt: 1 }, expireAfterSeconds: 0 }),
    );
  });

  it.each([
    ['/notes', {}],
    ['/plain/notes', KEY],
  ])('costs nothing at %s with %j', async (url, headers) => {
    const commands = await commandsDuring(connection, () => api.post(url, note('n'), headers));
    expect(commands.filter(({ txnNumber, autocommit }) => txnNumber && autocommit === false)).toEqual([]);
    expect(await records().countDocuments()).toBe(0);
  });

  it('opens a record of version 1', async () => {
    const fixture = JSON.parse(readFileSync(join(__dirname, '../../fixtures/idempotency-record-v1.json'), 'utf8'));
    await records().insertOne({ ...fixture, expiresAt: new Date(fixture.expiresAt) });
    await Note.create({ _id: 'n', text: 'changed since' });
    const { status, headers, text } = await api.post('/notes', note('n', { text: 'Zoë' }), KEY);
    expect([status, headers.location, headers.etag, text, hooks]).toEqual([
      201,
      '/notes/n',
      `"${fixture.etag}"`,
      fixture.body,
      [],
    ]);
  });

  it('appears in the description of writes', async () => {
    const text = await (await fetch(`${api.origin}/openapi.json`)).text();
    expect([
      text.includes('Idempotency-Key'),
      (await (await fetch(`${api.origin}/plain/openapi.json`)).text()).includes('Idempotency-Key'),
    ]).toEqual([true, false]);
  });

  it.each<[any, RegExp]>([
    [{ collection: 'keys', caller() {} }, /"collection" must be/],
    [{ collection: connection.collection('keys') }, /needs a "collection" and a "caller"/],
    [{ collection: connection.collection('keys'), caller() {}, ttlSeconds: 0 }, /"ttlSeconds" must be/],
  ])('refuses the options of case %#', (idempotency, message) => {
    expect(() => router({ registry, idempotency })).toThrow(message);
  });
});
