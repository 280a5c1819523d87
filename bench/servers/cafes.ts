// The routes that the growth section uses for distances and groups.
import express from 'express';
import { model, Schema } from 'mongoose';
import { loadBuilt } from '../library';

const { enumerate, Registry, Resource } = loadBuilt();

/** Call it once Mongoose is connected. */
export async function cafeRoutes(): Promise<express.Router> {
  const spot = { type: Object, index: '2dsphere' };
  const Cafe = model(
    'Cafe',
    new Schema({ _id: Number, spot, tenant: String, kind: String, takings: Number, openedAt: Date }),
    'cafes',
  );
  await Cafe.init();
  const groupable = { groupable: true };
  const fields = { kind: groupable, takings: groupable, openedAt: groupable };
  const registry = new Registry().addResource(
    'Cafe',
    Resource.fromModel(Cafe, { scope: () => ({ tenant: 'ours' }), fields }),
  );
  return express
    .Router()
    .get('/cafes', enumerate('Cafe', { registry }))
    .get('/uncounted-cafes', enumerate('Cafe', { registry, count: false }));
}
