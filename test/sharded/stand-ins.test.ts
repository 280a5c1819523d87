// A caller of two tenants cannot see a label in one of them, and can see a label with the same id in the other.
import express from 'express';
import { Ref, Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { shard, TENANT_KEY } from './cluster';
import { KEY_SOURCES } from './tracker';

describe.each(KEY_SOURCES)('with the shard key from $source', ({ schemaOptions }) => {
  const connection = useDatabase();
  const Label = connection.model('Label', new Schema({ _id: String, org: String, isSecret: Boolean }, schemaOptions));
  const toLabel = { type: String, ref: 'Label' };
  const Task = connection.model(
    'Task',
    new Schema({ org: String, name: String, main: toLabel, labels: [toLabel], info: { label: String } }, schemaOptions),
  );
  const inBoth = { org: { $in: ['acme', 'zeta'] } };
  const registry = new Registry()
    .addResource('Label', Resource.fromModel(Label, { scope: () => ({ ...inBoth, isSecret: { $ne: true } }) }))
    .addResource(
      'Task',
      Resource.fromModel(Task, { scope: () => inBoth, bulk: true, fields: { inner: new Ref('Label', 'info.label') } }),
    );
  const api = useServer(express().use(router({ registry })));

  const label = (id) => ({ type: 'labels', id });
  const stored = () => connection.collection('tasks').find().toArray();
  const taskIn = async (org, values = {}) =>
    String((await connection.collection('tasks').insertOne({ org, name: 'old', labels: [], ...values })).insertedId);
  const update = (id, members) => api.patch(`/tasks/${id}`, { data: { type: 'tasks', id, ...members } });
  const linkTo = (id) => ({ relationships: { main: { data: label(id) } } });

  beforeAll(() => shard(connection, ['labels', 'tasks'], TENANT_KEY, 'm'));
  beforeEach(async () => {
    await clear(connection);
    await connection.collection('labels').insertMany([
      { _id: 'twin', org: 'acme', isSecret: true },
      { _id: 'twin', org: 'zeta' },
      { _id: 'open', org: 'acme' },
      { _id: 'open', org: 'zeta', isSecret: true },
      { _id: 'far', org: 'zeta' },
    ] as any);
  });

  const holdsTwin = { labels: ['twin'] };
  test.each([
    [
      'a create',
      {},
      () => api.post('/tasks', { data: { type: 'tasks', attributes: { org: 'acme' }, ...linkTo('twin') } }),
    ],
    ['an update', {}, (id) => update(id, linkTo('twin'))],
    ['an attribute that holds the path', {}, (id) => update(id, { attributes: { info: { label: 'twin' } } })],
    [
      'a write by filter',
      {},
      () => api.patch('/tasks?filter=org==acme', { data: { type: 'tasks', ...linkTo('twin') } }),
    ],
    ['adding a member', {}, (id) => api.post(`/tasks/${id}/relationships/labels`, { data: [label('twin')] })],
    [
      'removing a member',
      holdsTwin,
      (id) => api.send('DELETE', `/tasks/${id}/relationships/labels`, { data: [label('twin')] }),
    ],
    ['replacing the members', holdsTwin, (id) => update(id, { relationships: { labels: { data: [] } } })],
    [
      'a move from the other tenant',
      { org: 'zeta', main: 'twin' },
      (id) => update(id, { attributes: { org: 'acme' } }),
    ],
  ])('%s cannot reach the hidden label through the visible one', async (_, values, write) => {
    const id = await taskIn('acme', values);
    const before = await stored();
    const { status, error } = await write(id);
    expect([status, error?.code]).toEqual([409, 'duplicate_key']);
    expect(error.detail).toMatch(/"labels" have the id "twin".* a scope of one tenant/);
    expect(await stored()).toEqual(before);
  });

  test.each([
    ['acme', 'open'],
    ['zeta', 'twin'],
    ['acme', 'far'],
  ])('a task of %s can refer to "%s"', async (org, id) => {
    expect((await update(await taskIn(org), linkTo(id))).status).toBe(200);
    expect(await stored()).toMatchObject([{ main: id }]);
  });

  test('a task that holds the hidden label can still be changed, and pointed elsewhere', async () => {
    const id = await taskIn('acme', { main: 'twin', ...holdsTwin });
    expect((await update(id, { attributes: { name: 'new' }, ...linkTo('open') })).status).toBe(200);
    expect(await stored()).toMatchObject([{ name: 'new', main: 'open', labels: ['twin'] }]);
  });
});
