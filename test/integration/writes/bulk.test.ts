// PATCH and DELETE of the rows that a filter matches.
import { HttpError, Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { clear, commandsDuring, dump, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const model = (name, paths): any => connection.model(name, new connection.base.Schema({ _id: String, ...paths }));
const Agent = model('Agent', { team: String });
const Ticket = model('Ticket', {
  team: String,
  status: { type: String, enum: ['open', 'closed'] },
  isLocked: Boolean,
  note: String,
  agent: String,
  watchers: [String],
  sizes: [Number],
  address: { city: String },
  pin: String,
  follows: String,
  deletedAt: Date,
});
const Outage = Ticket.discriminator('Outage', new connection.base.Schema({ minutes: Number }));
const Reply = model('Reply', { ticket: String });
const ours = () => ({ team: 'ours' });

function serve(options = {}, routerOptions = {}, onDelete: any = 'ignore') {
  // A regular expression is judged by the database, and not in process.
  const unlocked = () => ({ isLocked: { $ne: true }, team: /^our/ });
  const tickets = Resource.fromModel(Ticket, {
    bulk: true,
    scope: { all: ours, read: true, update: unlocked, delete: unlocked },
    fields: {
      agent: new Ref('Agent', 'agent'),
      watchers: new Refs('Agent', 'watchers'),
      note: { writableWhere: unlocked },
      pin: { readable: false, writable: 'create' },
    },
    ...options,
  });
  const registry = new Registry()
    .addResource('Agent', Resource.fromModel(Agent, { scope: ours }))
    .addResource('Ticket', tickets)
    .addResource('Outage', Resource.fromModel(Outage, { extends: 'Ticket' }))
    .addResource('Reply', Resource.fromModel(Reply, { fields: { ticket: new Ref('Ticket', 'ticket', { onDelete }) } }));
  const served = router({ registry, ...routerOptions });
  return Object.assign(useServer(served), { client: (): any => served.as({} as any) });
}

const api = serve();
const OPEN = '/tickets?filter=status==open';
const change = (attributes, relationships?) => ({ data: { type: 'tickets', attributes, relationships } });
const CLOSE = change({ status: 'closed' });
const ticket = (_id, values = {}) => ({ _id, team: 'ours', status: 'open', watchers: [], ...values });
const idsWhere = async (condition) => (await Ticket.distinct('_id', condition)).join('');

async function expectRefusal(send, expected) {
  const before = await dump(connection);
  expect((await send()).error).toMatchObject(expected);
  expect(await dump(connection)).toEqual(before);
}

beforeEach(async () => {
  await clear(connection);
  await Agent.create([{ _id: 'ann', team: 'ours' }, { _id: 'bo', team: 'ours' }, { _id: 'cy' }]);
  await Ticket.create([ticket('a'), ticket('b'), ticket('c', { status: 'closed' }), ticket('t', { team: 'theirs' })]);
});

it('updates and counts only the rows that the same GET lists, of any subtype', async () => {
  await Outage.create(ticket('o'));
  const { status, body } = await api.patch(OPEN, CLOSE);
  expect([status, body.meta, await idsWhere({ status: 'open' })]).toEqual([200, { count: 3 }, 't']);
});

describe('with no row to update', () => {
  const NONE = '/tickets?filter=note==nothing';

  it.each([
    ['/data/attributes/statsu', change({ statsu: 'closed' }), 'Did you mean "status"?'],
    ['/data/attributes/agent', change({ agent: 'ann' }), 'Send it under "relationships".'],
    ['/data/attributes/address/ctiy', change({ address: { ctiy: 'Oslo' } }), 'Did you mean "city"?'],
    ['/data/attributes/pin', change({ pin: '1' }), 'has no attribute "pin".'],
    ['/data/relationships/owner', change({}, { owner: { data: null } }), 'has no relationship "owner"'],
  ])('refuses the unknown field at %s, as it does with a row', async (pointer, body, advice) => {
    const { detail } = (await api.patch(OPEN, body)).error;
    expect(detail).toContain(advice);
    expect((await api.patch(NONE, body)).error).toMatchObject({ code: 'unknown_field', source: { pointer }, detail });
  });

  it.each([
    ['the fields of the type and of a subtype', change({ status: 'closed', minutes: 5 }, { agent: { data: null } })],
    ['what a client moves into the attributes', change({ links: {}, meta: {}, agent: { links: {} } })],
  ])('takes %s', async (_, body) => {
    expect((await api.patch(NONE, body)).body.meta).toEqual({ count: 0 });
  });

  const rendering = serve({ beforeRender: (resource) => ({ ...resource, attributes: { added: 1 } }) });
  it('takes an attribute that beforeRender may have added', async () => {
    expect((await rendering.patch(NONE, change({ added: 1 }))).body.meta).toEqual({ count: 0 });
  });
});

it('deletes them', async () => {
  expect([(await api.delete(OPEN)).body.meta, await idsWhere({})]).toEqual([{ count: 2 }, 'ct']);
  expect((await api.delete(OPEN)).body.meta).toEqual({ count: 0 });
});

it("has the client's calls", async () => {
  const { tickets } = api.client();
  expect(await tickets.updateMany({ filter: { id: 'a' } }, { agent: 'ann' })).toEqual({ count: 1 });
  await expect(tickets.removeMany({ filter: { status: 'open' }, maxRows: 1 })).rejects.toMatchObject({ status: 409 });
  await expect(tickets.removeMany({ filter: { status: undefined } })).rejects.toThrow();
  expect([await tickets.removeMany({ filter: { agent: 'ann' } }), await idsWhere({})]).toEqual([{ count: 1 }, 'bct']);
});

describe.each([
  ['PATCH', CLOSE],
  ['DELETE', undefined],
])('a %s', (method, body) => {
  it.each([
    '',
    '?filter=',
    '?filter=%20',
    '?filterBy=status',
    ...[
      'page[size]=1',
      'sort=id',
      'groupBy=status',
      'groupValues[x]=sum',
      'filter[trash]=with',
      'include=agent',
      'maxRow=1',
      'maxRows[]=1',
    ].map((more) => `?filter=status==open&${more}`),
  ])('is refused with the query "%s"', (query) =>
    expectRefusal(() => api.send(method, `/tickets${query}`, body), { status: '400', code: 'invalid_query_string' }),
  );

  it('is refused with If-Match', () =>
    expectRefusal(() => api.send(method, OPEN, body, { 'If-Match': '*' }), {
      status: '400',
      source: { header: 'If-Match' },
    }));

  it.each(['-1', 'ten', ''])('is refused with maxRows=%s', (value) =>
    expectRefusal(() => api.send(method, `${OPEN}&maxRows=${value}`, body), {
      status: '400',
      source: { parameter: 'maxRows' },
    }),
  );

  it('is refused past maxRows, where hidden rows do not count', async () => {
    await expectRefusal(() => api.send(method, `${OPEN}&maxRows=1`, body), { status: '409', code: 'too_many_rows' });
    expect((await api.send(method, `${OPEN}&maxRows=2`, body)).status).toBe(200);
  });

  const tight = serve({ limits: { bulkRows: 1 } });
  it('is refused past bulkRows, whatever maxRows says', () =>
    expectRefusal(() => tight.send(method, `${OPEN}&maxRows=5`, body), {
      code: 'too_many_rows',
      meta: { limit_name: 'bulkRows' },
    }));

  it('is refused whole for one row, which it names', async () => {
    await Ticket.create(ticket('z', { isLocked: true }));
    await expectRefusal(() => api.send(method, OPEN, body), { code: 'outside_scope', meta: { id: 'z' } });
  });

  const without = serve({ bulk: undefined });
  it('needs the option', async () => {
    await expectRefusal(() => without.send(method, OPEN, body), { status: '405' });
    expect((await api.send('OPTIONS', '/tickets')).headers.allow).toContain(method);
  });

  const calls: any[] = [];
  const note = (row, { action, cause, changed }) => void calls.push([row.id, action, cause, changed]);
  const keyed = serve(
    { afterSave: note, afterRemove: note },
    { idempotency: { collection: connection.collection('keys'), caller: () => 'me' } },
  );
  it('runs once for an Idempotency-Key', async () => {
    const send = async () => (await keyed.send(method, OPEN, body, { 'Idempotency-Key': method })).body.meta;
    expect([await send(), await send(), calls.map(([id]) => id)]).toEqual([{ count: 2 }, { count: 2 }, ['a', 'b']]);
  });
});

it.each<[any, any]>([
  [{ data: { ...CLOSE.data, id: 'a' } }, { code: 'invalid_document' }],
  [{ data: { type: 'agents' } }, { code: 'type_mismatch' }],
  [change({ status: 'odd' }), { status: '422', source: { pointer: '/data/attributes/status' }, meta: { id: 'a' } }],
  [change({ team: 'theirs' }), { code: 'outside_scope' }],
  [change({}, { agent: { data: { type: 'agents', id: 'cy' } } }), { code: 'related_resource_not_found' }],
])('refuses the body %j', (body, expected) => expectRefusal(() => api.patch(OPEN, body), expected));

const agents = (...ids) => ids.map((id) => ({ type: 'agents', id }));
it.each<[string, any]>([
  ['attributes', change({ status: 'closed', note: 'done' })],
  ['an array', change({ sizes: [3] })],
  ['a to-one', change({}, { agent: { data: agents('bo')[0] } })],
  ['an emptied to-one', change({}, { agent: { data: null } })],
  ['a to-many', change({}, { watchers: { data: agents('ann', 'bo') } })],
  ['a delete', undefined],
])('takes at most N + 10 commands for %s', async (_, body) => {
  const ids = Array.from({ length: 40 }, (_, index) => `n${index}`);
  await Agent.insertMany(ids.map((_id) => ({ _id, team: 'ours' })));
  await Ticket.insertMany(ids.map((id) => ticket(id, { agent: id, watchers: [id], sizes: [1, 2] })));
  let answer;
  const commands = await commandsDuring(
    connection,
    async () => (answer = await api.send(body ? 'PATCH' : 'DELETE', OPEN, body)),
  );
  expect(answer.body.meta).toEqual({ count: 42 });
  expect(commands.length).toBeLessThanOrEqual(52);
});

describe('a row that stops matching meanwhile', () => {
  let meanwhile;
  const hooked = serve({ beforeSave: (row, { session }) => meanwhile(row, session) });
  const closeB = (options) => Ticket.updateOne({ _id: 'b' }, { status: 'closed' }, options);

  it.each<[string, any]>([
    ['another request', () => closeB({})],
    ['a hook', (_, session) => closeB({ session })],
  ])('through %s is not changed', async (_, code) => {
    meanwhile = code;
    expect((await hooked.patch(OPEN, change({ note: 'x' }))).status).toBe(200);
    expect(await idsWhere({ note: 'x' })).toBe('a');
  });

  it('is undone with the rest when a later hook refuses', () => {
    meanwhile = ({ id }) => id === 'b' && Promise.reject(new HttpError(409));
    return expectRefusal(() => hooked.patch(OPEN, CLOSE), { status: '409', meta: { id: 'b' } });
  });
});

describe('a delete', () => {
  const soft = serve({ softDelete: 'deletedAt' });
  const cascading = serve({}, {}, 'cascade');
  const tight = serve({ limits: { dependents: 3 } }, {}, 'cascade');
  beforeEach(() => Reply.create(['a1', 'a2', 'b1', 'b2', 'c1'].map((_id) => ({ _id, ticket: _id[0] }))));

  it('is soft where the type says so', async () => {
    await soft.delete(OPEN);
    expect(await idsWhere({ deletedAt: { $ne: null } })).toBe('ab');
  });

  const chained = serve({ fields: { follows: new Ref('Ticket', 'follows', { onDelete: 'unlink' }) } });
  it('also deletes a listed row that onDelete has taken out of the filter', async () => {
    await Promise.all([
      Ticket.updateOne({ _id: 'b' }, { follows: 'a' }),
      Ticket.updateOne({ _id: 'c' }, { follows: 'b' }),
    ]);
    await chained.delete('/tickets?filter=follows=isnull=false');
    expect(await idsWhere({})).toBe('at');
  });

  it('takes no data', () =>
    expectRefusal(() => api.delete(OPEN, { data: [{ type: 'tickets', id: 'a' }] }), { code: 'invalid_document' }));

  it('carries out onDelete', async () => {
    await cascading.delete(OPEN);
    expect(await Reply.distinct('_id')).toEqual(['c1']);
  });

  it('has one limit on dependents for all its rows', () =>
    expectRefusal(() => tight.delete(OPEN), { code: 'too_many_dependents' }));
});

it('is described only where it is declared', async () => {
  const { paths }: any = await (await fetch(`${api.origin}/openapi.json`)).json();
  expect([
    paths['/tickets'].patch.operationId,
    paths['/tickets'].delete.operationId,
    Object.keys(paths['/agents']),
  ]).toEqual(['updateManyTickets', 'deleteManyTickets', ['get', 'post']]);
});

describe('two rows that an import left with one id', () => {
  const Memo = connection.model('Memo', new connection.base.Schema({ team: String, status: String }));
  const scope = { read: true, create: true, update: ours, delete: ours };
  const memos = useServer(
    router({ registry: new Registry().addResource('Memo', Resource.fromModel(Memo, { scope, bulk: true })) }),
  );

  it.each([
    ['PATCH', { data: { type: 'memos', attributes: { status: 'closed' } } }],
    ['DELETE', undefined],
  ])('are each judged on their own values by a %s', async (method, body) => {
    const id = new connection.base.Types.ObjectId();
    await Memo.collection.insertMany([
      { _id: id, team: 'theirs', status: 'open' },
      { _id: String(id) as any, team: 'ours', status: 'open' },
    ]);
    const before = await dump(connection);
    const { error } = await memos.send(method, '/memos?filter=status==open', body);
    expect(error?.code).toBe('outside_scope');
    expect(await dump(connection)).toEqual(before);
  });
});
