// A read that fails for a known cause names it.
import express from 'express';
import { Schema } from 'mongoose';
import { Count, filter, include, Inverse, Registry, Resource, router, select, sort } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const connection = useDatabase();
const failures: any[] = [];
const app = express();
const api = useServer(app);
afterEach(() => expect(failures.splice(0)).toEqual([]));

let mounts = 0;
function mount(resources, options = {}) {
  const registry = new Registry();
  for (const [name, resource] of Object.entries<any>(resources)) registry.addResource(name, resource);
  app.use(`/${++mounts}`, router({ registry, onError: (error) => failures.push(error), ...options }));
  return `/${mounts}`;
}

const Project = connection.model(
  'Project',
  new Schema({ _id: Number, org: Number, lead: { type: Number, ref: 'Task' } }),
);
const Task = connection.model(
  'Task',
  new Schema({ _id: Number, size: Number, deletedAt: Date, project: { type: Number, ref: 'Project' } }),
);
beforeAll(() =>
  Promise.all([Project.create({ _id: 1, org: 1, lead: 1 }), Task.create({ _id: 1, size: 1, project: 1 })]),
);

function tracker(project = {}, task = {}, options = {}) {
  const fields: any = {
    lead: { joinable: true, groupable: true },
    tasks: { value: new Inverse('Task', 'project'), joinable: true },
    taskCount: new Count('tasks'),
  };
  const Projects = Resource.fromModel(Project, { scope: true, fields, ...project });
  return mount({ Project: Projects, Task: Resource.fromModel(Task, { scope: true, ...task }) }, options);
}

const READS_OF_TASKS = [
  'tasks?',
  'projects/1/tasks?',
  'projects/1/relationships/tasks?',
  'projects?fields[projects]=lead',
  'projects?fields[projects]=&include=tasks',
  'projects?fields[projects]=taskCount',
  'projects?groupBy=lead',
  ...[
    'filter=taskCount>0',
    'filter=tasks.size==1',
    'filter=lead.size==1',
    'filter=id==1;taskCount>0',
    'sort=taskCount',
    'sort=lead.size',
  ].map((query) => `projects?fields[projects]=&${query}`),
];

describe('a parameter that a query handler cannot cast', () => {
  const bySize = (transaction) => {
    const size = transaction.param('taskSize');
    transaction.subscribe('tasks', 'query', (_view, query) => void query.where({ size }));
  };
  const root = tracker({}, {}, { filters: [bySize, filter(), sort(), select(), include()] });

  it.each(READS_OF_TASKS)('is 400 for %s', async (url) => {
    expect((await api.get(`${root}/${url}&taskSize=1`)).status).toBe(200);
    const { error } = await api.get(`${root}/${url}&taskSize=big`);
    expect(error).toMatchObject({ status: '400', code: 'value_type_mismatch', source: { parameter: 'taskSize' } });
  });
});

describe('a rule with a misspelt path', () => {
  const misspelt = () => ({ szie: 1 });
  async function expectLogged(request, rule) {
    expect((await request).status).toBe(500);
    const [{ message, stack }] = failures.splice(0);
    for (const text of [message, stack]) expect(text).toMatch(new RegExp(`${rule} of "tasks" .* Task: .*szie`));
  }

  const unreadable = tracker({}, { scope: misspelt });
  it.each(READS_OF_TASKS)('is named in the log for %s', (url) =>
    expectLogged(api.get(`${unreadable}/${url}`), 'read scope'),
  );

  it.each(
    [
      ['update scope', { scope: { read: true, update: misspelt } }, 'PATCH', '/1', { id: '1' }],
      ['create scope', { scope: { read: true, create: misspelt } }, 'POST', '', { id: '2' }],
      ['delete scope', { scope: { read: true, delete: misspelt } }, 'DELETE', '/1'],
      ['"size" field scope', { fields: { size: { readableWhere: misspelt } } }, 'GET', '/1'],
      ['softDelete scope', { softDelete: { path: 'deletedAt', scope: misspelt } }, 'GET', '?filter[trash]=with'],
    ].map(([rule, options, method, url, data]) => ({ rule, options, method, url, data })),
  )('is named as the $rule', ({ rule, options, method, url, data }: any) => {
    const body = data && { data: { type: 'tasks', ...data, attributes: { size: 2 } } };
    return expectLogged(api.send(method, `${tracker({}, { clientIds: true, ...options })}/tasks${url}`, body), rule);
  });

  it('is named with the resource that it does not fit, where two share it', async () => {
    const scope = () => ({ org: 1 });
    expect((await api.get(`${tracker({ scope }, { scope })}/projects`)).status).toBe(500);
    expect(failures.splice(0)[0].message).toMatch(/read scope of "tasks" .* Task: .*org/);
  });
});

describe('what the database cannot run', () => {
  const schema = (options = {}) =>
    new Schema(
      { name: { type: String, text: true }, spot: { type: { type: String }, coordinates: [Number] } },
      options,
    ).index({ spot: '2dsphere' });
  const shops = (Model) =>
    mount({ Shop: Resource.fromModel(Model, { scope: true, type: 'shops', fields: { name: { groupable: true } } }) });
  const unbuilt = { autoCreate: false, autoIndex: false };
  const Shop = connection.model('Shop', schema());
  const view = shops(connection.model('OpenShop', schema(unbuilt), 'open'));
  const strict = shops(useDatabase({ serverApi: { version: '1', strict: true } }).model('Shop', schema(unbuilt)));
  beforeAll(async () => {
    await Shop.create({ name: 'tea', spot: { type: 'Point', coordinates: [0, 0] } });
    await connection.db.createCollection('open', { viewOn: 'shops', pipeline: [{ $match: { name: { $ne: '' } } }] });
  });

  describe.each(['', '&sort=name', '&groupBy=name'])('in a request with "%s"', (more) => {
    it.each([
      ['=near= on a view', `${view}/shops?filter=spot=near=(0,0)`, /stored in a view/],
      ['a search on a view', `${view}/shops?filter[search]=tea`, /a view cannot have/],
      ['a search under the strict Stable API', `${strict}/shops?filter[search]=tea`, /strict Stable API/],
    ])('is a 400 for %s', async (_, url, cause) => {
      expect((await api.get(url + more)).error).toMatchObject({ status: '400', detail: expect.stringMatching(cause) });
    });
  });

  it('does not include =within= on a view', async () => {
    expect((await api.get(`${view}/shops?filter=spot=within=(0,0,10)`)).body.data).toHaveLength(1);
  });
});
