// With many related rows, a sort looks each row's up, and the rest of a filter narrows a join.
import { commandsDuring } from '../support/database';
import { idsOf } from '../support/http';
import { strategiesIn } from '../integration/joins/newsroom';
import { KEY_SOURCES, TENANTS, useTracker } from './tracker';

describe.each(KEY_SOURCES)('with the shard key from $source', ({ schemaOptions }) => {
  const { connection, shards, send } = useTracker(schemaOptions);
  const tasksOf = (org, project) => Array.from({ length: 40 }, (_, index) => ({ _id: `more${index}`, org, project }));

  describe.each([
    ['sort=-taskCount', { acme: ['web', 'app'], zeta: ['app', 'web'] }, ['$lookup']],
    ['filter=id==web;taskCount>1', { acme: ['web'], zeta: [] }, []],
    ['filter=id==web;tasks.status==null', { acme: ['web'], zeta: [] }, []],
  ])('%s', (query, ids, strategies) => {
    test.each(TENANTS)("reads only $org's rows, on its shard", async ({ org, home }) => {
      await connection.collection<any>('tasks').insertMany([...tasksOf('acme', 'web'), ...tasksOf('zeta', 'app')]);
      const list = async () => expect(idsOf(await send(org, 'GET', `/projects?${query}`))).toEqual(ids[org]);
      expect(strategiesIn(await commandsDuring(connection, list))).toEqual(strategies);
      expect(await shards.commandsDuring(list)).toEqual({ [home]: expect.any(Array) });
    });
  });
});
