import type { ResourceOptions } from 'jsonapify-ts';
import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor } from './login';
import { connectRegistry } from './resources';

const { create, enumerate, errorHandler, param, read, update } = loadBuilt();

export const startWith =
  (linkage: ResourceOptions['linkage']): Start =>
  async (setup) => {
    const registry = await connectRegistry(setup, linkage);
    return expressFor(setup)
      .get('/articles', enumerate('Article', { registry }))
      .get('/articles/:id', read(['Article', param('id')], { registry }))
      .patch('/articles/:id', update(['Article', param('id')], { registry }))
      .post('/articles', create('Article', { registry }))
      .use(errorHandler());
  };

export const start = startWith('checked');
