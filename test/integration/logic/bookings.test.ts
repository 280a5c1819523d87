import express from 'express';
import { errorHandler, router } from 'jsonapify-ts';
import { clear, dump, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';

// The service of docs/reference/actions.md, with the hook of docs/reference/transactions.md.
const connection = useDatabase();
const { Schema } = connection.base;
const Show = connection.model('Show', new Schema({ seats: Number }));
const Refund = connection.model('Refund', new Schema({ booking: Schema.Types.ObjectId, reason: String }));
const Booking = connection.model(
  'Booking',
  new Schema({
    show: { type: Schema.Types.ObjectId, ref: 'Show', required: true },
    customer: String,
    name: { type: String, required: true },
    status: { type: String, default: 'booked' },
  }),
);
const app = express().use((req: any, _res, next) => {
  req.user = { id: req.headers['x-user'] ?? 'ada', isAdmin: req.headers['x-user'] === 'root' };
  next();
});
const api = useServer(app);
let show;
beforeAll(async () => {
  const given = { Show, Refund, Booking, app };
  const { takeSeat } = await runCode(codeBlocks('docs/reference/transactions.md')[0], { given, take: ['takeSeat'] });
  const code = codeBlocks('docs/reference/actions.md')
    .join('\n')
    .replace('actions: {', 'beforeCommit: takeSeat, actions: {');
  const { registry, shows } = await runCode(code, {
    given: { ...given, takeSeat },
    take: ['registry', 'shows'],
  });
  registry.addResource('Show', shows);
  app.use(router({ registry, limits: { queryTimeMs: 50_000 } }), errorHandler());
});
beforeEach(async () => {
  await clear(connection);
  show = await Show.create({ seats: 10 });
});

const booking = (attributes = {}) => ({
  type: 'bookings',
  attributes: { customer: 'ada', name: 'Ada', ...attributes },
  relationships: { show: { data: { type: 'shows', id: show.id } } },
});
const book = (attributes?) => api.post('/bookings', { data: booking(attributes) });
const REASON = { meta: { reason: 'I am ill' } };
const seats = async () => (await Show.findById(show.id)).seats;
const tally = (responses) => responses.reduce((all, { status }) => ({ ...all, [status]: (all[status] ?? 0) + 1 }), {});

it('sells exactly 10 seats to 50 racing bookings', async () => {
  const responses = await Promise.all(Array.from({ length: 50 }, () => book()));
  expect(tally(responses)).toEqual({ 201: 10, 409: 40 });
  expect(new Set(responses.flatMap(({ error }) => error?.code ?? []))).toEqual(new Set(['sold_out']));
  expect([await seats(), await Booking.countDocuments()]).toEqual([0, 10]);
});

it.each([
  ['is invalid', { name: null }, 422],
  ['is outside the scope', { customer: 'bo' }, 403],
])('changes nothing for a booking that %s', async (_, attributes, status) => {
  const before = await dump(connection);
  expect((await book(attributes)).status).toBe(status);
  expect(await dump(connection)).toEqual(before);
});

it('undoes a whole batch whose last booking finds no seat', async () => {
  const before = await dump(connection);
  const { error } = await api.batch(Array.from({ length: 11 }, () => ({ op: 'add', data: booking() })));
  expect(error).toMatchObject({ code: 'sold_out', source: { pointer: '/atomic:operations/10' } });
  expect(await dump(connection)).toEqual(before);
});

it.each([(id) => `/bookings/${id}/actions/cancel`, (id) => `/cancel/${id}`])(
  'refunds once for racing cancels (case %#)',
  async (urlOf) => {
    const { id } = (await book()).body.data;
    const responses = await Promise.all(Array.from({ length: 10 }, () => api.post(urlOf(id), REASON)));
    expect(tally(responses)).toEqual({ 200: 1, 403: 9 });
    const refunds = await Refund.find();
    expect([await seats(), refunds.map(({ reason }) => reason)]).toEqual([10, ['I am ill']]);
    expect(responses.find(({ status }) => status === 200).body).toMatchObject({
      data: { attributes: { status: 'cancelled' } },
      meta: { refund: refunds[0].id },
    });
  },
);

it('runs the collection action for an administrator alone', async () => {
  expect([(await api.post('/shows/actions/closeAll')).status, await seats()]).toEqual([403, 10]);
  const { body } = await api.post('/shows/actions/closeAll', undefined, { 'X-User': 'root' });
  expect([body.meta, await seats()]).toEqual([{ closed: 1 }, 0]);
});
