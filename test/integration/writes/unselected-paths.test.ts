import { Accessor, modify, param, Property, update } from 'jsonapify-ts';
import { attributesOf, faultsOf, onEachMongoose, properties, useModels } from '../../support/one-model';

// Applications write their validators and middleware for documents that lack what `find` does not select.
onEachMongoose((base) => {
  const { client, serve, expectHarmlessEcho } = useModels(base);
  const { Schema } = base;
  const writeOnly = (path) => ({ value: new Property(path), readable: false });
  const HASH = '#'.repeat(30);

  describe.each([
    [
      'select: false',
      (paths) =>
        new Schema(
          Object.fromEntries(
            Object.entries<any>(paths).map(([name, type]) => [name, { ...type, select: name === 'name' }]),
          ),
        ),
    ],
    [
      'find middleware',
      (paths) =>
        new Schema(paths).pre(/^find/, function () {
          this.select('-password -confirmation');
        }),
    ],
  ])('a path that %s leaves out', (_, schemaOf) => {
    const schema = schemaOf({
      name: { type: String },
      password: { type: String, maxlength: 20 },
      confirmation: { type: String, required: true },
    });
    schema.pre('save', function () {
      if (this.password) this.set({ password: `hash(${this.password})`.padEnd(30, '#'), confirmation: undefined });
    });
    const attributes = {
      name: new Property('name'),
      password: writeOnly('password'),
      confirmation: writeOnly('confirmation'),
    };
    const things = serve(schema, { attributes });
    const root = things.mount('patch', '/:id', modify, ['Thing', param('id')]);

    it('is neither validated nor seen by middleware when another field changes', async () => {
      const id = await things.insert({ name: 'a', password: HASH });
      await expectHarmlessEcho(things, id);
      expect(attributesOf(await things.patch(id, { name: 'b' }))).toEqual({ name: 'b' });
      await client.patch(`${root}/${id}`, { data: [{ op: 'replace', path: '/attributes/name', value: 'c' }] });
      expect(await things.stored(id)).toEqual({ name: 'c', password: HASH });
    });

    it('is both when the request writes it', async () => {
      const id = await things.insert({ name: 'a', password: HASH });
      expect(faultsOf(await things.patch(id, { password: 'x'.repeat(21) }))).toEqual([
        '422 invalid_field_value password',
      ]);
      expect((await things.patch(id, { password: 'new', confirmation: 'new' })).status).toBe(200);
      expect(await things.stored(id)).toEqual({ name: 'a', password: 'hash(new)'.padEnd(30, '#') });
    });
  });

  const login = () => ({
    email: String,
    password: { type: String, maxlength: 20, select: false },
    again: { type: String, required: true, select: false },
  });
  it.each([
    ['nested paths', login(), (value) => value],
    ['a subdocument', new Schema(login(), { _id: false }), (value) => value],
    ['an array', [new Schema({ _id: Number, ...login() })], (value) => [{ _id: 1, ...value }]],
  ])('a hidden part of %s does not block a change beside it', async (_, type, wrap) => {
    const things = serve({ name: String, login: type });
    const id = await things.insert({ login: wrap({ email: 'a', password: HASH }) });
    expect(faultsOf(await things.patch(id, { name: 'n' }))).toEqual([]);
    expect(faultsOf(await things.patch(id, { login: wrap({ email: 'b' }) }))).toEqual([]);
    expect(await things.stored(id)).toEqual({ name: 'n', login: wrap({ email: 'b', password: HASH }) });
  });

  it.each([
    ['nested paths', login()],
    ['a subdocument', new Schema(login(), { _id: false })],
  ])('middleware does not see a hidden part of %s either', async (_, type) => {
    const schema = new Schema({ name: String, login: type }).pre('save', function () {
      if (this.login.password) this.login.password = 'hashed again';
    });
    const things = serve(schema);
    const id = await things.insert({ login: { email: 'a', password: HASH } });
    await things.patch(id, { name: 'n' });
    await things.patch(id, { login: { email: 'b' } });
    expect(await things.stored(id)).toEqual({ name: 'n', login: { email: 'b', password: HASH } });
  });

  it('a hidden part survives in a subdocument that is saved whole, for its own validator', async () => {
    const things = serve({
      login: { type: new Schema(login(), { _id: false }), validate: ({ email }) => email !== 'x' },
    });
    const id = await things.insert({ login: { email: 'a', password: 'p', again: 'p' } });
    await things.patch(id, { login: { email: 'b' } });
    expect(await things.stored(id)).toEqual({ login: { email: 'b', password: 'p', again: 'p' } });
  });

  it('is loaded for the custom accessor that names it', async () => {
    class Append extends Accessor {
      visitProperties(callback) {
        callback('log');
      }
      serialize(_field, _transaction, _record, done) {
        done(null, null);
      }
      deserialize(_field, _transaction, value, record, done) {
        record.log += value;
        done(null, record);
      }
    }
    const things = serve({ log: { type: String, select: false } }, { attributes: { entry: new Append() } });
    const id = await things.insert({ log: 'a' });
    await things.patch(id, { entry: 'b' });
    expect(await things.stored(id)).toEqual({ log: 'ab' });
  });

  it('still counts for a scope, with noWait too', async () => {
    const scope = () => ({ $or: [{ team: 'red', name: 'b' }, { name: 'a' }] });
    const things = serve(
      { name: String, team: { type: String, select: false } },
      { attributes: properties('name'), options: { scope } },
    );
    const root = things.mount('patch', '/:id', update, ['Thing', param('id')], { noWait: true });
    const rename = async (team) => {
      const id = await things.insert({ name: 'a', team });
      return (await client.patch(`${root}/${id}`, things.document({ name: 'b' }, id))).status;
    };
    expect([await rename('red'), await rename('blue')]).toEqual([202, 403]);
  });
});
