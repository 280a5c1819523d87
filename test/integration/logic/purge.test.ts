// Reading one deleted row, and erasing it for good.
import express from 'express';
import { Ref, Registry, Resource, router } from 'jsonapify-ts';
import { clear, dump, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const model = (name, paths): any =>
  connection.model(name, new connection.base.Schema({ _id: String, deletedAt: Date, ...paths }));
const Project = model('Project', { team: String, isPrivate: Boolean, isOnHold: Boolean, isLocked: Boolean });
const Task = model('Task', { project: String });
const Step = model('Step', { task: String });
const Invoice = model('Invoice', { project: String });
const Bookmark = model('Bookmark', { project: String });
const told: any[] = [];
const afterRemove = (_, { id, cause }) => void told.push([id, cause]);
const not = (path) => (req) => !req.headers['x-guest'] && { [path]: { $ne: true } };
const referring = (source, name, target, onDelete) =>
  Resource.fromModel(source, {
    softDelete: 'deletedAt',
    afterRemove,
    fields: { [name]: new Ref(target, name, { onDelete }) },
  });
const projects = (more = {}) =>
  Resource.fromModel(Project, {
    scope: { all: () => ({ team: 'ours' }), read: true, update: true, delete: not('isLocked') },
    softDelete: { path: 'deletedAt', scope: not('isPrivate'), purge: not('isOnHold') },
    permissions: true,
    afterRemove,
    ...more,
  });
const registry = new Registry()
  .addResource('Project', projects())
  .addResource('Task', referring(Task, 'project', 'Project', 'cascade'))
  .addResource('Step', referring(Step, 'task', 'Task', 'cascade'))
  .addResource('Invoice', referring(Invoice, 'project', 'Project', 'restrict'))
  .addResource('Bookmark', referring(Bookmark, 'project', 'Project', 'unlink'));
const served = router({ registry });
const api = useServer(express().use(served));
const deletedAt = new Date();
const purge = (id, headers?) => api.post(`/projects/${id}/actions/purge`, undefined, headers);

beforeEach(async () => {
  told.length = 0;
  await clear(connection);
  const kinds = {
    gone: {},
    live: { deletedAt: null },
    theirs: { team: 'theirs' },
    private: { isPrivate: true },
    held: { isOnHold: true },
    locked: { isLocked: true },
  };
  await Project.create(Object.entries(kinds).map(([_id, values]) => ({ _id, team: 'ours', deletedAt, ...values })));
});

describe('a read with filter[trash]', () => {
  it.each([
    ['gone', 'with', 200],
    ['live', 'with', 200],
    ['live', 'only', 404],
    ['theirs', 'with', 404],
    ['private', 'with', 404],
    ['gone', 'all', 400],
  ])('of %s, with "%s", is %d', async (id, trash, status) => {
    expect((await api.get(`/projects/${id}?filter[trash]=${trash}`)).status).toBe(status);
  });

  it('needs a trash, and is for reads alone', async () => {
    const url = '/projects/gone?filter[trash]=with';
    const answers = [
      api.get('/projects/gone'),
      api.get(url, { 'X-Guest': '1' }),
      api.delete(url),
      api.patch(url, { data: { type: 'projects', id: 'gone' } }),
    ];
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([404, 403, 400, 400]);
  });

  it('says who may purge, and gives the ETag that a purge takes', async () => {
    const read = (id) => api.get(`/projects/${id}?filter[trash]=with`);
    const answers = await Promise.all(['gone', 'live', 'held', 'locked'].map(read));
    expect(answers.map(({ body }) => body.data.meta.can.actions.purge)).toEqual([true, false, false, false]);
    expect((await purge('gone', { 'If-Match': '"old"' })).status).toBe(412);
    expect((await purge('gone', { 'If-Match': answers[0].headers.etag })).status).toBe(204);
  });
});

describe('a purge', () => {
  it.each([
    ['live', 404],
    ['theirs', 404],
    ['private', 404],
    ['missing', 404],
    ['held', 403],
    ['locked', 403],
  ])('of %s is %d', async (id, status) => {
    const before = await dump(connection);
    expect([(await purge(id)).status, await dump(connection)]).toEqual([status, before]);
  });

  it('needs a preflight from another site', async () => {
    expect((await purge('gone', { 'Sec-Fetch-Site': 'cross-site' })).status).toBe(415);
  });

  it('erases the row and all that cascades from it, in the trash or not, and unlinks the rest', async () => {
    await Task.create([
      { _id: 't1', project: 'gone' },
      { _id: 't2', project: 'gone', deletedAt },
      { _id: 't3', project: 'live' },
    ]);
    await Step.create({ _id: 's', task: 't2', deletedAt });
    await Bookmark.create({ _id: 'b', project: 'gone', deletedAt });
    expect((await purge('gone')).status).toBe(204);
    expect([await Project.exists({ _id: 'gone' }), await Task.distinct('_id'), await Step.distinct('_id')]).toEqual([
      null,
      ['t3'],
      [],
    ]);
    expect((await Bookmark.findById('b')).project).toBeFalsy();
    expect(Object.fromEntries(told)).toEqual({ gone: 'purge', t1: 'cascade', t2: 'cascade', s: 'cascade' });
    expect(told).toHaveLength(4);
  });

  it('is restricted by a referrer in the trash', async () => {
    await Invoice.create({ _id: 'i', project: 'gone', deletedAt });
    expect((await purge('gone')).error.code).toBe('delete_restricted');
  });

  it('exists only where it is declared', async () => {
    await Task.create({ _id: 't', deletedAt });
    expect([
      (await fetch(`${api.origin}/tasks/t/actions/purge`, { method: 'POST' })).status,
      await Task.countDocuments(),
    ]).toEqual([404, 1]);
  });

  it("has the client's calls", async () => {
    const { projects }: any = served.as({ headers: {} } as any);
    expect((await projects.read('gone', { trash: 'with' })).id).toBe('gone');
    await projects.actions.purge('gone');
    expect(await Project.exists({ _id: 'gone' })).toBeNull();
  });

  it('takes its name only from a type that declares it', () => {
    const actions = { purge: { scope: true, run: () => undefined } };
    const add = (more) => () => new Registry().addResource('Project', projects({ actions, ...more }));
    expect(add({})).toThrow(/takes the action name "purge"/);
    expect(add({ softDelete: 'deletedAt' })).not.toThrow();
  });
});
