import { PGlite } from '@electric-sql/pglite';
import { Schema } from 'mongoose';
import { Property, Ref, Registry, Resource, router } from 'jsonapify-ts';
import { PostgresAdapter } from '../../../examples/postgres/adapter';
import { billing } from '../../../examples/postgres/billing';
import { forgeCursor, idsFrom } from '../../support/cursors';
import { clear, commandsDuring, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { idsOf, valuesOf } from '../../support/http';
import { as, expectExchange, useApp } from '../guides/guide';

const connection = useDatabase();
const database = new PGlite();
const faults: any[] = [];
const onError = (error) => void faults.push(error);
const { app, server: api } = useApp();
const Note = connection.model('Note', new Schema({ invoice: Number }));
let registry: Registry;
let ada;

const invoiceRows = async () => (await database.query('SELECT * FROM invoices ORDER BY id')).rows;
const newInvoice = (attributes) => ({ type: 'invoices', attributes });

/** Serves the example's tables under a path, declared in another way. */
function variant(
  path,
  {
    onDelete = undefined as any,
    noteOnDelete = undefined as any,
    options = {},
    wrap = (adapter) => adapter,
    limits = {},
  },
) {
  const adapter = wrap(registry.getResource('Invoice')?.model);
  const relationships = { customer: new Ref('Customer', 'customer_id', { onDelete }) };
  const invoice = { value: new Ref('Invoice', 'invoice', { onDelete: noteOnDelete }), joinable: true };
  const other = new Registry()
    .addResource(
      'Invoice',
      new Resource<any>(
        adapter,
        { type: 'invoices', attributes: { number: new Property('number') }, relationships },
        options,
      ),
    )
    .addResource('Customer', Resource.fromModel(connection.models.Customer))
    .addResource('Note', new Resource(Note, { type: 'notes', relationships: { invoice } }));
  app.use(path, router({ registry: other, onError, limits }));
}

beforeAll(async () => {
  registry = await billing(connection, database);
  app.use(router({ registry, onError }));
});
beforeEach(async () => {
  faults.length = 0;
  await clear(connection);
  ada = await connection.models.Customer.create({ name: 'Ada' });
  await Note.create({ invoice: 1 });
  await database.exec('TRUNCATE invoices RESTART IDENTITY');
  await database.query(
    `INSERT INTO invoices (number, total, due_on, customer_id) VALUES ('N1', 5, '2026-03-01', $1), ('N2', 7, '2026-02-01', NULL)`,
    [ada.id],
  );
});
afterAll(() => database.close());

it('serves the example, with days as days', async () => {
  const { body } = await api.get('/customers?filter=invoices.dueOn==2026-03-01&include=invoices');
  expect(body.included.map(({ attributes }) => attributes)).toEqual([
    { number: 'N1', total: '5.00', dueOn: '2026-03-01' },
  ]);
  const { headers } = await api.post('/invoices', { data: newInvoice({ number: 'N3', dueOn: '2026-02-15' }) });
  const change = { data: { ...newInvoice({ total: '1' }), id: '3' } };
  expect((await api.patch('/invoices/3', change, { 'If-Match': headers.etag })).status).toBe(200);
  expect(await idsFrom(api, '/invoices?sort=dueOn&page[size]=1&page[after]=')).toEqual(['2', '3', '1']);
});

it('runs the code in docs/reference/adapters.md', async () => {
  const given = { database, Customer: registry.getResource('Customer').model, PostgresAdapter };
  app.use(router(await runCode(codeBlocks('docs/reference/adapters.md')[0], { given, take: ['registry'] })));
  await database.query('INSERT INTO payments (amount, payer) VALUES (1, $1), (2, $1), (3, NULL)', [ada.id]);
  const response = await expectExchange(api, 'docs/reference/adapters.md', 0, as({ id: ada.id }));
  expect(valuesOf(await api.get('/payments?sort=-amount', as({ id: ada.id })), 'amount')).toEqual(['2', '1']);
  expect(idsOf(await api.get('/payments'))).toEqual([]);
  expect(response.body.included.map(({ id }) => id)).toEqual([ada.id]);
});

it("keeps a client's values out of the SQL", async () => {
  const query = jest.spyOn(database, 'query');
  const number = `x'); DROP TABLE invoices; --`;
  await api.post('/invoices', { data: newInvoice({ number }) });
  expect(idsOf(await api.get(`/invoices?filter[number]=${encodeURIComponent(`${number}*`)}`))).toEqual(['3']);
  const texts = query.mock.calls.map(([sql]) => sql);
  query.mockRestore();
  expect(texts).toEqual([expect.stringMatching(/^INSERT/), expect.stringMatching(/^SELECT/)]);
  expect(texts.join()).not.toContain('DROP');
});

it.each([
  ['NUL in a filter', () => api.get('/invoices?filter[number]=%00'), 400],
  ['NUL in a value', () => api.post('/invoices', { data: newInvoice({ number: '\0' }) }), 422],
  [
    'a number that overflows its column',
    () => api.post('/invoices', { data: newInvoice({ number: 'N', total: '1e20' }) }),
    422,
  ],
])("blames the client for %s, without the database's words", async (_name, send, status) => {
  const response = await send();
  expect([response.status, faults]).toEqual([status, []]);
  expect(response.text).not.toMatch(/UTF8|overflow/);
});

it('refuses a forged cursor of the wrong type, and names the parameter', async () => {
  const cursor = forgeCursor('invoices', [['id', false]], [['string', '1 OR TRUE']]);
  const { error } = await api.get(`/invoices?page[before]=${cursor}`);
  expect(error).toMatchObject({ status: '400', code: 'page_parameter_invalid', source: { parameter: 'page[before]' } });
});

it.each([
  ['an operator', { total: { $gt: 0 } }],
  ['logic', { $or: [{ number: 'N1' }] }],
  ['an unknown column', { owner: 'ada' }],
  ['a pattern', { number: /N1/ }],
  ['an empty test', { number: {} }],
])('fails closed on a scope with %s that it cannot apply', async (name, condition) => {
  const path = `/${name.replaceAll(' ', '-')}`;
  variant(path, { options: { scope: () => condition } });
  expect((await api.get(`${path}/invoices`)).status).toBe(500);
  expect((await api.post(`${path}/invoices`, { data: newInvoice({ number: 'N3' }) })).status).toBe(500);
  expect([faults.length, (await invoiceRows()).length]).toEqual([2, 2]);
});

it('applies $ne and null in a scope', async () => {
  variant('/others', { options: { scope: () => ({ customer_id: { $ne: ada._id }, total: { $ne: null } }) } });
  expect(idsOf(await api.get('/others/invoices'))).toEqual(['2']);
});

it('needs `matches` only for a write under a scope', async () => {
  const wrap = (adapter) => Object.assign(Object.create(adapter), { matches: undefined });
  variant('/unscoped', { wrap });
  variant('/scoped', { wrap, options: { scope: () => ({ number: 'N1' }) } });
  expect((await api.post('/unscoped/invoices', { data: newInvoice({ number: 'N3' }) })).status).toBe(201);
  expect(idsOf(await api.get('/scoped/invoices'))).toEqual(['1']);
  expect((await api.post('/scoped/invoices', { data: newInvoice({ number: 'N4' }) })).status).toBe(500);
  expect([faults.map(String), (await invoiceRows()).length]).toEqual([[expect.stringContaining('matches')], 3]);
});

it('gives hooks a record to change', async () => {
  variant('/hooked', { options: { beforeSave: (invoice) => void (invoice.total = '9') } });
  await api.patch('/hooked/invoices/1', { data: { ...newInvoice({ number: 'N9' }), id: '1' } });
  expect((await invoiceRows())[0]).toMatchObject({ number: 'N9', total: '9.00' });
});

it('answers 503 when the adapter does not', async () => {
  const wrap = (adapter) => Object.assign(Object.create(adapter), { find: () => new Promise(() => {}) });
  variant('/stalled', { wrap, limits: { queryTimeMs: 1 } });
  expect((await api.get('/stalled/invoices')).error).toMatchObject({ status: '503', code: 'database_unavailable' });
});

it('says what an incomplete adapter lacks', () => {
  const adapter = { key: 'id', paths: { id: { type: 'int' } }, find() {}, count() {} };
  expect(() => new Resource(adapter, { type: 'things' })).toThrow(/create, update, remove/);
});

describe('what needs one database', () => {
  beforeAll(() => {
    variant('/cascade', { onDelete: 'cascade', noteOnDelete: 'cascade' });
    variant('/unlink', { onDelete: 'unlink', noteOnDelete: 'unlink' });
  });
  const addCustomer = { op: 'add', data: { type: 'customers', attributes: { name: 'Bo' } } };
  const addInvoice = { op: 'add', data: newInvoice({ number: 'N3' }) };
  const removeAda = () => ({ op: 'remove', ref: { type: 'customers', id: ada.id } });

  it.each([
    ['a batch that ends in the adapter', () => api.batch([addCustomer, addInvoice])],
    ['a batch that starts in it', () => api.batch([addInvoice, addCustomer])],
    ['a batch all inside it', () => api.batch([addInvoice, { op: 'remove', ref: { type: 'invoices', id: '2' } }])],
    ['a batch that cascades into it', () => api.batch([addCustomer, removeAda()], {}, '/cascade/operations')],
    ['a cascade into it', () => api.delete(`/cascade/customers/${ada.id}`)],
    ['a cascade out of it', () => api.delete('/cascade/invoices/1')],
    ['an unlink into it', () => api.delete(`/unlink/customers/${ada.id}`)],
    ['an unlink out of it', () => api.delete('/unlink/invoices/1')],
  ])('refuses %s before any write', async (_name, send) => {
    const before = await invoiceRows();
    let response;
    const commands = await commandsDuring(connection, async () => (response = await send()));
    expect(response.error).toMatchObject({ status: '400', code: 'transaction_unavailable' });
    expect(commands.filter(({ name }) => name !== 'find')).toEqual([]);
    expect(await invoiceRows()).toEqual(before);
  });

  it('allows a batch that only refers to it', async () => {
    const data = { type: 'notes', relationships: { invoice: { data: { type: 'invoices', id: '2' } } } };
    expect((await api.batch([{ op: 'add', data }], {}, '/cascade/operations')).status).toBe(200);
    expect(await Note.countDocuments({ invoice: 2 })).toBe(1);
  });

  it('restricts a delete across databases', async () => {
    expect((await api.delete(`/customers/${ada.id}`)).error).toMatchObject({
      status: '409',
      code: 'delete_restricted',
    });
    await api.delete('/invoices/1');
    expect((await api.delete(`/customers/${ada.id}`)).status).toBe(204);
  });

  it.each([
    ['/invoices?sort=customer.name', 'sort_not_allowed', 'sort'],
    ['/cascade/notes?sort=invoice.number', 'sort_not_allowed', 'sort'],
    ['/invoices?filter[search]=N1', 'field_not_allowed', 'filter[search]'],
  ])('refuses %s', async (url, code, parameter) => {
    expect((await api.get(url)).error).toMatchObject({ status: '400', code, source: { parameter } });
  });
});
