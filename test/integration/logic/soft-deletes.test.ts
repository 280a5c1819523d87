import express from 'express';
import { Inverse, Property, Registry, Resource, router } from 'jsonapify-ts';
import { describeApi } from 'jsonapify-ts/openapi';
import mongoose from 'mongoose';
import mongooseDelete from 'mongoose-delete';
import { clear, dump, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { idsOf, useServer } from '../../support/http';

const { Schema } = mongoose;
const [formCode, pluginCode, hookCode, indexCode] = codeBlocks('docs/guides/soft-deletes.md');
const ADMIN = { 'X-User': 'root' };
const login = (req: any, _res, next) => {
  req.user = { id: req.headers['x-user'] ?? 'ada', isAdmin: req.headers['x-user'] === 'root' };
  next();
};
const setDate = (document, isDeleted) => document.set('deletedAt', isDeleted ? new Date() : undefined);

describe.each<[string, (schema) => unknown, any]>([
  ['no middleware, on a Date', (schema) => schema.add({ deletedAt: Date }), { path: 'deletedAt' }],
  [
    'no middleware, on a Boolean',
    (schema) => schema.add({ deleted: Boolean, deletedAt: Date }),
    { path: 'deleted', also: ['deletedAt'], set: setDate },
  ],
  [
    'a hand-written hook',
    (schema) => runCode(hookCode, { given: { pageSchema: schema.add({ deletedAt: Date }) } }),
    { path: 'deletedAt' },
  ],
  [
    'mongoose-delete',
    (schema) => schema.plugin(mongooseDelete, { overrideMethods: true, deletedAt: true }),
    { path: 'deleted', also: ['deletedAt'], set: setDate },
  ],
])('softDelete with %s', (_, prepare, softDelete) => {
  const connection = useDatabase();
  const ref = (name) => ({ type: String, ref: name });
  const schema = new Schema({
    _id: String,
    tenant: { type: String, default: 'ours' },
    owner: { type: String, default: 'ada' },
    title: { type: String, minLength: 2 },
    folder: ref('Folder'),
    pin: ref('Folder'),
    parent: ref('Note'),
    see: [ref('Note')],
  });
  prepare(schema);
  const Note = connection.model('Note', schema);
  const Folder = connection.model('Folder', new Schema({ _id: String }));
  const Star = connection.model('Star', new Schema({ _id: String, note: ref('Note') }));
  let hooks: string[];
  const hook =
    (name) =>
    (_, { action }) =>
      hooks.push(`${name} ${action}`);
  const trashScope = (req) => req.user.isAdmin || (req.user.id === 'ada' && { owner: 'ada' });
  const registry = new Registry()
    .addResource('Folder', Resource.fromModel(Folder, { fields: { notes: new Inverse('Note', 'folder') } }))
    .addResource(
      'Star',
      Resource.fromModel(Star, { clientIds: true, fields: { note: { onDelete: 'cascade', joinable: true } } }),
    )
    .addResource(
      'Note',
      Resource.fromModel(Note, {
        scope: {
          all: () => ({ tenant: 'ours' }),
          read: true,
          create: true,
          update: true,
          delete: (req: any) => req.user.isAdmin || { title: { $ne: 'kept' } },
        },
        softDelete: { ...softDelete, scope: trashScope },
        clientIds: true,
        fields: {
          folder: { onDelete: 'cascade' },
          pin: { onDelete: 'unlink' },
          parent: { onDelete: 'restrict' },
          see: { onDelete: 'unlink' },
        },
        ...Object.fromEntries(
          ['beforeSave', 'afterSave', 'beforeRemove', 'afterRemove'].map((name) => [name, hook(name)]),
        ),
      }),
    );
  const routes = router({ registry });
  const api = useServer(express().use(login, routes));
  const stored = (_id) => Note.collection.findOne({ _id });
  const restore = (id, headers?) => api.post(`/notes/${id}/actions/restore`, undefined, headers);
  const listed = async (url, headers?) => {
    const response = await api.get(`${url}${url.includes('?') ? '&' : '?'}page[size]=1`, headers);
    return [idsOf(await api.get(url, headers)), response.body.meta.total];
  };
  beforeEach(async () => {
    await clear(connection);
    await Folder.create({ _id: 'f' }, { _id: 'g' });
    await Note.create({ _id: 'a', title: 'one', folder: 'f' }, { _id: 'b', title: 'two', see: ['a'], owner: 'bo' });
    await Star.create({ _id: 's', note: 'a' });
    hooks = [];
  });

  it('marks the row, runs the remove hooks, and leaves what refers to it alone', async () => {
    expect((await api.delete('/notes/a')).status).toBe(204);
    expect(await stored('a')).toMatchObject({ title: 'one', deletedAt: expect.any(Date) });
    expect([hooks, (await stored('b')).see, await Star.countDocuments()]).toEqual([
      ['beforeRemove delete', 'afterRemove delete'],
      ['a'],
      1,
    ]);
  });

  it('hides the row from every read and write', async () => {
    await api.delete('/notes/a');
    expect(await listed('/notes')).toEqual([['b'], 1]);
    expect(await listed('/folders/f/notes')).toEqual([[], 0]);
    expect(await listed('/stars?filter=note.title==one')).toEqual([[], 0]);
    const { data, included } = (await api.get('/notes/b?include=see')).body;
    expect([data.relationships.see.data, included]).toEqual([[], []]);
    expect((await api.get('/stars/s')).body.data.relationships.note.data).toBeNull();
    const responses = [
      await api.get('/notes/a'),
      await api.patch('/notes/a', { data: { type: 'notes', id: 'a' } }),
      await api.delete('/notes/a'),
      await api.patch('/notes/b/relationships/parent', { data: { type: 'notes', id: 'a' } }),
    ];
    expect(responses.map(({ status }) => status)).toEqual([404, 404, 404, 404]);
    const condition = await routes.conditionFor({ user: {} }, 'Note');
    expect(await Note.collection.distinct('_id', condition)).toEqual(['b']);
  });

  it('deletes a row that is not valid, once among racing deletes, and in a batch', async () => {
    await Note.collection.updateOne({ _id: 'a' }, { $set: { title: 'x' } });
    const responses = await Promise.all([1, 2, 3, 4].map(() => api.delete('/notes/a')));
    expect(responses.map(({ status }) => status).sort()).toEqual([204, 404, 404, 404]);
    expect((await api.batch([{ op: 'remove', ref: { type: 'notes', id: 'b' } }])).status).toBe(204);
    expect([await listed('/notes'), await Note.collection.countDocuments()]).toEqual([[[], 0], 2]);
  });

  it('lets no client write its paths', async () => {
    const before = await dump(connection);
    const attempts = [{ deletedAt: '2026-01-01' }, ...(softDelete.also ? [{ deleted: true }] : [])];
    for (const attributes of attempts) {
      expect((await api.patch('/notes/a', { data: { type: 'notes', id: 'a', attributes } })).status).toBe(403);
      expect((await api.post('/notes', { data: { type: 'notes', id: 'z', attributes } })).status).toBe(403);
    }
    expect(await dump(connection)).toEqual(before);
  });

  it("lists the trash within the read scope and the trash's own, as primary data only", async () => {
    await Note.create({ _id: 'c', title: 'three' }, { _id: 'd', title: 'four' });
    for (const id of ['a', 'b', 'd']) await api.delete(`/notes/${id}`);
    await Note.collection.updateOne({ _id: 'd' }, { $set: { tenant: 'theirs' } });
    expect(await listed('/notes?filter[trash]=only')).toEqual([['a'], 1]);
    expect(await listed('/notes?filter[trash]=with')).toEqual([['a', 'c'], 2]);
    expect(await listed('/notes?filter[trash]=only', ADMIN)).toEqual([['a', 'b'], 2]);
    expect(await listed('/folders/f/notes?filter[trash]=only')).toEqual([['a'], 1]);
    expect(idsOf(await api.get('/notes?filter[trash]=only&page[after]=', ADMIN))).toEqual(['a', 'b']);
    expect((await api.get('/notes?filter[trash]=only&filter[id]=b&include=see', ADMIN)).body.included).toEqual([]);
  });

  it.each([
    ['/notes?filter[trash]=only', 'bo', 'outside_scope'],
    ['/notes?filter[trash]=all', 'root', 'value_type_mismatch'],
    ['/notes?filter[trash]=only&filter[trash]=with', 'root', 'invalid_query_string'],
    ['/notes/a?filter[trash]=with', 'bo', 'outside_scope'],
    ['/folders?filter[trash]=with', 'root', 'unknown_field'],
  ])('refuses %s from %s', async (url, user, code) => {
    expect((await api.get(url, { 'X-User': user })).error.code).toBe(code);
  });

  it('restores a row whole, through the save hooks', async () => {
    const before = [(await api.get('/notes/a')).body.data, (await api.get('/notes/b')).body.data];
    await api.delete('/notes/a');
    hooks = [];
    const { status, body } = await restore('a');
    expect([status, body.data.attributes.deletedAt, hooks]).toEqual([
      200,
      null,
      ['beforeSave update', 'afterSave update'],
    ]);
    expect((await api.get('/notes/b')).body.data).toEqual(before[1]);
    expect((await api.get('/notes/a')).body.data).toMatchObject({
      attributes: { title: 'one' },
      relationships: before[0].relationships,
    });
    expect((await restore('a')).status).toBe(404);
  });

  it("needs the trash's scope and the delete scope to restore", async () => {
    await Note.create({ _id: 'k', title: 'kept' });
    expect((await api.delete('/notes/k')).status).toBe(403);
    for (const id of ['a', 'b', 'k']) await api.delete(`/notes/${id}`, undefined, ADMIN);
    const before = await dump(connection);
    const responses = [await restore('a', { 'X-User': 'bo' }), await restore('b'), await restore('k')];
    expect([responses.map(({ status }) => status), await dump(connection)]).toEqual([[404, 404, 403], before]);
  });

  it("obeys 'restrict' on a delete and on a restore", async () => {
    await Note.updateOne({ _id: 'b' }, { parent: 'a' });
    expect((await api.delete('/notes/a')).error.code).toBe('delete_restricted');
    expect([(await api.delete('/notes/b')).status, (await api.delete('/notes/a')).status]).toEqual([204, 204]);
    expect((await restore('b', ADMIN)).error).toMatchObject({ status: '409', code: 'restore_restricted' });
    expect([(await restore('a')).status, (await restore('b', ADMIN)).status]).toEqual([200, 200]);
  });

  it('is soft-deleted by a cascade, which stops there', async () => {
    await Note.updateOne({ _id: 'a' }, { pin: 'f' });
    expect((await api.delete('/folders/f')).status).toBe(204);
    const { deletedAt, pin } = await stored('a');
    expect([deletedAt, pin, await Star.countDocuments(), (await stored('b')).see]).toEqual([
      expect.any(Date),
      undefined,
      1,
      ['a'],
    ]);
    expect((await restore('a')).error.code).toBe('restore_restricted');
  });

  it('is unlinked while in the trash, so that it comes back with no dead reference', async () => {
    await Note.updateOne({ _id: 'a' }, { pin: 'g' });
    await api.delete('/notes/a');
    await api.delete('/folders/g');
    expect((await restore('a')).body.data.relationships.pin.data).toBeNull();
  });

  it('is described, and settles hard_delete', () => {
    const { paths, components }: any = describeApi({ registry });
    expect(paths['/notes/{id}/actions/restore'].post.responses[409]).toBeDefined();
    expect(Object.values(components.parameters)).toContainEqual(expect.objectContaining({ name: 'filter[trash]' }));
    expect(registry.check().filter(({ code }) => code === 'hard_delete')).toEqual([]);
  });
});

describe('docs/guides/soft-deletes.md', () => {
  const connection = useDatabase();
  const owner = { type: String, default: 'ada' };
  const Note = connection.model('Note', new Schema({ _id: String, owner, deletedAt: Date }));
  const Memo = Note.discriminator('Memo', new Schema({}));
  const app = express().use(login);
  const api = useServer(app);
  beforeAll(async () => {
    const given = { Note, connection, taskSchema: new Schema({ _id: String, owner }) };
    const { registry, tasks, schema } = await runCode([formCode, pluginCode, indexCode].join('\n'), {
      given,
      take: ['registry', 'tasks', 'schema'],
    });
    const User = connection.model('User', schema);
    await User.init();
    registry.addResource('Memo', Resource.fromModel(Memo));
    registry.addResource(
      'User',
      Resource.fromModel(User, { scope: true, softDelete: { path: 'deletedAt', scope: true } }),
    );
    app.use(router({ registry }));
    await Promise.all([Note, tasks.model].map((model) => model.create({ _id: 'a' })).concat(Memo.create({ _id: 'm' })));
  });

  it.each([
    ['notes', 'a'],
    ['tasks', 'a'],
    ['memos', 'm'],
  ])('deletes and restores %s', async (path, id) => {
    await api.delete(`/${path}/${id}`);
    expect(idsOf(await api.get(`/${path}?filter[trash]=only`, ADMIN))).toEqual([id]);
    expect(
      (await api.post(`/${path}/${id}/actions/restore`, undefined, ADMIN)).body.data.attributes.deletedAt,
    ).toBeNull();
  });

  it('frees the value of an old row under a partial index, and then refuses the restore', async () => {
    const add = () => api.post('/users', { data: { type: 'users', attributes: { email: 'a@example.test' } } });
    const { insertedId: id } = await connection.collection('users').insertOne({ email: 'a@example.test' });
    expect((await add()).error.code).toBe('duplicate_key');
    await api.delete(`/users/${id}`);
    expect([(await add()).status, (await api.post(`/users/${id}/actions/restore`)).error.code]).toEqual([
      201,
      'duplicate_key',
    ]);
  });

  it.each<[any, any, RegExp]>([
    [Note, { softDelete: 'deletdAt' }, /Did you mean "deletedAt"/],
    [Note, { softDelete: '_id' }, /Date or a Boolean/],
    [Note, { softDelete: { also: [] } }, /needs a "path"/],
    [Note, { softDelete: { path: 'deletedAt', scope: undefined } }, /"scope" must be/],
    [Note, { softDelete: 'deletedAt', actions: { restore: { scope: true, run() {} } } }, /takes the action name/],
    [Note, { softDelete: 'deletedAt', fields: { trash: new Property('_id') } }, /field named "trash"/],
    [Note, { softDelete: 'deletedAt', fields: { deletedAt: { writable: true } } }, /cannot be writable/],
    [Memo, { softDelete: 'deletedAt' }, /must be declared on "Note"/],
  ])('refuses a declaration (case %#)', (model, options, message) => {
    expect(() => Resource.fromModel(model, options)).toThrow(message);
  });
});
