// Ours, with the options that the growth section needs.
import express from 'express';
import { loadBuilt } from '../library';
import { cafeRoutes } from './cafes';
import type { Start } from './contract';
import { connectRegistry } from './resources';

const { Count, enumerate, errorHandler, Inverse, param, Property, read, Registry, Resource } = loadBuilt();

/** The same models, with a count of each article's comments. */
function withCounts(registry: Awaited<ReturnType<typeof connectRegistry>>) {
  const readOnly = { operations: ['read'] } as const;
  const articles = new Resource(
    registry.getResource('Article')!.model,
    {
      type: 'articles',
      attributes: { publishedAt: new Property('publishedAt'), commentCount: new Count('comments') },
      relationships: { comments: { value: new Inverse('Comment', 'article'), joinable: true } },
    },
    readOnly,
  );
  const comments = new Resource(registry.getResource('Comment')!.model, { type: 'comments' }, readOnly);
  return new Registry().addResource('Article', articles).addResource('Comment', comments);
}

export const start: Start = async (setup) => {
  const registry = await connectRegistry(setup);
  const counts = { registry: withCounts(registry), count: false };
  return express()
    .get('/articles', enumerate('Article', { registry }))
    .get('/articles/:id', read(['Article', param('id')], { registry }))
    .get('/estimated', enumerate('Article', { registry, count: 'estimate' }))
    .get('/uncounted', enumerate('Article', { registry, count: false, limits: { maxPageSize: 500 } }))
    .get('/counts', enumerate('Article', { ...counts, limits: { queryTimeMs: 30_000 } }))
    .get('/limited-counts', enumerate('Article', { ...counts, limits: { joinRows: 5000 } }))
    .use(await cafeRoutes())
    .use(errorHandler());
};
