import express from 'express';
import { Schema } from 'mongoose';
import { Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { expectExchange } from '../guides/guide';
import { includedIn, oid } from './support';

const connection = useDatabase();
const to = (ref) => ({ type: Schema.Types.ObjectId, ref });
const model = (name, paths = {}): any => connection.model(name, new Schema(paths));
const Recipe = model('Recipe', { sku: String, code: String, lines: [{ spice: to('Spice') }], steps: [to('Step')] });
const others = {
  Photo: model('Photo', { recipe: to('Recipe'), width: Number }),
  Review: model('Review', { recipe: to('Recipe') }),
  Category: model('Category', { slug: { type: String, unique: true, immutable: true } }),
  Spice: model('Spice'),
  Step: model('Step'),
};
const app = express();
const api = useServer(app);

it('serves the example of docs/reference/advanced-relationships.md', async () => {
  const pricesOf = async (skus) => new Map(skus.map((sku) => [sku, 4]));
  const [code] = codeBlocks('docs/reference/advanced-relationships.md');
  const { registry } = await runCode(code, { given: { Recipe, pricesOf }, take: ['registry'] });
  for (const [name, each] of Object.entries(others)) {
    registry.addResource(name, Resource.fromModel(each, { scope: true }));
    await each.create({ _id: oid(name), recipe: oid('soup'), width: 900, slug: 'hot' });
  }
  await Recipe.create([
    { _id: oid('soup'), sku: 's', code: 'hot', lines: [{ spice: oid('Spice') }], steps: [oid('Step')] },
    {},
  ]);
  app.use('/api', router({ registry }));

  await expectExchange(api, 'docs/reference/advanced-relationships.md', 0);
  const response = await api.get(
    '/api/recipes?filter=reviewCount>0;photo.width>800&sort=-reviewCount,photo.width&include=photo,spices,category,steps',
  );
  expect(response.body.data).toMatchObject([{ attributes: { reviewCount: 1, price: 4 } }]);
  expect(includedIn(response)).toEqual(['categories:Category', 'photos:Photo', 'spices:Spice', 'steps:Step']);
});
