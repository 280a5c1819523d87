// What a request examines depends on the rows that it is about, and not on how many others there are.
import { Schema, Types } from 'mongoose';
import { Count, Inverse, Resource } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { isFullRun } from '../../support/full-run';
import { idsOf } from '../../support/http';
import { useRouter } from '../relationships/support';

const connection = useDatabase();
const org = new Types.ObjectId();
const to = (ref) => ({ type: Number, ref });
const model = (name, paths, ...indexes) => {
  const schema = new Schema({ _id: Number, org: Schema.Types.ObjectId, ...paths });
  for (const keys of indexes) schema.index({ org: 1, ...keys });
  return connection.model(name, schema);
};
const Person = model('Person', { name: String });
const Project = model('Project', { slug: String, name: String, lead: to('Task'), pinned: [to('Task')] }, { slug: 1 });
const Task = model('Task', { title: String, project: to('Project'), owner: to('Person') }, { project: 1 });

const scope = () => ({ org });
const joinable = { joinable: true };
const api = useRouter({
  Person: Resource.fromModel(Person, { scope }),
  Task: Resource.fromModel(Task, { scope, fields: { owner: joinable } }),
  Project: Resource.fromModel(Project, {
    scope,
    limits: { joinRows: 1500 },
    fields: {
      lead: joinable,
      pinned: joinable,
      tasks: { value: new Inverse('Task', 'project'), joinable: true },
      firstTask: { value: new Inverse('Task', 'project', { one: true }), joinable: true },
      taskCount: new Count('tasks'),
      pinCount: new Count('pinned'),
    },
  }),
});

const range = (from, below) => Array.from({ length: below - from }, (_, index) => from + index);

/** Project 1 has the tasks 1 to 3, and project 2 has task 4. Each later task belongs to a project that is not listed. */
async function addTasks(from, below) {
  const projectOf = (id) => (id <= 3 ? 1 : id === 4 ? 2 : id);
  const titleOf = (id) => (id === 2 ? 'rare' : 'usual');
  await Task.collection.insertMany(
    range(from, below).map((_id): any => ({ _id, org, title: titleOf(_id), project: projectOf(_id), owner: _id })),
  );
  await Person.collection.insertMany(range(from, below).map((_id): any => ({ _id, org, name: 'Ada' })));
}

/** The ids that a request lists, and the keys and rows that the server's profiler saw it examine. */
async function measure(query) {
  const { db } = connection;
  await db
    .collection('system.profile')
    .drop()
    .catch(() => undefined);
  await db.setProfilingLevel('all');
  const response = await api.get(`/projects?fields[projects]=slug&${query}`);
  await db.setProfilingLevel('off');
  expect([query, response.error]).toEqual([query, undefined]);
  const entries = await db.collection('system.profile').find().toArray();
  const examined = entries.reduce(
    (sum, { docsExamined = 0, keysExamined = 0 }) => sum + docsExamined + keysExamined,
    0,
  );
  return { query, ids: idsOf(response).join(), examined };
}

const REQUESTS: [query: string, ids: string, mostExamined?: number][] = [
  ['sort=taskCount', '2,1'],
  ['sort=-firstTask.title,id', '1,2'],
  ['filter=id==1;taskCount>1', '1'],
  ['filter=taskCount<2;id=in=(1,2)', '2'],
  ['filter=name==Web;taskCount>1', '1'],
  ['filter=lead==4;taskCount==1', '2'],
  ['filter=(id==1;taskCount==1),(id==2;taskCount==1)', '2'],
  ['filter=id==1;pinCount==2', '1'],
  ['filter=id=in=(1,2);tasks.title==rare', '1'],
  ['filter=slug==web;tasks.title==rare', '1'],
  ['filter=id==2;tasks==null', ''],
  ['filter=id==1;lead.title==usual', ''],
  ['filter=id==1;pinned.title==usual', '1'],
  ['filter=id==1;firstTask.title==usual', '1'],
  ['filter=id==2;tasks.owner.name==Ada', '2'],
  ['filter=id==2;(slug==none,lead.title!=rare)', '2'],
  // No index serves `name`, so the join is tried first, up to 1,001 rows.
  ['filter=name==App;tasks.title==usual', '2', 2100],
];

it('examines no more when the related rows grow', async () => {
  await Project.create([
    { _id: 1, org, slug: 'web', name: 'Web', lead: 2, pinned: [1, 2] },
    { _id: 2, org, slug: 'app', name: 'App', lead: 4, pinned: [] },
  ]);
  let stored = 1;
  for (const size of isFullRun ? [20_000, 200_000] : [3000]) {
    await addTasks(stored, (stored = size));
    for (const [query, ids, most = 50] of REQUESTS) {
      const measured = await measure(query);
      expect(measured).toMatchObject({ query, ids });
      expect({ ...measured, isFlat: measured.examined > 0 && measured.examined <= most }).toEqual({
        ...measured,
        isFlat: true,
      });
    }
  }
  expect((await api.get('/projects?filter=taskCount>1')).error.meta.limit_name).toBe('joinRows');
}, 300_000);
