import { Computed, Inverse, Property, Ref, Refs, Resource } from 'jsonapify-ts';
import { idsOf, valuesOf } from '../../support/http';
import { attributesOf, faultsOf, onEachMongoose, properties, useModels } from '../../support/one-model';

onEachMongoose((base) => {
  const { client, connection, serve, expectHarmlessEcho } = useModels(base);
  const { Schema } = base;
  let collections = 0;
  const serveApart = (schema, declaration = {}) => serve(schema, { collection: `own${++collections}`, ...declaration });

  describe('middleware that selects', () => {
    const paths = () => ({
      name: String,
      role: { type: String, default: 'user' },
      job: { title: String, pay: Number },
      items: [{ _id: Number, sku: String, cost: Number }],
      extra: {},
    });
    const row = {
      name: 'Ada',
      role: 'admin',
      job: { title: 'Chief', pay: 7 },
      items: [{ _id: 1, sku: 's', cost: 5 }],
      extra: { a: 1, b: 2 },
    };
    const nothing = { name: null, role: null, job: null, items: null, extra: null };
    const selecting = (choose, declaration?) =>
      serveApart(
        new Schema(paths()).pre(/^find/, function () {
          choose(this);
        }),
        declaration,
      );

    it.each<[string | object, object]>([
      ['-role', { ...row, role: null }],
      ['-job', { ...row, job: null }],
      ['-job.pay -extra.b', { ...row, job: { title: 'Chief', pay: null }, extra: { a: 1 } }],
      ['-items.cost', { ...row, items: [{ _id: 1, sku: 's', cost: null }] }],
      ['name', { ...nothing, name: 'Ada' }],
      ['job.title extra.a', { ...nothing, job: { title: 'Chief', pay: null }, extra: { a: 1 } }],
      ['items.sku', { ...nothing, items: [{ _id: 1, sku: 's', cost: null }] }],
      [{ items: { $slice: -1 } }, { ...row, items: null }],
      [
        { name: 1, items: { $elemMatch: { sku: 's' } } },
        { ...nothing, name: 'Ada' },
      ],
    ])('%j shows no more than that, and a write keeps the rest', async (selection, shown) => {
      const things = selecting((query) => query.select(selection));
      const id = await things.insert(row);
      expect(await things.read(id)).toEqual(shown);
      for (const name of Object.keys(row))
        expect(await things.read(id, `?fields=${name}`)).toEqual({ [name]: shown[name] });
      await expectHarmlessEcho(things, id);
      await things.patch(id, { name: 'Bo' });
      expect(await things.stored(id)).toEqual({ ...row, name: 'Bo' });
    });

    it('holds in the answer to a write that takes the row out of sight', async () => {
      const things = selecting((query) => query.where({ name: 'Ada' }).select('-role'));
      const answer = await things.patch(await things.insert(row), { name: 'Gone' });
      expect(attributesOf(answer)).toEqual({ ...row, name: 'Gone', role: null });
    });

    it('leaves a resource its public id', async () => {
      const things = selecting((query) => query.select('role'), {
        id: new Property('name'),
        attributes: properties('role'),
      });
      await things.insert(row);
      expect(idsOf(await client.get(things.url))).toEqual(['Ada']);
    });

    it('refuses a cursor that would hold a deselected value', async () => {
      const things = selecting((query) => query.select('-role'));
      await things.insert(row);
      expect((await client.get(`${things.url}?sort=role&page[after]=`)).error.code).toBe('sort_not_allowed');
      expect((await client.get(`${things.url}?sort=name&page[after]=`)).status).toBe(200);
    });

    it('keeps deselected linkage out of the answer to a relationship write, and loses none of it to an unlink', async () => {
      const schema = new Schema({ _id: Number, friends: [Number] }).pre('find', function () {
        this.select('-friends');
      });
      const friends = new Refs('Thing', 'friends', { onDelete: 'unlink' });
      const things = serveApart(schema, { attributes: {}, relationships: { friends } });
      for (const _id of [1, 2, 3]) await things.insert({ _id, friends: _id === 1 ? [2] : [] });
      const added = await client.post(`${things.url}/1/relationships/friends`, { data: [{ type: 'things', id: '3' }] });
      expect(added.body.data).toEqual([]);
      expect(
        (await client.patch(`${things.url}/1/relationships/friends`, { data: [{ type: 'things', id: '1' }] })).status,
      ).toBe(403);
      expect((await client.delete(`${things.url}/3`)).status).toBe(204);
      expect(await things.stored(1)).toEqual({ friends: [2] });
    });

    it('still includes the members of an inverse whose reference is not selected', async () => {
      const schema = new Schema({ _id: Number, name: String, boss: Number }).pre('find', function () {
        this.select('name');
      });
      const things = serveApart(schema, { attributes: {}, relationships: { staff: new Inverse('Thing', 'boss') } });
      await things.Model.collection.insertMany([{ _id: 1 }, { _id: 2, boss: 1 }]);
      expect((await things.get(1, '?include=staff')).body.included).toMatchObject([{ id: '2' }]);
    });

    it('gives a virtual the hidden path that it adds, and does not show the path', async () => {
      const schema = new Schema({
        login: { name: String, hash: { type: String, select: false } },
        pin: { type: String, select: false },
      });
      schema.virtual('isSafe').get(function () {
        return Boolean(this.login.hash && this.pin);
      });
      schema.pre('find', function () {
        this.select('+login.hash +pin');
      });
      const things = serveApart(schema, { attributes: properties('login', 'isSafe') });
      const id = await things.insert({ login: { name: 'a', hash: 'h' }, pin: '1' });
      expect(await things.read(id)).toEqual({ login: { name: 'a' }, isSafe: true });
    });
  });

  describe.each([
    ["post('find') middleware", (schema, change) => schema.post('find', (rows) => void change(rows))],
    [
      'a transform',
      (schema, change) =>
        schema.pre('find', function () {
          this.transform((rows) => (change(rows), rows));
        }),
    ],
  ])('%s', (_, attach) => {
    async function serveWith(change) {
      const schema = new Schema({ _id: Number, name: String, email: String, isShy: Boolean, boss: Number });
      const boss = { value: new Ref('Thing', 'boss'), joinable: true };
      const things = serveApart(attach(schema, change), {
        attributes: properties('name', 'email'),
        relationships: { boss },
      });
      await things.insert({ _id: 1, name: 'Ada', email: 'a@x', boss: 2 });
      await things.insert({ _id: 2, name: 'Bo', email: 'b@x', isShy: true });
      return things;
    }

    it('hides a row by a path that the client did not ask for', async () => {
      const things = await serveWith((rows) => rows.splice(0, Infinity, ...rows.filter(({ isShy }) => !isShy)));
      const { body } = await client.get(`${things.url}?fields=name,boss&include=boss`);
      expect([body.data, body.included]).toMatchObject([[{ id: '1', relationships: { boss: { data: null } } }], []]);
      expect((await things.get(2, '?fields=name')).status).toBe(404);
      expect(idsOf(await client.get(`${things.url}?filter=boss.name==Bo`))).toEqual([]);
    });

    it('masks a value likewise, and the mask is never stored', async () => {
      const things = await serveWith((rows) => rows.forEach((row) => row.isShy && (row.email = '***')));
      expect(valuesOf(await client.get(`${things.url}?fields=email`), 'email')).toEqual(['a@x', '***']);
      await expectHarmlessEcho(things, '2');
      expect(attributesOf(await things.patch('2', { name: 'Cy' }))).toEqual({ name: 'Cy', email: '***' });
      expect((await things.stored(2)).email).toBe('b@x');
      expect((await client.get(`${things.url}?sort=email&page[after]=`)).error.code).toBe('sort_not_allowed');
    });

    it('is not bypassed by the answer to a write that hides the row', async () => {
      const things = await serveWith((rows) => {
        for (const row of rows) row.email = '***';
        if (rows[0]?.name === 'Gone') rows.pop();
      });
      const { status, body } = await things.patch('1', { name: 'Gone' });
      expect([status, body.data, body.meta]).toEqual([200, { type: 'things', id: '1' }, { incomplete: true }]);
      const data = { type: 'things', id: '2', attributes: { name: 'Gone' } };
      const batch = await client.batch([{ op: 'update', data }], {}, things.url.replace('things', 'operations'));
      expect(batch.body['atomic:results']).toEqual([{ data: { type: 'things', id: '2' } }]);
    });

    it('gets documents', async () => {
      const things = await serveWith((rows) => rows.forEach((row) => row.set('name', row.get('name').toUpperCase())));
      expect(valuesOf(await client.get(things.url), 'name')).toEqual(['ADA', 'BO']);
    });
  });

  describe('a write beside what middleware has changed', () => {
    const [a, b, c] = ['a', 'b', 'c'].map((text, _id) => ({ _id, text }));
    const row = { list: [a, b, c], words: ['x', 'y'], cards: [{ name: 'n', pin: '1' }], extra: { a: 1, key: 'k' } };
    async function serveWith(change, selection = '') {
      const schema = new Schema({
        list: [{ _id: Number, text: String }],
        words: [String],
        cards: [{ _id: false, name: String, pin: String }],
        extra: {},
      });
      schema.pre('find', function () {
        this.select(selection);
      });
      const things = serveApart(change ? schema.post('find', (rows) => rows.forEach(change)) : schema);
      return { things, id: await things.insert(row) };
    }

    it('edits and removes elements by _id when the array is shown in another order', async () => {
      const { things, id } = await serveWith((thing) => (thing.list = thing.list.toObject().reverse()));
      await things.patch(id, { list: [{ ...c, text: 'edited' }, b] });
      expect((await things.stored(id)).list).toEqual([{ ...c, text: 'edited' }, b]);
    });

    it.each([
      ['a filtered array', (thing) => (thing.list = thing.list.slice(1)), '', { list: [{ ...b, text: 'edited' }, c] }],
      ['a filtered array of text', (thing) => (thing.words = ['y']), '', { words: ['y', 'z'] }],
      [
        'a mask in an element with no _id',
        (thing) => (thing.cards[0].pin = '*'),
        '',
        { cards: [{ name: 'm', pin: '*' }] },
      ],
      ['a mask in Mixed', (thing) => (thing.extra = { a: 1, key: '*' }), '', { extra: { a: 2, key: '*' } }],
      ['a deselected part of an element with no _id', undefined, '-cards.pin', { cards: [{ name: 'm', pin: null }] }],
      ['a deselected part of Mixed', undefined, '-extra.key', { extra: { a: 2 } }],
    ])('is 403 where it would destroy %s', async (_, change, selection, attributes) => {
      const { things, id } = await serveWith(change, selection);
      await expectHarmlessEcho(things, id);
      expect(faultsOf(await things.patch(id, attributes))).toEqual([
        `403 field_not_writable ${Object.keys(attributes)[0]}`,
      ]);
      expect(await things.stored(id)).toEqual(row);
    });
  });

  it("a save in post('find') writes no default over a hidden or deselected value", async () => {
    const hidden = { type: String, default: 'default', select: false };
    const schema = new Schema({
      views: Number,
      role: hidden,
      tokens: { type: [String], select: false },
      group: { name: String, key: hidden },
      sub: new Schema({ name: String, key: hidden }, { _id: false }),
      plan: { type: String, required: true, default: 'free' },
    });
    schema.pre('find', function () {
      this.select('-plan');
    });
    schema.post('find', (rows) => Promise.all(rows.map((row) => row.set('views', row.views + 1).save())));
    const things = serveApart(schema, { attributes: properties('views') });
    const row = { views: 0, role: 'r', tokens: ['t'], group: { key: 'g' }, sub: { key: 's' }, plan: 'paid' };
    const id = await things.insert(row);
    expect(await things.read(id)).toEqual({ views: 1 });
    expect(await things.stored(id)).toEqual({ ...row, views: 1 });
  });

  describe('a plugin that looks at whether the query is lean', () => {
    const priced = () => new Schema({ price: { type: Number, get: (cents) => cents / 100 } });

    it('finds that it is not, so a getter runs once', async () => {
      const schema = priced().post('find', function (rows) {
        if (this.mongooseOptions().lean) for (const row of rows) row.price /= 100;
      });
      const things = serveApart(schema);
      expect(await things.read(await things.insert({ price: 2500 }))).toEqual({ price: 25 });
    });

    it('gets plain rows where it makes the query lean itself', async () => {
      const schema = new Schema({ kind: String }).pre('find', function () {
        this.lean();
      });
      schema.post('find', (rows) => rows.forEach((row) => (row.kind = typeof row.save)));
      const things = serveApart(schema);
      expect(await things.read(await things.insert({}))).toEqual({ kind: 'undefined' });
    });

    it.each([
      [
        'before the read',
        (schema) =>
          schema.pre('find', function () {
            if (!this.mongooseOptions().lean) this.populate('owner');
          }),
      ],
      ['after it', (schema) => schema.post('find', (rows) => Promise.all(rows.map((row) => row.populate('owner'))))],
    ])('populates %s for code that reads the document, and linkage stays as stored', async (when, attach) => {
      const Owner = connection.model(`Owner ${when}`, new Schema({ _id: Number, name: String }));
      await Owner.create({ _id: 7, name: 'Ada' });
      const things = serveApart(attach(new Schema({ _id: Number, owner: { type: Number, ref: Owner.modelName } })), {
        attributes: { by: new Computed(['owner'], (thing: any) => thing.owner?.name) },
        relationships: { owner: new Ref('Owner', 'owner') },
      });
      things.registry.addResource('Owner', new Resource(Owner, { type: 'owners' }));
      await things.Model.collection.insertMany([
        { _id: 1, owner: 7 },
        { _id: 2, owner: 8 },
      ]);
      const { data } = (await client.get(things.url)).body;
      expect(data.map(({ attributes, relationships }) => [attributes.by, relationships.owner.data.id])).toEqual([
        ['Ada', '7'],
        [null, '8'],
      ]);
    });
  });

  describe('a plugin that replaces a method', () => {
    it.each([
      ["the model's find, after the resource is declared", (Model) => [Model, 'find']],
      ['find on every model', () => [base.Model, 'find']],
      ['exec on every query', () => [base.Query.prototype, 'exec']],
    ])('narrows reads: %s', async (_, place) => {
      const things = serveApart({ _id: Number, gone: Boolean });
      await things.Model.collection.insertMany([{ _id: 1 }, { _id: 2, gone: true }]);
      expect(idsOf(await client.get(things.url))).toEqual(['1', '2']);
      const [holder, name]: any = place(things.Model);
      const original = holder[name];
      // One of these paths is not in the schema, which Mongoose allows.
      const narrow = (query) => query.where({ gone: { $ne: true }, deletedAt: null });
      holder[name] = function () {
        return name === 'find' ? narrow(original.call(this)) : original.call(narrow(this));
      };
      const response = await client.get(things.url).finally(() => (holder[name] = original));
      expect([idsOf(response), response.body.meta.total]).toEqual([['1'], 1]);
    });
  });
});
