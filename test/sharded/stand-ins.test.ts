// A caller of two tenants cannot see a label in one of them, and can see a label with the same id in the other.
import express from 'express';
import { Ref, Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, commandsDuring, useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { shard, TENANT_KEY } from './cluster';
import { KEY_SOURCES } from './tracker';

const OWNERS = KEY_SOURCES.flatMap((source) => [true, false].map((isSharded) => ({ ...source, isSharded })));

describe.each(OWNERS)(
  'with the shard key from $source, and sharded tasks: $isSharded',
  ({ schemaOptions, isSharded }) => {
    const connection = useDatabase();
    const Label = connection.model(
      'Label',
      new Schema({ _id: String, org: String, isSecret: Boolean, deletedAt: Date }, schemaOptions),
    );
    const toLabel = { type: String, ref: 'Label' };
    const taskPaths = { org: String, name: String, main: toLabel, labels: [toLabel], info: { label: String } };
    const Task = connection.model('Task', new Schema(taskPaths, isSharded ? schemaOptions : {}));
    const inBoth = { org: { $in: ['acme', 'zeta'] } };
    const serve = (labelScope, taskOptions = {}, labelOptions: object = { softDelete: 'deletedAt' }) => {
      const fields = { inner: new Ref('Label', 'info.label') };
      const registry = new Registry()
        .addResource('Label', Resource.fromModel(Label, { scope: () => labelScope, ...labelOptions }))
        .addResource('Task', Resource.fromModel(Task, { scope: () => inBoth, bulk: true, fields, ...taskOptions }));
      return useServer(express().use(router({ registry })));
    };
    const notSecret = { ...inBoth, isSecret: { $ne: true } };
    const api = serve(notSecret);

    const label = (id) => ({ type: 'labels', id });
    const stored = () => connection.collection('tasks').find().toArray();
    const taskIn = async (org, values = {}) =>
      String((await connection.collection('tasks').insertOne({ org, name: 'old', labels: [], ...values })).insertedId);
    const update = (id, members, server = api) =>
      server.patch(`/tasks/${id}`, { data: { type: 'tasks', id, ...members } });
    const linkTo = (id) => ({ relationships: { main: { data: id && label(id) } } });

    beforeAll(() => shard(connection, isSharded ? ['labels', 'tasks'] : ['labels'], TENANT_KEY, 'm'));
    beforeEach(async () => {
      await clear(connection);
      await connection.collection('labels').insertMany([
        { _id: 'twin', org: 'acme', isSecret: true },
        { _id: 'twin', org: 'zeta' },
        { _id: 'open', org: 'acme' },
        { _id: 'open', org: 'zeta', isSecret: true },
        { _id: 'trashed', org: 'acme', deletedAt: new Date() },
        { _id: 'trashed', org: 'zeta' },
        { _id: 'far', org: 'zeta' },
      ] as any);
    });

    const onlyZeta = serve({ org: 'zeta' });
    const holdsTwin = { labels: ['twin'] };
    const linkage = (id) => `/tasks/${id}/relationships/labels`;
    const newTask = { type: 'tasks', attributes: { org: 'acme' }, ...linkTo('twin') };
    test.each([
      ['a create', {}, () => api.post('/tasks', { data: newTask })],
      ['an update', {}, (id) => update(id, linkTo('twin'))],
      ['a link to a label in the trash', {}, (id) => update(id, linkTo('trashed'))],
      ["a caller who sees only the other tenant's labels", {}, (id) => update(id, linkTo('twin'), onlyZeta)],
      ['an attribute that holds the path', {}, (id) => update(id, { attributes: { info: { label: 'twin' } } })],
      ['a write by filter', {}, () => api.patch('/tasks?filter=org==acme', { data: newTask })],
      ['adding a member', {}, (id) => api.post(linkage(id), { data: [label('twin')] })],
      ['removing a member', holdsTwin, (id) => api.send('DELETE', linkage(id), { data: [label('twin')] })],
      ['replacing the members', holdsTwin, (id) => update(id, { relationships: { labels: { data: [] } } })],
      ['emptying a to-one', { main: 'twin' }, (id) => update(id, linkTo(null))],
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
      expect(error.detail).toMatch(/a scope of one tenant/);
      expect(error.detail).not.toMatch(/twin|trashed|label/);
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

    const hooked = serve(notSecret, { beforeSave: (task) => void (task.main = 'twin') });
    test('a hook can refer to the hidden label', async () => {
      expect((await update(await taskIn('acme'), { attributes: { name: 'new' } }, hooked)).status).toBe(200);
      expect(await stored()).toMatchObject([{ main: 'twin' }]);
    });

    const scopes = [{ org: 'acme' }, { org: { $eq: 'acme' } }, { $and: [{ org: { $in: ['acme'] } }] }, true];
    const cheap = scopes.map((scope) => [JSON.stringify(scope), serve(scope, {}, {})] as const);
    test.each(cheap)('the scope %s reads the label only once', async (_, server) => {
      const id = await taskIn('acme');
      const commands = await commandsDuring(connection, () => update(id, linkTo('open'), server));
      expect(await stored()).toMatchObject([{ main: 'open' }]);
      expect(commands.filter((each) => JSON.stringify(each).includes('"find":"labels"'))).toHaveLength(1);
    });
  },
);
