// A large registry, for its description. Each model has 12 paths. Five refer to other types, so each type has 12 URLs.
import { connect, model, Schema } from 'mongoose';
import { range } from '../data/rows';
import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor, tenantOf } from './login';

const { Registry, Resource, router } = loadBuilt();
const { ObjectId } = Schema.Types;

export const start: Start = async (setup) => {
  const { types = 1 } = setup.settings;
  await connect(setup.uri, { dbName: setup.dbName, autoCreate: false, autoIndex: false });
  const nameOf = (index: number) => `Kind${index % types}Item`;
  const models = range(types).map((index) =>
    model(
      nameOf(index),
      new Schema({
        tenant: ObjectId,
        name: { type: String, required: true, maxLength: 200 },
        status: { type: String, enum: ['draft', 'open', 'closed'] },
        amount: { type: Number, min: 0 },
        isActive: Boolean,
        dueAt: Date,
        labels: [String],
        parent: { type: ObjectId, ref: nameOf(index + 1) },
        owner: { type: ObjectId, ref: nameOf(index + 2) },
        source: { type: ObjectId, ref: nameOf(index + 3) },
        parts: [{ type: ObjectId, ref: nameOf(index + 4) }],
        watchers: [{ type: ObjectId, ref: nameOf(index + 5) }],
      }),
    ),
  );
  const registry = new Registry();
  for (const each of models)
    registry.addResource(each.modelName, Resource.fromModel(each, { scope: (req) => ({ tenant: tenantOf(req) }) }));
  return expressFor(setup)
    .get('/ping', (_req, res) => res.end())
    .use(router({ registry }));
};
