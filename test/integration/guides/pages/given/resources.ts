import { model, Schema } from 'mongoose';

export const Article = model(
  'Article',
  new Schema({
    title: String,
    slug: String,
    body: { type: String, default: '' },
    notes: String,
    address: { city: String },
  }),
);
