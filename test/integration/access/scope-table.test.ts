import express from 'express';
import { Schema } from 'mongoose';
import { assign, errorHandler, modify, param, Resource, router } from 'jsonapify-ts';
import { clear, dump, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { identifier, names, oid, registryOf } from '../relationships/support';

const connection = useDatabase();
const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
const Tenant: any = connection.model('Tenant', new Schema({}));
const Note: any = connection.model('Note', new Schema({ tenant: ref('Tenant'), owner: String, next: ref('Note') }));
const Memo: any = Note.discriminator('Memo', new Schema({ locked: Boolean }));

let serve;
const api = useServer(
  express().use((req: any, res, next) => {
    const id = req.headers['x-user'];
    req.user = id && { id, tenant: oid('north') };
    serve(req, res, next);
  }),
);
const WREN = { 'X-User': 'wren' };

function mount(scope, memoOptions = {}) {
  const registry = registryOf({
    Tenant: Resource.fromModel(Tenant, { scope: true }),
    Note: Resource.fromModel(Note, { scope }),
    Memo: Resource.fromModel(Memo, memoOptions),
  });
  serve = express
    .Router()
    .put('/own/:id', assign(['Note', param('id')], { registry }))
    .patch('/own/:id', modify(['Note', param('id')], { registry }))
    .use(router({ registry }), errorHandler());
}

let table;
beforeAll(async () => {
  table = (await runCode(codeBlocks('docs/reference/access.md')[1], { take: ['scope'] })).scope;
});
beforeEach(async () => {
  await clear(connection);
  await Tenant.create([{ _id: oid('north') }, { _id: oid('south') }]);
  const row = (name, tenant, owner, more = {}) => ({ _id: oid(name), tenant: oid(tenant), owner, ...more });
  await Note.create([
    row('mine', 'north', 'wren', { next: oid('far') }),
    row('ash', 'north', 'ash'),
    row('far', 'south', 'wren'),
  ]);
  await Memo.create([row('memo', 'north', 'wren'), row('locked', 'north', 'wren', { locked: true })]);
  mount(table);
});

const url = (name) => `/notes/${oid(name)}`;
const inTenant = (tenant) => ({ relationships: { tenant: { data: identifier('tenants', tenant) } } });
const patch = (name, type = 'notes', attributes = {}) =>
  api.patch(url(name), { data: { ...identifier(type, name), attributes } }, WREN);

describe('the table in docs/reference/access.md', () => {
  it("shows the caller's tenant alone, and nothing to a stranger", async () => {
    expect(names((await api.get('/notes', WREN)).body.data)).toEqual(['ash', 'locked', 'memo', 'mine']);
    const { data, included } = (await api.get(`${url('mine')}?include=next`, WREN)).body;
    expect([data.relationships.next.data, included]).toEqual([null, []]);
    expect((await api.get('/notes')).body.data).toEqual([]);
    expect((await api.patch(url('mine'), { data: identifier('notes', 'mine') })).status).toBe(404);
  });

  it("joins an action's rule to `all`, and allows an action that it does not name to nobody", async () => {
    const statuses = [
      await patch('mine'),
      await patch('ash'),
      await patch('far'),
      await api.delete(url('mine'), undefined, WREN),
    ];
    expect(statuses.map(({ status }) => status)).toEqual([200, 403, 404, 403]);
    expect((await api.batch([{ op: 'remove', ref: identifier('notes', 'mine') }], WREN)).status).toBe(403);
  });

  describe.each([
    ['notes', 'mine'],
    ['memos', 'memo'],
  ])('for %s', (type, name) => {
    const row = identifier(type, name);
    const whole = (tenant) => ({ data: { ...row, attributes: { owner: 'wren' }, ...inTenant(tenant) } });
    const linkage = (tenant) => inTenant(tenant).relationships.tenant;
    const harmless = { op: 'add', data: { type, ...inTenant('north') } };
    const jsonPatch = (tenant) => [{ op: 'replace', path: '/relationships/tenant/data', value: linkage(tenant).data }];

    it.each<[string, any]>([
      ['POST', (to) => api.post('/notes', { data: { type, ...inTenant(to) } }, WREN)],
      ['PATCH', (to) => api.patch(`/${type}/${row.id}`, whole(to), WREN)],
      ["PATCH at the base's URL", (to) => api.patch(url(name), whole(to), WREN)],
      ['a relationship URL', (to) => api.patch(`${url(name)}/relationships/tenant`, linkage(to), WREN)],
      ['assign', (to) => api.put(`/own/${row.id}`, whole(to), WREN)],
      [
        'JSON Patch',
        (to) => api.patch(`/own/${row.id}`, jsonPatch(to), { ...WREN, 'Content-Type': 'application/json-patch+json' }),
      ],
      ['an add in a batch', (to) => api.batch([harmless, { op: 'add', data: { type, ...inTenant(to) } }], WREN)],
      ['an update in a batch', (to) => api.batch([harmless, { op: 'update', ...whole(to) }], WREN)],
      [
        'linkage in a batch',
        (to) => api.batch([harmless, { op: 'update', ref: { ...row, relationship: 'tenant' }, ...linkage(to) }], WREN),
      ],
    ])('lets no row into another tenant by %s', async (_, send) => {
      const before = await dump(connection);
      expect((await send('south')).error).toMatchObject({ status: '403', code: 'outside_scope' });
      expect(await dump(connection)).toEqual(before);
      expect((await send('north')).error).toBeUndefined();
    });
  });
});

it("holds a subtype to its own table and its base's, at the base's URL too", async () => {
  mount({ ...table, delete: true }, { scope: { read: true, update: () => ({ locked: { $ne: true } }) } });
  expect([(await patch('memo', 'memos')).status, (await patch('locked', 'memos')).status]).toEqual([200, 403]);
  expect((await patch('memo', 'memos', { owner: 'ash' })).status).toBe(403);
  expect((await api.post('/notes', { data: { type: 'memos', ...inTenant('north') } }, WREN)).status).toBe(403);
  expect((await api.delete(url('memo'), undefined, WREN)).status).toBe(403);
  expect((await api.delete(url('ash'), undefined, WREN)).status).toBe(204);
});

it('asks `all` once in a request', async () => {
  const all = jest.fn(table.all);
  mount({ ...table, all });
  expect((await patch('mine', 'notes', { owner: 'wren' })).status).toBe(200);
  expect(all).toHaveBeenCalledTimes(1);
});

it.each([
  [true, 5],
  [{ read: true }, 5],
  [{ all: true }, 0],
  [{ all: false, read: true }, 0],
  [{}, 0],
])('shows, for the scope %j, %i rows', async (scope, total) => {
  mount(scope);
  expect((await api.get('/notes')).body.meta.total).toBe(total);
});

it.each([
  [{ all: undefined, read: true }, '"all" in the scope table'],
  [{ read: { owner: 'wren' } }, '"read" in the scope table'],
  [{ raed: true }, 'Did you mean "read"?'],
  [false, '"scope" must be'],
])('refuses the scope %j', (scope: any, message) => {
  expect(() => Resource.fromModel(Note, { scope })).toThrow(message);
});
