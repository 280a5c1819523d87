// Projects that count their tasks, in the application with rules.
import { model, Schema } from 'mongoose';
import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor, tenantOf } from './login';
import { connectModels } from './models';

const { Count, Inverse, Registry, Resource, router } = loadBuilt();

export const start: Start = async (setup) => {
  // This also gives every later model a tenant and the soft-delete hook.
  await connectModels(setup);
  const Project = model('Project', new Schema({ name: String }));
  const taskSchema = new Schema({ title: String, project: { type: Schema.Types.ObjectId, ref: 'Project' } });
  const Task = model('Task', taskSchema.index({ tenant: 1, project: 1 }));
  await Task.init();

  const rules = { operations: ['read'], scope: (req: object) => ({ tenant: tenantOf(req) }) } as const;
  const fields = { tasks: { value: new Inverse('Task', 'project'), joinable: true }, taskCount: new Count('tasks') };
  const registry = new Registry()
    .addResource('Project', Resource.fromModel(Project, { ...rules, fields }))
    .addResource('Task', Resource.fromModel(Task, rules));
  return expressFor(setup).use(router({ registry, limits: { queryTimeMs: 30_000 } }));
};
