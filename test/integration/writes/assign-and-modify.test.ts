import { assign, Computed, modify, param, Property } from 'jsonapify-ts';
import { attributesOf, faultsOf, onEachMongoose, properties, useModels } from '../../support/one-model';

onEachMongoose((base) => {
  const { client, serve, updatesDuring } = useModels(base);

  describe('assign', () => {
    const settings = serve(
      { name: { type: String, unique: true }, level: { type: Number, required: true }, note: String },
      { collection: 'settings' },
    );
    const byName = settings.mount('put', '/:name', assign, ['Thing', { name: param('name') }]);
    const byId = settings.mount('put', '/:id', assign, ['Thing', param('id')]);
    const put = (url, attributes, id?) => client.put(url, settings.document(attributes, id));
    const rows = (name) => settings.Model.find({ name }).lean();
    beforeAll(() => settings.Model.createIndexes());

    it("creates with the selector's values, and then updates only what is named", async () => {
      const created = await put(`${byName}/volume`, { level: 1, note: 'a' });
      const updated = await put(`${byName}/volume`, { level: 2 });
      expect([created.status, updated.status, updated.body.data.id]).toEqual([201, 200, created.body.data.id]);
      expect(await rows('volume')).toMatchObject([{ level: 2, note: 'a' }]);
    });

    it('creates under the id in the URL', async () => {
      const id = 'a'.repeat(24);
      expect((await put(`${byId}/${id}`, { name: 'by id', level: 1 }, id)).status).toBe(201);
      expect(await settings.stored(id)).toEqual({ name: 'by id', level: 1 });
      expect(faultsOf(await put(`${byId}/${id}`, {}, 'b'.repeat(24)))).toEqual(['409 id_mismatch /data/id']);
      expect((await put(`${byId}/nope`, { level: 1 })).status).toBe(404);
    });

    it('refuses a body that contradicts the selector, new or not', async () => {
      const contradict = async () => faultsOf(await put(`${byName}/bass`, { name: 'treble', level: 1 }));
      expect(await contradict()).toEqual(['409 selector_conflict name']);
      expect((await put(`${byName}/bass`, { name: 'bass', level: 1 })).status).toBe(201);
      expect(await contradict()).toEqual(['409 selector_conflict name']);
      expect(await rows('treble')).toEqual([]);
    });

    it('validates what it creates', async () => {
      expect(faultsOf(await put(`${byName}/empty`, {}))).toEqual(['422 invalid_field_value level']);
      expect(await rows('empty')).toEqual([]);
    });

    it('leaves one record when calls race', async () => {
      const responses = await Promise.all([1, 2, 3, 4, 5, 6].map((level) => put(`${byName}/raced`, { level })));
      expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 201]);
      expect(await rows('raced')).toHaveLength(1);
    });
  });

  describe('modify', () => {
    const things = serve(
      {
        title: { type: String, required: true },
        note: String,
        count: Number,
        tags: [String],
        extra: {},
        profile: { bio: String, token: { type: String, select: false } },
        role: String,
        password: String,
        salary: Number,
      },
      {
        attributes: {
          ...properties('title', 'note', 'count', 'tags', 'extra', 'profile'),
          size: new Computed(['title'], (thing) => thing.title.length),
          role: { value: new Property('role'), writable: false },
          password: { value: new Property('password'), readable: false },
          salary: { value: new Property('salary'), readable: false, writable: false },
        },
      },
    );
    const root = things.mount('patch', '/:id', modify, ['Thing', param('id')]);
    const row = {
      title: 'a',
      note: 'n',
      count: 0,
      tags: ['x', 'y'],
      extra: { 'a/b': 1 },
      profile: { bio: 'b', token: 'secret' },
      role: 'member',
      password: 'secret',
      salary: 7,
    };
    const at = (op, path, value?) => ({ op, path: `/attributes/${path}`, value });
    const from = (op, source, path) => ({ op, from: `/attributes/${source}`, path: `/attributes/${path}` });
    const apply = (id, operations) => client.patch(`${root}/${id}`, { data: operations });
    const AS_JSON_PATCH = { 'Content-Type': 'application/json-patch+json' };

    it.each([
      [[], {}],
      [[at('replace', 'title', 'bb')], { title: 'bb' }],
      [[at('add', 'tags/-', 'z'), at('add', 'tags/0', 'w')], { tags: ['w', 'x', 'y', 'z'] }],
      [[at('remove', 'tags/0')], { tags: ['y'] }],
      [[at('remove', 'note')], { note: null }],
      [[from('move', 'note', 'title')], { title: 'n', note: null }],
      [[from('copy', 'role', 'note')], { note: 'member' }],
      [[at('test', 'tags', ['x', 'y']), at('replace', 'count', 1), at('test', 'count', 1)], { count: 1 }],
      [[at('replace', 'extra/a~1b', 2)], { extra: { 'a/b': 2 } }],
      [[at('replace', 'profile', { bio: 'c' })], { profile: { bio: 'c', token: 'secret' } }],
      [[at('add', 'password', 'new')], { password: 'new' }],
    ])('applies %j', async (operations, changes) => {
      const id = await things.insert(row);
      const response = await apply(id, operations);
      expect(attributesOf(response)).toEqual(await things.read(id));
      expect(await things.stored(id)).toEqual({ ...row, ...changes });
    });

    it('points at the append whose value is wrong', async () => {
      const appends = ['v', 5, 'w'].map((value) => at('add', 'tags/-', value));
      expect(faultsOf(await apply(await things.insert(row), appends))).toEqual(['422 invalid_field_value /data/1']);
    });

    it('says so when the object that a path leads into is null', async () => {
      const { error } = await apply(await things.insert({ title: 'a' }), [at('add', 'extra/a/b', 1)]);
      expect(error.detail).toContain('"/attributes/extra" is null');
    });

    it('takes a bare array as application/json-patch+json, and writes only what changed', async () => {
      const url = `${root}/${await things.insert(row)}`;
      const updates = await updatesDuring(() => client.patch(url, [at('replace', 'note', 'm')], AS_JSON_PATCH));
      expect(updates).toEqual([{ $set: { note: 'm' } }]);
      const refused = await client.patch(url, [at('replace', 'role', 'admin')], AS_JSON_PATCH);
      expect(faultsOf(refused)).toEqual(['403 field_not_writable /0']);
    });

    it.each([
      [at('test', 'title', 'b'), '409 patch_test_failed'],
      [at('test', 'count', '0'), '409 patch_test_failed'],
      [at('replace', 'role', 'admin'), '403 field_not_writable'],
      [at('replace', 'size', 9), '403 field_not_writable'],
      [from('move', 'role', 'title'), '403 field_not_writable'],
      [at('add', 'salary', 9), '400 unknown_field'],
      [at('add', 'profile/token', 'x'), '400 unknown_field'],
      [at('remove', 'title'), '422 invalid_field_value'],
      [at('replace', 'count', 'many'), '422 invalid_field_value'],
      [{ op: 'replace', path: '/id', value: 'f'.repeat(24) }, '409 id_mismatch'],
      [{ op: 'replace', path: '/type', value: 'others' }, '409 type_mismatch'],
      [at('add', 'tags/9', 'z'), '400 invalid_patch'],
      [at('add', 'tags/01', 'z'), '400 invalid_patch'],
      [at('replace', 'tags/length', 0), '400 invalid_patch'],
      [from('copy', 'tags/length', 'count'), '400 invalid_patch'],
      [at('add', 'title/a', 'z'), '400 invalid_patch'],
      [from('move', 'extra', 'extra/inner'), '400 invalid_patch'],
      [at('add', 'extra/__proto__/polluted', 1), '400 invalid_patch'],
      [at('replace', 'title'), '400 invalid_patch'],
      [at('test', 'title'), '400 invalid_patch'],
      [at('_get', 'title'), '400 invalid_patch'],
      [{ op: 'remove', path: 'title' }, '400 invalid_patch'],
      [null, '400 invalid_patch'],
    ])('refuses %j with %s, and applies none of the patch', async (operation, fault) => {
      const id = await things.insert(row);
      expect(faultsOf(await apply(id, [at('replace', 'note', 'm'), operation]))).toEqual([`${fault} /data/1`]);
      expect(await things.stored(id)).toEqual(row);
    });

    it.each([
      [{ op: 'add', path: '/title', value: 'b' }, /"\/attributes\/title"/],
      [{ op: 'replace', path: '/title', value: 'b' }, /"\/attributes\/title"/],
      [{ op: 'test', path: '/title', value: 'a' }, /"\/attributes\/title"/],
      [{ op: 'add', path: '/data/attributes/title', value: 'b' }, /"\/attributes\/title"/],
      [{ op: 'add', path: '/attribute/title', value: 'b' }, /"\/attributes\/title"/],
      [{ op: 'copy', from: '/title', path: '/attributes/note' }, /"\/attributes\/title"/],
      [{ op: 'move', from: '/attributes/note', path: '/title' }, /"\/attributes\/title"/],
      [{ op: 'add', path: '/relationships/owner/id', value: '1' }, /"\/relationships\/owner\/data\/id"/],
      [{ op: 'add', path: '/meta', value: { seen: true } }, /never written/],
      [{ op: 'add', path: '/links', value: { self: '/x' } }, /never written/],
      [{ op: 'add', path: '/relationships/owner/meta', value: {} }, /never written/],
      [{ op: 'move', from: '/meta/note', path: '/attributes/note' }, /never written/],
    ])('says where %j goes wrong, and never ignores it', async (operation, hint) => {
      const id = await things.insert(row);
      const response = await apply(id, [at('replace', 'note', 'm'), operation]);
      expect(faultsOf(response)).toEqual(['400 invalid_patch /data/1']);
      expect(response.error.detail).toMatch(hint);
      expect(await things.stored(id)).toEqual(row);
    });

    it.each([
      ['password', 'secret'],
      ['salary', 7],
      ['profile/token', 'secret'],
    ])('treats %s as it does a path that does not exist', async (path, value) => {
      const id = await things.insert(row);
      const probes = (name) => [
        at('test', name, value),
        at('remove', name),
        from('copy', name, 'note'),
        from('move', name, 'note'),
      ];
      for (const [index, probe] of probes(path).entries()) {
        const [hidden, unknown] = [await apply(id, [probe]), await apply(id, [probes('nothing')[index]])];
        expect(hidden.status).toBeGreaterThanOrEqual(400);
        expect(hidden.text.replaceAll(path, 'nothing')).toBe(unknown.text);
      }
    });

    it('lets one of several racing tests pass, and every racing addition survive', async () => {
      const id = await things.insert(row);
      const racers = [1, 2, 3, 4, 5];
      const swaps = await Promise.all(
        racers.map((n) => apply(id, [at('test', 'count', 0), at('replace', 'count', n)])),
      );
      expect(swaps.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409, 409]);
      await Promise.all(racers.map((n) => apply(id, [at('add', 'tags/-', `t${n}`)])));
      expect((await things.stored(id)).tags.sort()).toEqual(['t1', 't2', 't3', 't4', 't5', 'x', 'y']);
    });
  });
});
