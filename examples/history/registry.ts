import { hooks, Inverse, Registry, Resource } from 'jsonapify-ts';
import { model, Schema } from 'mongoose';
import { isManager } from './caller';
import { changes, recordHistory } from './history';
import { publish } from './outbox';

export const Product = model(
  'Product',
  new Schema({ seller: String, name: { type: String, required: true }, price: Number, cost: Number }),
);

const products = Resource.fromModel(Product, {
  scope: (req) => (req.user ? isManager(req) || { seller: req.user.id } : false),
  fields: { cost: { readable: isManager }, history: new Inverse('Change', 'product') },
  beforeCommit: hooks(recordHistory, publish(['name', 'price'])),
});

export const registry = new Registry({ strict: 'all' }).addResource('Product', products).addResource('Change', changes);
