// Some reads choose their rows first and match them up afterwards. Another tenant's row with the same id must not take a row's place.
import { Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { shard, TENANT_KEY } from './cluster';

const ORGS = ['acme', 'zeta'];
const connection = useDatabase();
const schemaOf = (paths) => new Schema({ _id: String, org: String, name: String, ...paths }, { shardKey: TENANT_KEY });
const Project = connection.model('Project', schemaOf({}));
const Task = connection.model(
  'Task',
  schemaOf({
    project: { type: String, ref: 'Project' },
    place: { type: { type: String, enum: ['Point'] }, coordinates: [Number] },
  }).index({ place: '2dsphere' }),
);
let hiddenOrg: string;
const Note = connection.model(
  'Note',
  schemaOf({ pay: Number }).post('find', (notes: any[]) => {
    const hidden = notes.findIndex(({ org }) => org === hiddenOrg);
    if (hidden >= 0) notes.splice(hidden, 1);
  }),
);

const inBoth = () => ({ org: { $in: ORGS } });
const serve = (projectOptions, taskOptions) => {
  const registry = new Registry()
    .addResource('Project', Resource.fromModel(Project, projectOptions))
    .addResource(
      'Task',
      Resource.fromModel(Task, { bulk: true, fields: { project: { joinable: true } }, ...taskOptions }),
    )
    .addResource(
      'Note',
      Resource.fromModel(Note, { scope: inBoth, fields: { pay: { readableWhere: () => ({ org: 'acme' }) } } }),
    );
  return useServer(router({ registry }));
};
const both = serve({ scope: inBoth }, { scope: inBoth });
const underParent = serve({ scope: (req) => ({ org: req.headers['x-org'] }) }, { parent: 'project' });

const NEAR = 'place=near=(1,1,1000)';
const orgsIn = (name) => connection.collection(name).distinct('org');
const otherThan = (org) => ORGS.filter((each) => each !== org);

beforeAll(async () => {
  await Task.init();
  await shard(connection, ['projects', 'tasks', 'notes'], TENANT_KEY, 'm');
});
beforeEach(async () => {
  await clear(connection);
  const place = { type: 'Point', coordinates: [1, 1] };
  for (const org of ORGS) {
    await Project.create({ _id: 'web', org });
    await Task.create(['one', 'two'].map((_id) => ({ _id, org, project: 'web', place })));
    await Note.create({ _id: 'memo', org, pay: 100 });
  }
});

describe.each(ORGS)('for %s', (org) => {
  test.each(['sort=project.name', `filter=${NEAR}`])('%s shows no row of a hidden parent', async (query) => {
    const { body } = await underParent.get(`/tasks?${query}`, { 'X-Org': org });
    expect(body.data.map(({ attributes }) => attributes.org)).toEqual([org, org]);
  });

  test('a DELETE by distance takes only the rows that its filter matches', async () => {
    const { body } = await both.send('DELETE', `/tasks?filter=org==${org};${NEAR}`);
    expect(body.meta.count).toBe(2);
    expect(await orgsIn('tasks')).toEqual(otherThan(org));
  });

  test('the row that middleware lets through is judged and deleted as itself', async () => {
    [hiddenOrg] = otherThan(org);
    const { attributes } = (await both.get('/notes/memo')).body.data;
    expect([attributes.org, attributes.pay]).toEqual([org, org === 'acme' ? 100 : undefined]);
    expect((await both.send('DELETE', '/notes/memo')).status).toBe(204);
    expect(await orgsIn('notes')).toEqual([hiddenOrg]);
  });
});

test.each(['sort=project.name', `filter=${NEAR}`])(
  '%s is refused where it matches both rows of an id',
  async (query) => {
    expect((await both.get(`/tasks?fields[tasks]=name&${query}`)).error?.code).toBe('duplicate_key');
  },
);
