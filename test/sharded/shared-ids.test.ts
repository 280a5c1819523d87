// Under the key { org: 1, _id: 1 }, MongoDB keeps `_id` unique only within a shard.
import { KEY_SOURCES, TENANTS, useTracker } from './tracker';

describe.each(KEY_SOURCES)('with the shard key from $source', ({ schemaOptions }) => {
  describe('two tenants with the same ids', () => {
    const { connection, shards, send, rowsOf } = useTracker(schemaOptions);

    describe.each(TENANTS)('$org', ({ org, other, home }) => {
      test.each([
        ['look', 0],
        ['star', 1],
        ['starAndSave', 1],
        ['starByQuery', 1],
      ])("the action %s uses the caller's row, although the other shard answers first", async (name, stars) => {
        const theirs = await rowsOf(other);
        const { status, body } = await shards.whileSlow(home, () => send(org, 'POST', `/projects/web/actions/${name}`));
        expect([status, body.data?.attributes]).toMatchObject([200, { name: `${org} web`, stars }]);
        expect((await rowsOf(org)).projects).toMatchObject([{ stars: 0 }, { _id: 'web', stars }]);
        expect(await rowsOf(other)).toEqual(theirs);
      });

      test("meta.can and the update scope judge the caller's row", async () => {
        await connection.collection('projects').updateOne({ org, _id: 'web' as any }, { $set: { status: 'frozen' } });
        const { body } = await send(org, 'GET', '/projects/web');
        expect(body.data.meta.can).toMatchObject({ update: false, actions: { star: false } });
        const data = { type: 'projects', id: 'web', attributes: { status: 'open' } };
        expect((await send(org, 'PATCH', '/projects/web', { data })).status).toBe(403);
      });

      test("creating and deleting a project with the other tenant's id touches none of its tasks", async () => {
        await connection.collection('projects').insertOne({ _id: 'secret' as any, org: other });
        await connection.collection('tasks').insertMany([
          { _id: 'cascades' as any, org: other, project: 'secret' },
          { _id: 'unlinks' as any, org: other, mentions: ['secret'] },
        ]);
        const theirs = await rowsOf(other);
        expect((await send(org, 'POST', '/projects', { data: { type: 'projects', id: 'secret' } })).status).toBe(201);
        expect((await send(org, 'DELETE', '/projects/secret')).status).toBe(204);
        expect(await rowsOf(other)).toEqual(theirs);
      });

      test("onDelete acts on the caller's tasks, and the other tenant's do not restrict it", async () => {
        await connection.collection('tasks').insertOne({ _id: 'blocks' as any, org: other, blocker: 'web' });
        const theirs = await rowsOf(other);
        expect((await send(org, 'DELETE', '/projects/web')).status).toBe(204);
        expect(await rowsOf(org)).toMatchObject({ projects: [{ _id: 'app' }], tasks: [{ _id: 'two', mentions: [] }] });
        expect(await rowsOf(other)).toEqual(theirs);
        expect((await send(other, 'DELETE', '/projects/web')).error.code).toBe('delete_restricted');
      });
    });
  });

  describe('a shard key that is select: false', () => {
    const { send, rowsOf } = useTracker(schemaOptions, { type: String, select: false });

    test.each(TENANTS)('$org can update and delete its own rows', async ({ org, other }) => {
      const theirs = await rowsOf(other);
      const data = { type: 'projects', id: 'app', attributes: { name: 'renamed' } };
      expect((await send(org, 'PATCH', '/projects/app', { data })).status).toBe(200);
      expect((await send(org, 'POST', '/projects/app/actions/star')).status).toBe(200);
      expect((await send(org, 'DELETE', '/projects/web')).status).toBe(204);
      expect(await rowsOf(org)).toMatchObject({
        projects: [{ _id: 'app', org, name: 'renamed', stars: 1 }],
        tasks: [{ _id: 'two', org, mentions: [] }],
      });
      expect(await rowsOf(other)).toEqual(theirs);
    });
  });
});
