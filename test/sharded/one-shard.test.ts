// Where the scope or the row gives the shard key, a request needs only its tenant's shard.
import { ATOMIC } from '../support/http';
import { KEY_SOURCES, TENANTS, useTracker } from './tracker';

const project = (id) => ({ type: 'projects', id });
const newTask = { type: 'tasks', attributes: { name: 'new' }, relationships: { project: { data: project('web') } } };
const renamed = { ...project('web'), attributes: { name: 'renamed' } };
const batch = {
  'atomic:operations': [
    { op: 'update', data: renamed },
    { op: 'add', data: { ...newTask, id: 'three' } },
  ],
};

/** Every resource in these answers has `meta.can`. */
const REQUESTS: [name: string, status: number, method: string, url: string, body?: object, headers?: object][] = [
  ['a list with its total', 200, 'GET', '/tasks?page[size]=1'],
  ['a read with meta.can', 200, 'GET', '/tasks/one'],
  ['an include', 200, 'GET', '/projects?include=tasks.mentions'],
  ['a related URL', 200, 'GET', '/projects/web/tasks'],
  ['a Count', 200, 'GET', '/projects?fields[projects]=taskCount'],
  ['a filter on a Count', 200, 'GET', '/projects?filter=taskCount>0'],
  ['a sort by a Count', 200, 'GET', '/projects?sort=-taskCount'],
  ['a filter through a relationship', 200, 'GET', '/tasks?filter=project.status==open'],
  ['a sort through a relationship', 200, 'GET', '/tasks?sort=project.name'],
  ['groups', 200, 'GET', '/tasks?groupBy=status'],
  ['a create', 201, 'POST', '/tasks', { data: { ...newTask, id: 'three' } }],
  ['an update', 200, 'PATCH', '/projects/web', { data: renamed }],
  ['a write to a relationship URL', 204, 'POST', '/tasks/one/relationships/mentions', { data: [project('app')] }],
  ['a delete', 204, 'DELETE', '/tasks/one'],
  ['a delete with onDelete', 204, 'DELETE', '/projects/web'],
  ['an action', 200, 'POST', '/projects/web/actions/star'],
  ['an action that changes nothing', 200, 'POST', '/projects/web/actions/look'],
  ['an action that writes with a query', 200, 'POST', '/projects/web/actions/starByQuery'],
  ['a batch', 200, 'POST', '/operations', batch, { 'Content-Type': ATOMIC }],
];

describe.each(KEY_SOURCES)('with the shard key from $source', ({ schemaOptions }) => {
  const { connection, shards, send, reset } = useTracker(schemaOptions);

  describe.each(REQUESTS)('%s', (_name, status, ...request) => {
    test("reaches only the tenant's shard", async () => {
      const { org, home } = TENANTS[1];
      // The first request may ask once for a collection's options and indexes.
      await send(org, ...request);
      await reset();
      const seen = await shards.commandsDuring(async () => expect((await send(org, ...request)).status).toBe(status));
      expect(seen).toEqual({ [home]: expect.any(Array) });
    });

    test("gets the same answer while the other tenant's shard is down", async () => {
      const { org, away } = TENANTS[0];
      const { text } = await send(org, ...request);
      await reset();
      expect(await shards.whileDown(away, () => send(org, ...request))).toMatchObject({ status, text });
    });
  });

  test('a query without the tenant reaches both shards, and fails when one is down', async () => {
    const findWeb = () => connection.models.Project.find({ _id: 'web' }).exec();
    expect(Object.keys(await shards.commandsDuring(findWeb))).toEqual(['first', 'second']);
    await expect(shards.whileDown('second', findWeb)).rejects.toThrow(/failCommand/);
  });
});
