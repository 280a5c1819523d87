import type { ResourceOptions } from 'jsonapify-ts';
import { loadBuilt } from '../library';
import type { Setup } from './contract';
import { tenantOf } from './login';
import { connectModels } from './models';

const { Inverse, Property, Ref, Refs, Registry, Resource } = loadBuilt();

const RULES = {
  operations: ['read', 'create', 'update'],
  scope: (req) => ({ tenant: tenantOf(req) }),
  beforeSave(document, { req, action }) {
    if (action === 'create') Object.assign(document as object, { tenant: tenantOf(req) });
  },
} satisfies ResourceOptions;

export async function connectRegistry(
  setup: Setup,
  linkage: ResourceOptions['linkage'] = 'checked',
  more: ResourceOptions = {},
) {
  const { Article, Comment, Person, Tag } = await connectModels(setup);
  const registry = new Registry();
  const options: ResourceOptions = setup.application === 'rules' ? { ...RULES, linkage, ...more } : {};

  registry.addResource(
    'Person',
    new Resource(
      Person,
      {
        type: 'people',
        attributes: { name: new Property('name'), email: new Property('email'), bio: new Property('bio') },
      },
      options,
    ),
  );

  registry.addResource('Tag', new Resource(Tag, { type: 'tags', attributes: { name: new Property('name') } }, options));

  registry.addResource(
    'Comment',
    new Resource(
      Comment,
      {
        type: 'comments',
        attributes: { body: new Property('body'), postedAt: new Property('postedAt') },
        relationships: { author: new Ref('Person', 'author') },
      },
      // No job creates a comment.
      { ...options, acknowledge: ['cannot_create'] },
    ),
  );

  registry.addResource(
    'Article',
    new Resource(
      Article,
      {
        type: 'articles',
        attributes: {
          title: new Property('title'),
          slug: new Property('slug'),
          body: new Property('body'),
          category: new Property('category'),
          views: new Property('views'),
          rating: new Property('rating'),
          featured: new Property('featured'),
          publishedAt: new Property('publishedAt'),
          ...(setup.application === 'rules' && {
            createdAt: new Property('createdAt'),
            updatedAt: new Property('updatedAt'),
          }),
        },
        relationships: {
          author: new Ref('Person', 'author'),
          tags: new Refs('Tag', 'tags'),
          comments: new Inverse('Comment', 'article'),
        },
      },
      options,
    ),
  );
  return registry;
}
