import { commandsDuring } from '../../support/database';
import { attributesOf, faultsOf, onEachMongoose, properties, useModels } from '../../support/one-model';

// Such code leaves no trace on the query, so only comparing the row with what is stored can find it.
onEachMongoose((base) => {
  const { serve, connection } = useModels(base);
  const schemaOf = () => new base.Schema({ title: String, settings: base.Schema.Types.Mixed });
  const hideKey = (row) => void delete row.settings?.key;

  function serveWithExec(change, schema = schemaOf(), declaration = {}) {
    const things = serve(schema, declaration);
    const { prototype } = things.Model.Query;
    const { exec } = prototype;
    prototype.exec = async function () {
      const result = await exec.call(this);
      if (this.op === 'find') change(result);
      return result;
    };
    return things;
  }

  function serveWithFind(change) {
    const things = serve(schemaOf());
    const { find } = things.Model;
    things.Model.find = function (...args) {
      const query = find.apply(this, args);
      const exec = query.exec.bind(query);
      query.exec = () => exec().then((rows) => (change(rows), rows));
      return query;
    };
    return things;
  }

  describe.each([
    ["post('init')", serve(schemaOf().post('init', hideKey))],
    ['a replaced exec', serveWithExec((rows) => rows.forEach(hideKey))],
    ['a replaced find', serveWithFind((rows) => rows.forEach(hideKey))],
  ])('a value that %s removes from each row', (_, things) => {
    const row = { settings: { theme: 'dark', key: 'secret' } };
    const shown = { title: null, settings: { theme: 'dark' } };

    it('is not erased by a write', async () => {
      const id = await things.insert(row);
      expect(await things.read(id)).toEqual(shown);
      expect(faultsOf(await things.patch(id, { settings: { theme: 'light' } }))).toEqual([
        '403 field_not_writable settings',
      ]);
      expect(await things.stored(id)).toEqual(row);
    });

    it('is not in the answer to an update of another field', async () => {
      const id = await things.insert(row);
      const updated = await things.patch(id, { title: 'a' });
      expect(attributesOf(updated)).toEqual({ ...shown, title: 'a' });
      expect(updated.headers.etag).toBe((await things.get(id)).headers.etag);
      expect(await things.stored(id)).toEqual({ ...row, title: 'a' });
    });

    it('is not in the answer to the write that stores it', async () => {
      expect(attributesOf(await things.post(row))).toEqual(shown);
      expect(attributesOf(await things.patch(await things.insert({}), row))).toEqual(shown);
    });
  });

  describe('an exec that decides by another path', () => {
    const definition = { title: String, notes: String, isOpen: Boolean, isPrivate: Boolean };
    const hideNotes = (rows) => rows.forEach((row) => (row.isPrivate || !row.isOpen) && delete row.notes);
    const things = serveWithExec(hideNotes, new base.Schema(definition), { attributes: properties('title', 'notes') });

    it.each([
      [{ isOpen: true }, 'text'],
      [{ isOpen: true, isPrivate: true }, null],
    ])('gets that path of %j, whichever fields are asked for', async (flags, notes) => {
      const id = await things.insert({ notes: 'text', ...flags });
      expect(await things.read(id)).toEqual({ title: null, notes });
      expect(await things.read(id, '?fields[things]=notes')).toEqual({ notes });
      expect(attributesOf(await things.patch(id, { title: 'a' }))).toEqual({ title: 'a', notes });
    });
  });

  it('applies a change to a date once, and takes the ETag that shows it', async () => {
    const shift = (rows) => rows.forEach(({ at }) => at.setUTCHours(at.getUTCHours() + 2));
    const things = serveWithExec(shift, new base.Schema({ title: String, at: Date }));
    const id = await things.insert({ at: new Date(0) });
    const updated = await things.patch(id, { title: 'a' }, { 'If-Match': (await things.get(id)).headers.etag });
    expect(attributesOf(updated)).toEqual({ title: 'a', at: '1970-01-01T02:00:00.000Z' });
    expect(await things.stored(id)).toEqual({ title: 'a', at: new Date(0) });
  });

  it('never answers a write from a cache', async () => {
    const things = serveWithExec((rows) => rows.forEach(hideKey));
    const { prototype } = things.Model.Query;
    const { exec } = prototype;
    const cache = new Map();
    prototype.exec = function () {
      const key = JSON.stringify([this.getFilter(), this.getOptions()]);
      if (!cache.has(key)) cache.set(key, exec.call(this));
      return cache.get(key);
    };
    const { id } = (await things.post({ title: 'a', settings: { theme: 'dark', key: 'secret' } })).body.data;
    expect(attributesOf(await things.patch(id, { title: 'b' }))).toEqual({ title: 'b', settings: { theme: 'dark' } });
  });

  describe('an exec that drops some rows', () => {
    const things = serveWithExec((rows) => {
      if (rows[0]?.title === 'hidden') rows.shift();
    });

    it('leaves only the identifier in the answer to a write that hides its row', async () => {
      const id = await things.insert({ title: 'a' });
      const { body } = await things.patch(id, { title: 'hidden' });
      expect([body.data, body.meta]).toEqual([{ type: 'things', id }, { incomplete: true }]);
    });

    it('adds no command to a write whose row it leaves alone', async () => {
      const id = await things.insert({ title: 'a' });
      const writes = async () => {
        expect(attributesOf(await things.patch(id, { title: 'b' })).title).toBe('b');
        expect(attributesOf(await things.post({ title: 'c' })).title).toBe('c');
      };
      expect((await commandsDuring(connection, writes)).map(({ name }) => name)).toEqual(['find', 'update', 'insert']);
    });
  });
});
