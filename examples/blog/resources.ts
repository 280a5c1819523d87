import { Computed, Inverse, Property, Ref, Refs, Registry, Resource } from 'jsonapify-ts';
import { Article, Comment, Person, Tag, Team } from './models';

// Every scope is true, so anyone can read and write. The help desk example has access rules.
export const registry = new Registry({ strict: 'all' });

// Derived from the schemas, with a few options added.
registry.addResource(
  'Team',
  Resource.fromModel(Team, { scope: true, fields: { members: new Inverse('Person', 'team') } }),
);
registry.addResource('Tag', Resource.fromModel(Tag, { scope: true, defaultSort: 'name' }));
registry.addResource(
  'Person',
  Resource.fromModel(Person, {
    scope: true,
    fields: { name: { wildcard: true }, team: { joinable: true, onDelete: 'unlink' } },
  }),
);
registry.addResource(
  'Comment',
  Resource.fromModel(Comment, {
    scope: true,
    fields: { article: { onDelete: 'cascade' }, author: { onDelete: 'unlink' } },
  }),
);

// Declared field by field.
registry.addResource(
  'Article',
  new Resource(
    Article,
    {
      type: 'articles',
      attributes: {
        title: { value: new Property('title'), wildcard: true },
        body: new Property('body'),
        status: new Property('status'),
        publishedAt: new Property('publishedAt'),
        views: { value: new Property('views'), writable: false },
        words: {
          value: new Computed(['body'], ({ body }) => body.match(/\S+/g)?.length ?? 0),
          description: 'The length of the body.',
        },
        updatedAt: new Property('updatedAt'),
      },
      relationships: {
        author: { value: new Ref('Person', 'author', { onDelete: 'restrict' }), joinable: true },
        tags: { value: new Refs('Tag', 'tags', { onDelete: 'unlink' }), joinable: true },
        comments: new Inverse('Comment', 'article'),
      },
    },
    { scope: true, defaultSort: '-publishedAt', description: 'A post on the blog.' },
  ),
);
