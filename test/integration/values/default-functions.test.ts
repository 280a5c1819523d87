import { setTimeout as sleep } from 'node:timers/promises';
import { attributesOf, onEachMongoose, useModels } from '../../support/one-model';

const END = new Date('2031-05-01T00:00:00Z');

onEachMongoose((base) => {
  const { Schema } = base;
  const { serve, expectHarmlessEcho } = useModels(base);

  describe('a default function', () => {
    it('is neither called nor turned into text by a declaration', () => {
      const next = jest.fn(() => 1);
      const text = jest.spyOn(next, 'toString');
      serve({ number: { type: Number, default: next }, lines: [{ number: { type: Number, default: next } }] });
      expect([next.mock.calls.length, text.mock.calls.length]).toEqual([0, 0]);
    });

    it('is called once by a create', async () => {
      let last = 0;
      const things = serve({ number: { type: Number, default: () => ++last } });
      for (const number of [1, 2]) expect(attributesOf(await things.post({}))).toEqual({ number });
    });

    it.each([{ trial: true, price: 10, label: 'x' }, { trial: false }, { label: 'x', currency: 'NOK' }, { plan: {} }])(
      'gives a create of %j what Model.create stores',
      async (sent) => {
        const plan = new Schema(
          { seats: { type: Number, default: 2 }, desks: { type: Number, default: (own) => own.seats * 2 } },
          { _id: false },
        );
        const things = serve({
          trial: Boolean,
          currency: { type: String, default: 'EUR' },
          price: Number,
          label: {
            type: String,
            set(text) {
              return `${text} ${this.currency} ${this.isNew && this._id !== undefined}`;
            },
          },
          endsAt: {
            type: Date,
            default() {
              return this.trial ? new Date(END) : null;
            },
          },
          prices: { type: [Number], default: (own) => [own?.price ?? 0] },
          terms: { days: { type: Number, default: (own) => (own.trial ? 14 : 365) } },
          plan,
        });
        const { id } = (await things.post(sent)).body.data;
        expect(await things.stored(id)).toEqual(await things.stored((await things.Model.create(sent))._id));
      },
    );

    const inThirtyDays = () => new Date(Date.now() + 30 * 864e5);
    let count = 0;
    it.each([
      ['a helper that reads the clock', Date, inThirtyDays],
      ['a date that depends on the row', Date, (own) => (own.title ? inThirtyDays() : null)],
      ['milliseconds', Number, () => Date.now()],
      ['seconds', Number, () => Math.floor(Date.now() / 1000)],
      ['the time as text', String, () => new Date().toUTCString()],
      ['a counter', Number, () => ++count],
      ['a random choice', String, () => (Math.random() < 0.5 ? 'red' : 'blue')],
      ['a random value that depends on the row', String, (own) => `${own.title}-${Math.random()}`],
      ['an id', Schema.Types.ObjectId, () => new base.Types.ObjectId()],
      ['an array of dates', [Date], () => [new Date()]],
    ])('that gives %s shows as null on an old row, whose ETag holds', async (_, type, make) => {
      const things = serve({ title: String, value: { type, default: make } });
      const id = await things.insert({ title: 'a' });
      const { body, headers } = await things.get(id);
      expect(body.data.attributes).toEqual({ title: 'a', value: null });
      await sleep(2);
      await expectHarmlessEcho(things, id);
      expect((await things.patch(id, { title: 'b' }, { 'If-Match': headers.etag })).status).toBe(200);
      expect(await things.stored(id)).toEqual({ title: 'b' });
    });

    it.each([
      ['a date', Date, () => new Date(END), END.toISOString()],
      ['a time of day', String, () => '09:00:00', '09:00:00'],
      ['ten digits', Number, () => 2 ** 31, 2 ** 31],
      ['a date worked out from the row', Date, (own) => new Date(+END + own.days * 864e5), '2031-05-03T00:00:00.000Z'],
    ])('that always gives %s shows it on an old row', async (_, type, make, value) => {
      const things = serve({ days: Number, value: { type, default: make } });
      const id = await things.insert({ days: 2 });
      expect(await things.read(id)).toEqual({ days: 2, value });
      await expectHarmlessEcho(things, id);
    });

    it('is judged for each row by itself', async () => {
      const code = { type: String, default: (own) => (own.isGuest ? String(Math.random()) : 'member') };
      const things = serve({ isGuest: Boolean, code });
      const [member, guest] = [await things.insert({ isGuest: false }), await things.insert({ isGuest: true })];
      const { headers } = await things.get(member);
      expect((await things.read(guest)).code).toBeNull();
      expect((await things.read(member)).code).toBe('member');
      expect((await things.patch(member, { code: 'own' }, { 'If-Match': headers.etag })).status).toBe(200);
    });

    it('is called three times by a read, which leaves the clock and Math.random as they were', async () => {
      const make = jest.fn(() => 'draft');
      const things = serve({ status: { type: String, default: make } });
      const globals = () => [Date, Date.now, Math.random];
      const before = globals();
      await things.read(await things.insert({}));
      expect(make).toHaveBeenCalledTimes(3);
      globals().forEach((each, index) => expect(each).toBe(before[index]));
    });

    it('stays null once a choice that ignores the row has been seen to vary', async () => {
      const colours = ['red', 'red', 'blue'];
      const things = serve({ colour: { type: String, default: () => colours.shift() ?? 'blue' } });
      const id = await things.insert({});
      expect([await things.read(id), await things.read(id)]).toEqual([{ colour: null }, { colour: null }]);
    });

    it('shows on an old row where every read gives the same value', async () => {
      const things = serve({
        startsAt: Date,
        endsAt: { type: Date, default: (own) => own.startsAt },
        status: { type: String, default: () => 'draft' },
        token: { type: String, default: () => String(Math.random()) },
        link: { type: String, default: (own) => `/join/${own.token}` },
        settings: { type: new Schema({ size: { type: Number, default: 3 } }), default: () => ({}) },
      });
      const id = await things.insert({ startsAt: END });
      expect(await things.read(id)).toEqual({
        startsAt: END.toISOString(),
        endsAt: END.toISOString(),
        status: 'draft',
        token: null,
        link: null,
        settings: { _id: null, size: 3 },
      });
      await expectHarmlessEcho(things, id);
    });
  });
});
