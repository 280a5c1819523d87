import { Resource, type ApiRequest, type CommitChangeContext } from 'jsonapify-ts';
import { model, Schema, type Document } from 'mongoose';
import { isManager } from './caller';

/** The paths that are recorded, and who may read each. */
const RECORDED = new Map<string, (req: ApiRequest) => boolean>([
  ['name', () => true],
  ['price', () => true],
  ['cost', isManager],
]);

export const Change = model(
  'Change',
  new Schema({
    product: { type: Schema.Types.ObjectId, ref: 'Product', required: true },
    path: String,
    from: Schema.Types.Mixed,
    to: Schema.Types.Mixed,
    action: String,
    by: String,
    at: Date,
  }).index({ product: 1, at: 1, _id: 1 }),
);

export async function recordHistory(row: Document, context: CommitChangeContext<Document>): Promise<void> {
  const { req, action, changed, previous, session } = context;
  const shared = { product: row._id, action, by: req.user?.id, at: new Date() };
  const entries = changed
    .filter((path) => RECORDED.has(path))
    .map((path) => ({ ...shared, path, from: previous?.get(path) as unknown, to: row.get(path) as unknown }));
  await Change.insertMany(entries, { session });
}

export const changes = Resource.fromModel(Change, {
  parent: 'product',
  scope: { read: (req) => ({ path: { $in: [...RECORDED.keys()].filter((path) => RECORDED.get(path)?.(req)) } }) },
  defaultSort: '-at',
});
