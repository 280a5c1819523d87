import { Count, Inverse, Registry, Resource, router } from 'jsonapify-ts';
import { generateClient } from 'jsonapify-ts/openapi';
import { commandsDuring, useDatabase } from '../../support/database';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';
import { titlesOf, useListeners } from './board';

onEachMongoose((base) => {
  const { Schema } = base;
  const connection = useDatabase({ base, autoCreate: false, autoIndex: false });
  const Membership = connection.model('Membership', new Schema({ _id: String, team: String }));
  let api;
  const server = useServer((req, res) => api(req, res));
  const { listen } = useListeners((path, init) => fetch(server.origin + path, init));
  const listenAs = (team, url = '/cards', more = {}) => listen(url, { 'X-Team': team, ...more });
  let count = 0;

  /** Cards and columns of teams, in new collections. `readers` gets the team of each read of cards. */
  async function serve({ options = {}, middleware = (_cards) => {}, collection = {} as object | null } = {}) {
    const name = `cards${++count}`;
    const Column = connection.model(`Column${count}`, new Schema({ team: String, name: String }));
    const column = { type: Schema.Types.ObjectId, ref: Column.modelName };
    const cards = new Schema({ team: String, title: String, status: String, bytes: Buffer, column });
    middleware(cards);
    const Card: any = connection.model(name, cards, name);
    if (collection) await connection.db!.createCollection(name, collection);
    await Column.createCollection();
    const readers: string[] = [];
    const teamOf = (req) => ({ team: req.headers['x-team'] });
    const scope = (req) => (readers.push(req.headers['x-team']), teamOf(req));
    const live = { narrow: true };
    const fields = { cards: new Inverse('Card', 'column'), cardCount: new Count('cards') };
    const registry = new Registry()
      .addResource('Card', Resource.fromModel(Card, { type: 'cards', scope, live, ...options }))
      .addResource('Column', Resource.fromModel(Column, { type: 'columns', scope: teamOf, live, fields }));
    api = router({ registry, limits: { liveIntervalMs: 1 } });

    /** Waits until text is out of doubt: an insert for another team then wakes nobody but that team. */
    async function settle() {
      const witness = await listenAs('witness');
      let marks = 0;
      /** The teams that a write wakes. Changes come in order, so the witness is the last to read. */
      async function wokenBy(write) {
        readers.length = 0;
        await write();
        const title = `mark ${++marks}`;
        await Card.create({ team: 'witness', title });
        await witness.until((body) => titlesOf(body).endsWith(title));
        return [...new Set(readers)].filter((team) => team !== 'witness').sort();
      }
      await eventually('nobody else wakes', async () => (await wokenBy(() => {})).length === 0);
      return wokenBy;
    }
    return { Card, Column, registry, readers, settle };
  }

  describe('a narrow live query', () => {
    it('wakes for its own tenant, and for a write that is in doubt', async () => {
      const { Card, settle } = await serve();
      const card = await Card.create({ team: 'a', title: 'one' });
      await Promise.all([...'abc'].map((team) => listenAs(team)));
      const wokenBy = await settle();
      expect(await wokenBy(() => Card.create({ team: 'b' }))).toEqual(['b']);
      expect(await wokenBy(() => Card.create({ title: 'of no team' }))).toEqual([]);
      expect(await wokenBy(() => card.updateOne({ title: 'two' }))).toEqual(['a']);
      expect(await wokenBy(() => card.updateOne({ team: 'b' }))).toEqual([...'abc']);
      expect(await wokenBy(() => Card.collection.insertOne({ team: ['a'] }))).toEqual([...'abc']);
      expect(await wokenBy(() => card.deleteOne())).toEqual([...'abc']);
    });

    it("tells parents and ids apart within a tenant, and keeps a filter's path from waking other tenants", async () => {
      const { Card, Column, settle } = await serve();
      const [x, y] = await Column.create([{ team: 'a' }, { team: 'a' }]);
      const [one, two] = await Card.create([x, y].map((column) => ({ team: 'a', column, status: 'open' })));
      await listenAs('a', `/columns/${x.id}/cards`);
      await listenAs('a', `/cards/${one.id}`);
      await listenAs('b', '/cards?filter=status==open');
      const wokenBy = await settle();
      expect(await wokenBy(() => two.updateOne({ status: 'done' }))).toEqual([]);
      expect(await wokenBy(() => one.updateOne({ status: 'done' }))).toEqual(['a']);
    });

    it('takes a delete out of doubt where the collection keeps pre-images', async () => {
      const { Card, settle } = await serve({ collection: { changeStreamPreAndPostImages: { enabled: true } } });
      const card = await Card.create({ team: 'a' });
      await Promise.all([...'ab'].map((team) => listenAs(team)));
      expect(await (await settle())(() => card.deleteOne())).toEqual(['a']);
    });

    it('narrows by a condition that find middleware adds', async () => {
      const middleware = (cards) =>
        cards.pre('find', function (this: any) {
          this.where({ status: { $in: ['open', 'new'] } });
        });
      const { Card, readers } = await serve({ middleware });
      await Card.create({ team: 'b', status: 'new' });
      const [, witness] = [await listenAs('a'), await listenAs('b')];
      await eventually('only the witness wakes', async () => {
        const { length } = (await witness.until()).data;
        readers.length = 0;
        await Card.insertMany([
          { team: 'a', status: 'done' },
          { team: 'b', status: 'open' },
        ]);
        await witness.until(({ data }) => data.length > length);
        return !readers.includes('a');
      });
    });

    it('learns the collation of a collection that is made, or made again, while it listens', async () => {
      const { Card, settle } = await serve({ collection: null });
      const stream = await listenAs('a');
      await settle();
      await Card.collection.drop();
      await connection.db!.createCollection(Card.collection.name, { collation: { locale: 'en', strength: 2 } });
      for (const title of ['one', 'two', 'three']) {
        await Card.create({ team: 'A', title });
        await stream.until((body) => titlesOf(body).endsWith(title));
      }
    });

    it('sees a write that comes while it reads', async () => {
      let duringRead;
      const middleware = (cards) => cards.post('find', async () => void (await duringRead?.()));
      const { Card, settle } = await serve({ middleware });
      const stream = await listenAs('a');
      const wokenBy = await settle();
      duringRead = () => {
        duringRead = undefined;
        return wokenBy(() => Card.create({ team: 'a', title: 'two' }));
      };
      await Card.create({ team: 'a', title: 'one' });
      await stream.until((body) => titlesOf(body) === 'one,two');
    });

    it('lets no content but the keys leave the database', async () => {
      const { Card, settle } = await serve();
      const wokenBy = await settle();
      const notices: unknown[] = [];
      const keep = ({ reply }) => notices.push(...(reply.cursor?.nextBatch ?? []));
      connection.getClient().on('commandSucceeded', keep);
      await wokenBy(() => Card.updateOne({ team: 'secret team' }, { title: 'first secret' }, { upsert: true }));
      await wokenBy(() => Card.updateOne({ team: 'secret team' }, { title: 'second secret' }));
      connection.getClient().off('commandSucceeded', keep);
      expect(new Set(JSON.stringify(notices).match(/[a-z ]*secret[a-z ]*/g))).toEqual(new Set(['secret team']));
    });
  });

  describe('queries that wake together', () => {
    const isRead = ({ find, count, aggregate }) => typeof (find ?? count ?? aggregate) === 'string';

    it('send the commands of one GET for one write, whatever the number of listeners and tenants', async () => {
      const { Card, Column, settle } = await serve();
      const teams = [...'abcde'];
      const columns = await Column.create(teams.map((team) => ({ team })));
      await Card.create(columns.map((column) => ({ team: column.team, title: 'one', column })));
      const url = '/cards?include=column';
      const streams = await Promise.all(teams.flatMap((team) => [1, 2, 3, 4, 5, 6].map(() => listenAs(team, url))));
      const wokenBy = await settle();
      await wokenBy(() => {});
      const plain = await commandsDuring(connection, () => server.get(url, { 'X-Team': 'a' }));
      const commands = await commandsDuring(connection, async () => {
        await Card.updateOne({ team: 'a' }, { title: 'two' });
        for (const stream of streams.slice(0, 6)) await stream.until((body) => titlesOf(body) === 'two');
      });
      expect(commands.filter(isRead)).toHaveLength(plain.filter(isRead).length);
    });

    it.each([true, { narrow: true }])('each get their own rows and rules, with live: %j', async (live) => {
      const middleware = (cards) => {
        cards.pre('find', function (this: any) {
          this.lean();
        });
        cards.post('find', (found) => {
          for (const card of found) {
            card.title += '!';
            card.bytes.buffer[0]++;
          }
        });
      };
      const fields = { status: { readable: (req) => req.headers['x-role'] === 'boss' } };
      const { Card } = await serve({ middleware, options: { live, fields } });
      const streams = await Promise.all(
        ['boss', 'clerk', 'boss'].map((role) => listenAs('a', '/cards', { 'X-Role': role })),
      );
      const other = await listenAs('b');
      const commands = await commandsDuring(connection, async () => {
        await Card.create({ team: 'a', title: 'one', status: 'open', bytes: Buffer.from([0]) });
        for (const stream of streams) await stream.until(({ data }) => data.length === 1);
      });
      const shown = streams.map(({ events }) => events.at(-1)!.body.data[0].attributes);
      const common = { team: 'a', title: 'one!', bytes: 'AQ==' };
      expect(shown).toEqual([{ ...common, status: 'open' }, common, { ...common, status: 'open' }]);
      expect(commands.filter(({ find, filter }) => find && filter.team === 'a')).toHaveLength(1);
      expect(other.events).toHaveLength(1);
    });

    it.each(['stays', 'leaves'])('take no result that is older than a change, when its sender %s', async (sender) => {
      const gates = {};
      const scope = async (req) => {
        await gates[req.headers['x-name']];
        return { team: req.headers['x-team'] };
      };
      const { Card } = await serve({ options: { scope } });
      const [quick, slow] = [
        await listenAs('a', '/cards', { 'X-Name': 'quick' }),
        await listenAs('a', '/cards', { 'X-Name': 'slow' }),
      ];
      const witness = await listenAs('witness');
      let release;
      gates['slow'] = new Promise((resolve) => (release = resolve));
      await Card.create({ team: 'a', title: 'one' });
      await quick.until((body) => titlesOf(body) === 'one');
      // Either way the sender does not send the command again.
      gates['quick'] = new Promise(() => {});
      if (sender === 'leaves') await quick.close();
      await Card.insertMany([{ team: 'a', title: 'two' }, { team: 'witness' }]);
      await witness.until(({ data }) => data.length === 1);
      release();
      await slow.until((body) => titlesOf(body) === 'one,two');
    });
  });

  describe('the live option', () => {
    it.each([true, false])('follows the models in `also`, with narrow: %s', async (narrow) => {
      const scope = async () => ({ team: { $in: await Membership.distinct('team') } });
      const { Card } = await serve({ options: { scope, live: { narrow, also: [Membership] } } });
      await Card.create({ team: 'a', title: 'one' });
      const stream = await listenAs('any');
      await stream.until((body) => titlesOf(body) === '');
      await Membership.create({ _id: 'ann', team: 'a' });
      await stream.until((body) => titlesOf(body) === 'one');
      await Membership.deleteOne({ _id: 'ann' });
      await stream.until((body) => titlesOf(body) === '');
    });

    it('follows the `also` of an included type whose scope it asks', async () => {
      const scope = async () => (await Membership.exists({ _id: 'bob' })) !== null;
      const { Card, Column } = await serve({ options: { scope, live: { also: [Membership] } } });
      await Card.create({ column: await Column.create({ team: 'a' }) });
      const stream = await listenAs('a', '/columns?include=cards');
      await stream.until(({ included }) => included.length === 0);
      await Membership.create({ _id: 'bob' });
      await stream.until(({ included }) => included.length === 1);
      await Membership.deleteOne({ _id: 'bob' });
      await stream.until(({ included }) => included.length === 0);
    });

    it('gives the typed client `watch` in its long form too', async () => {
      const long = generateClient({ registry: (await serve()).registry });
      expect(long).toBe(generateClient({ registry: (await serve({ options: { live: true } })).registry }));
    });

    it.each([{ narow: true }, { narrow: 1 }, { also: Membership }, { also: ['Membership'] }, { also: [undefined] }])(
      'refuses a mistake (%#)',
      (live) => expect(() => Resource.fromModel(Membership, { live } as any)).toThrow('"live" must be true, false, or'),
    );
  });
});
