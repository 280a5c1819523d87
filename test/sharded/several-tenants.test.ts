// A caller who belongs to two tenants can read both of the rows that share an id.
import express from 'express';
import { Count, Inverse, Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { shard, TENANT_KEY } from './cluster';
import { KEY_SOURCES } from './tracker';

const ID_KINDS = [
  { kind: 'text', idType: String, shared: ['web', 'app'] },
  { kind: 'number', idType: Number, shared: [1, 2] },
];
const CASES = KEY_SOURCES.flatMap((source) => ID_KINDS.map((ids) => ({ ...source, ...ids })));

describe.each(CASES)('$kind ids, with the shard key from $source', ({ schemaOptions, idType, shared }) => {
  const connection = useDatabase();
  const Project = connection.model('Project', new Schema({ _id: idType, org: String, name: String }, schemaOptions));
  const Task = connection.model(
    'Task',
    new Schema({ org: String, project: { type: idType, ref: 'Project' } }, schemaOptions),
  );
  // The caller runs acme, and may only look at zeta.
  const inBoth = () => ({ org: { $in: ['acme', 'zeta'] } });
  const inAcme = () => ({ org: 'acme' });
  const common = {
    operations: ['read', 'update', 'delete'],
    scope: { all: inBoth, read: true, update: inAcme, delete: inAcme },
  } as const;
  const serve = (options) => {
    const registry = new Registry()
      .addResource('Project', Resource.fromModel(Project, { ...common, ...options }))
      .addResource('Task', Resource.fromModel(Task, common));
    return useServer(express().use(router({ registry })));
  };
  const plain = serve({ bulk: true });
  const ruled = serve({
    fields: {
      tasks: new Inverse('Task', 'project'),
      taskCount: { value: new Count('tasks'), readableWhere: inAcme },
    },
  });

  const byName = serve({ bulk: true, scope: { ...common.scope, delete: () => ({ name: /^acme/ }) } });

  const rows = ['acme', 'zeta'].flatMap((org) => shared.map((_id) => ({ _id, org, name: `${org} ${_id}` })));
  const stored = () => connection.collection('projects').find().sort({ name: 1 }).toArray();
  const rename = { data: { type: 'projects', attributes: { name: 'renamed' } } };

  beforeAll(() => shard(connection, ['projects', 'tasks'], TENANT_KEY, 'm'));
  beforeEach(async () => {
    await clear(connection);
    await connection.collection('projects').insertMany(structuredClone(rows) as any);
  });

  test.each([
    ['PATCH', rename],
    ['DELETE', undefined],
  ])("a %s by filter is not allowed by the other tenant's rows with those ids", async (method, body) => {
    const before = await stored();
    const { status, error } = await plain.send(method, '/projects?filter=org==zeta', body);
    expect([status, error?.code]).toEqual([403, 'outside_scope']);
    expect(await stored()).toEqual(before);
  });

  test("rows too large to send for judging are not judged by the other tenant's", async () => {
    await connection.collection('projects').updateMany({ org: 'zeta' }, { $set: { name: 'z'.repeat(4_100_000) } });
    const { status, error } = await byName.send('DELETE', '/projects?filter=org==zeta');
    expect([status, error?.code]).toEqual([409, 'duplicate_key']);
    expect(await connection.collection('projects').countDocuments()).toBe(4);
  });

  test("a PATCH by filter changes only the named tenant's rows", async () => {
    const { body } = await plain.patch('/projects?filter=org==acme', rename);
    expect(body.meta.count).toBe(2);
    expect((await stored()).filter(({ name }) => name === 'renamed')).toMatchObject([{ org: 'acme' }, { org: 'acme' }]);
  });

  test("a field is not opened by the other tenant's row, even where only the id is loaded", async () => {
    const countsIn = async (org) =>
      (await ruled.get(`/projects?filter=org==${org}&fields[projects]=taskCount`)).body.data.map(
        ({ attributes }) => attributes?.taskCount,
      );
    expect(await countsIn('acme')).toEqual([0, 0]);
    expect(await countsIn('zeta')).toEqual([undefined, undefined]);
  });

  test.each([
    ['GET', '/projects', undefined],
    ['GET', `/projects/${shared[0]}`, undefined],
    ['PATCH', `/projects/${shared[0]}`, { data: { ...rename.data, id: String(shared[0]) } }],
    ['DELETE', `/projects/${shared[0]}`, undefined],
    ['PATCH', `/projects?filter=id==${shared[0]}`, rename],
  ])('%s %s is refused, since one id would stand for two rows', async (method, url, body) => {
    const before = await stored();
    const { status, error } = await plain.send(method, url, body);
    expect([status, error?.code]).toEqual([409, 'duplicate_key']);
    expect(error.detail).toMatch(/^Two resources of type "projects" that you can read have the id /);
    expect(await stored()).toEqual(before);
  });

  test.each(['include', 'related'])("a task's project is refused where both rows are visible (%s)", async (way) => {
    const { insertedId } = await connection.collection('tasks').insertOne({ org: 'zeta', project: shared[0] });
    const { status, error } = await plain.get(`/tasks/${insertedId}${way === 'include' ? '?include=' : '/'}project`);
    expect([status, error?.code]).toEqual([409, 'duplicate_key']);
  });

  test('a list of one tenant shows its own rows', async () => {
    const { body } = await plain.get('/projects?filter=org==zeta');
    expect(body.data.map(({ attributes }) => attributes.name).sort()).toEqual(shared.map((id) => `zeta ${id}`).sort());
  });
});
