// Projects and tasks of two tenants, each tenant on a shard of its own, with the same ids in both.
import express from 'express';
import { Count, Inverse, Registry, Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { clear, useDatabase } from '../support/database';
import { useServer } from '../support/http';
import { shard, TENANT_KEY, useShards } from './cluster';

export const TENANTS = [
  { org: 'acme', home: 'first', other: 'zeta', away: 'second' },
  { org: 'zeta', home: 'second', other: 'acme', away: 'first' },
];

/** The library learns the shard key from the schema, or else has to ask the collection. */
export const KEY_SOURCES = [
  { source: 'the schema', schemaOptions: { shardKey: TENANT_KEY } },
  { source: 'the collection alone', schemaOptions: {} },
];

const toProject = { type: String, ref: 'Project' };
const orgOf = (req) => req.headers['x-org'];

function defineResources({ Project, Task }) {
  const perTenant = {
    except: ['org'],
    clientIds: true,
    // The library needs a query to test a condition on text, so `meta.can` sends one.
    permissions: true,
    scope: {
      all: (req) => ({ org: orgOf(req) }),
      read: true,
      create: true,
      update: () => ({ status: { $ne: 'frozen' } }),
      delete: true,
    },
    beforeSave(row, { req, action }) {
      if (action === 'create') row.org = orgOf(req);
    },
  };
  const scope = () => ({ status: 'open' });
  const projects = Resource.fromModel(Project, {
    ...perTenant,
    fields: { tasks: { value: new Inverse('Task', 'project'), joinable: true }, taskCount: new Count('tasks') },
    actions: {
      look: { scope, run: () => undefined },
      star: { scope, run: (project) => void project.stars++ },
      starAndSave: { scope, run: async (project) => void (await project.set('stars', project.stars + 1).save()) },
      starByQuery: {
        scope,
        async run({ _id }, { req, session }) {
          await Project.updateOne({ _id, org: orgOf(req) }, { $inc: { stars: 1 } }, { session });
        },
      },
    },
  });
  const tasks = Resource.fromModel(Task, {
    ...perTenant,
    fields: {
      status: { groupable: true },
      project: { onDelete: 'cascade', joinable: true },
      mentions: { onDelete: 'unlink' },
      blocker: { onDelete: 'restrict' },
    },
  });
  return new Registry().addResource('Project', projects).addResource('Task', tasks);
}

const projectsOf = (org) =>
  ['web', 'app'].map((_id) => ({ _id, org, name: `${org} ${_id}`, status: 'open', stars: 0 }));
const tasksOf = (org) => [
  { _id: 'one', org, name: `${org} one`, status: 'open', project: 'web', mentions: [] },
  { _id: 'two', org, name: `${org} two`, status: 'frozen', project: 'app', mentions: ['web'] },
];

/** `orgPath` is the schema's definition of the tenant. */
export function useTracker(schemaOptions, orgPath: any = String) {
  const connection = useDatabase();
  const common = { _id: String, org: orgPath, name: String, status: String };
  const references = { project: toProject, mentions: [toProject], blocker: toProject };
  const Project = connection.model('Project', new Schema({ ...common, stars: Number }, schemaOptions));
  const Task = connection.model(
    'Task',
    new Schema({ ...common, ...references }, schemaOptions).index({ org: 1, project: 1 }),
  );
  const registry = defineResources({ Project, Task });
  const server = useServer(express().use(router({ registry, onError: () => undefined })));

  beforeAll(() => shard(connection, ['projects', 'tasks'], TENANT_KEY, 'm'));
  async function reset() {
    await clear(connection);
    await connection.collection('projects').insertMany(TENANTS.flatMap<any>(({ org }) => projectsOf(org)));
    await connection.collection('tasks').insertMany(TENANTS.flatMap<any>(({ org }) => tasksOf(org)));
  }
  beforeEach(reset);

  return {
    connection,
    reset,
    shards: useShards(connection),
    send: (org, method, url, body?, headers?) => server.send(method, url, body, { 'X-Org': org, ...headers }),
    async rowsOf(org) {
      const read = (name) => connection.collection(name).find({ org }).sort({ _id: 1 }).toArray();
      return { projects: await read('projects'), tasks: await read('tasks') };
    },
  };
}
