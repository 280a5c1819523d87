import express from 'express';
import mongoose, { Schema } from 'mongoose';
import { Inverse, missingIndexes, Property, Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { readFileSync } from 'node:fs';
import { idsFrom } from '../support/cursors';
import { commandsDuring, useDatabase } from '../support/database';
import { codeBlocks, runCode } from '../support/doc-code';
import { explainDuring } from '../support/explain';
import { useServer } from '../support/http';

const connection = useDatabase();

describe('the id at the end of a sort', () => {
  const registry = new Registry();
  const api = useServer(express().use(router({ registry })));
  const required = { type: String, required: true };
  const unique = { ...required, unique: true };
  const schemas = {
    keys: new Schema({
      code: unique,
      optional: { type: String, unique: true },
      sometimes: { type: String, unique: true, required: () => false },
      sparse: { ...unique, sparse: true },
      partial: required,
      shelf: required,
      slot: required,
      inner: { code: unique },
    })
      .index({ partial: 1 }, { unique: true, partialFilterExpression: { shelf: 'a' } })
      .index({ shelf: 1, slot: 1 }, { unique: true }),
    collated: new Schema({ code: unique }, { collation: { locale: 'en', strength: 1 } }),
  };
  for (const [type, schema] of Object.entries(schemas))
    registry.addResource(type, Resource.fromModel(connection.model(type, schema), { type }));

  it.each([
    ['keys', 'code', 'code'],
    ['keys', '-code,shelf', '-code'],
    ['keys', 'optional,-code', 'optional -code'],
    ['keys', 'inner.code', 'inner.code'],
    ['keys', 'slot,-shelf', 'slot -shelf'],
    ['keys', '-shelf', '-shelf -_id'],
    ['keys', 'optional', 'optional _id'],
    ['keys', 'sometimes', 'sometimes _id'],
    ['keys', 'sparse', 'sparse _id'],
    ['keys', 'partial', 'partial _id'],
    ['collated', 'code', 'code _id'],
  ])('%s by %s is sent as %j', async (type, sort, expected) => {
    const [find] = await commandsDuring(connection, () => api.get(`/${type}?sort=${sort}`));
    expect([...find.sort].map(([path, sign]) => (sign < 0 ? '-' : '') + path).join(' ')).toBe(expected);
  });

  it('is not needed by cursors on a unique key', async () => {
    const row = (code) => ({
      code,
      optional: code,
      sometimes: code,
      sparse: code,
      partial: code,
      shelf: 'a',
      slot: code,
      inner: { code },
    });
    const [b, c, a] = await connection.models.keys.create(['b', 'c', 'a'].map(row));
    const reports = await explainDuring(connection, async () => {
      expect(await idsFrom(api, '/keys?sort=-code&page[size]=1&page[after]=')).toEqual([c.id, b.id, a.id]);
    });
    expect(reports.flatMap(({ stages }) => stages)).not.toContain('SORT');
  });
});

describe('missingIndexes', () => {
  const { ObjectId } = Schema.Types;

  /** What posts lack, given their indexes. The models have no database, since none is asked. */
  function missingFrom(indexes: any[][], { declaration = {}, options = {}, inverse = false }: any) {
    const offline = mongoose.createConnection();
    const schema = new Schema(
      {
        tenant: { type: String, required: true },
        at: Date,
        rank: Number,
        slug: { type: String, required: true },
        blog: ObjectId,
        blogs: [ObjectId],
      },
      { autoIndex: false, autoCreate: false },
    );
    for (const [keys, indexOptions] of indexes) schema.index(keys, indexOptions);
    const Blog = offline.model('Blog', new Schema({ name: String }, { autoIndex: false, autoCreate: false }));
    const relationships = inverse ? { posts: new Inverse('Post', 'blog') } : {};
    const attributes = { date: new Property('at'), rank: new Property('rank'), slug: new Property('slug') };
    const registry = new Registry()
      .addResource(
        'Blog',
        new Resource(Blog, { type: 'blogs', attributes: { name: new Property('name') }, relationships }),
      )
      .addResource(
        'Post',
        new Resource(offline.model('Post', schema), { type: 'posts', attributes, ...declaration }, options),
      );
    return missingIndexes({ registry });
  }
  const sorted = (defaultSort) => ({ options: { defaultSort } });
  const scoped = { options: { defaultSort: '-date', scope: () => ({ tenant: 'a' }) } };
  const refers = (value) => ({ declaration: { relationships: { blog: { value, joinable: true } } } });

  it.each<[string, any, any[][], object[]]>([
    ['nothing declared', {}, [], []],
    ['a default sort', sorted('-date'), [], [{ at: -1, _id: -1 }]],
    ['a default sort with a single-field index', sorted('-date'), [[{ at: -1 }]], [{ at: -1, _id: -1 }]],
    ['a default sort with the reversed index', sorted('-date'), [[{ at: 1, _id: 1 }]], []],
    ['a default sort whose id runs the other way', sorted('-date'), [[{ at: -1, _id: 1 }]], [{ at: -1, _id: -1 }]],
    ['a default sort in mixed directions', sorted('rank,-date'), [[{ rank: -1, at: 1, _id: 1 }]], []],
    ['a default sort after the tenant of a scope', scoped, [[{ tenant: 1, at: 1, _id: 1 }]], []],
    ['the same with no scope', sorted('-date'), [[{ tenant: 1, at: 1, _id: 1 }]], [{ at: -1, _id: -1 }]],
    ['a default sort after a field', scoped, [[{ slug: 1, at: 1, _id: 1 }]], [{ at: -1, _id: -1 }]],
    [
      'onDelete, which looks past the scope',
      { ...scoped, ...refers(new Ref('Blog', 'blog', { onDelete: 'restrict' })) },
      [[{ tenant: 1, at: 1, _id: 1 }], [{ tenant: 1, blog: 1 }]],
      [{ blog: 1 }],
    ],
    ['a default sort on a unique key', sorted('slug'), [[{ slug: 1 }, { unique: true }]], []],
    [
      'a default sort with a partial index',
      sorted('rank'),
      [[{ rank: 1, _id: 1 }, { partialFilterExpression: { slug: 'a' } }]],
      [{ rank: 1, _id: 1 }],
    ],
    ['a default sort through a relationship', { ...sorted('blog.name'), ...refers(new Ref('Blog', 'blog')) }, [], []],
    ['an id on another path', { declaration: { id: new Property('slug') } }, [], [{ slug: 1 }]],
    ['an inverse', { inverse: true }, [[{ rank: 1, blog: 1 }]], [{ blog: 1 }]],
    ['an inverse whose path starts an index', { inverse: true }, [[{ blog: -1, rank: 1 }]], []],
    ['a plain reference', refers(new Ref('Blog', 'blog')), [], []],
    ['restrict', refers(new Ref('Blog', 'blog', { onDelete: 'restrict' })), [], [{ blog: 1 }]],
    ['unlink', refers(new Refs('Blog', 'blogs', { onDelete: 'unlink' })), [], [{ blogs: 1 }]],
  ])('%s', (_name, declared, indexes, expected) => {
    const found = missingFrom(indexes, declared).map(({ model, keys }) => [model, JSON.stringify(keys)]);
    expect(found).toEqual(expected.map((keys) => ['Post', JSON.stringify(keys)]));
  });

  it('lists an index once, with every reason', () => {
    expect(missingFrom([], { inverse: true, ...refers(new Ref('Blog', 'blog', { onDelete: 'cascade' })) })).toEqual([
      {
        model: 'Post',
        keys: { blog: 1 },
        reasons: ['the inverse relationship "posts" of "blogs"', 'onDelete on "blog" of "posts"'],
      },
    ]);
  });
});

describe('docs/reference/indexes.md', () => {
  const PAGE = 'docs/reference/indexes.md';
  const app = express();
  const api = useServer(app);
  let missing;

  beforeAll(async () => {
    const [example, finding] = codeBlocks(PAGE);
    const { Article, registry } = await runCode(example, { given: { connection }, take: ['Article', 'registry'] });
    const Comment = connection.model(
      'Comment',
      new Schema({ article: { type: Schema.Types.ObjectId, ref: 'Article' } }),
    );
    const fields = { article: { onDelete: 'cascade' as const } };
    registry.addResource('Comment', Resource.fromModel(Comment, { scope: { read: true }, fields }));
    app.use(router({ registry }));
    ({ missing } = await runCode(finding, { given: { registry }, take: ['missing'] }));
    await Promise.all([Article.init(), connection.models.Comment.init()]);
    const article = (_, n) => ({
      slug: `s${n}`,
      status: n % 2 ? 'draft' : 'published',
      publishedAt: new Date(n),
      views: n,
    });
    await Article.collection.insertMany(Array.from({ length: 1000 }, article));
  });

  it('gives the figures that explain gives', async () => {
    const rows = [
      ...readFileSync(`${__dirname}/../../${PAGE}`, 'utf8').matchAll(/^\| `(\/articles\S*)` +\| (\d+) +\| (yes|no) /gm),
    ];
    expect(rows).toHaveLength(5);
    for (const [, url, documents, inMemory] of rows) {
      const [find] = await explainDuring(connection, () => api.get(url));
      expect([url, find.documents, find.stages.includes('SORT')]).toEqual([url, Number(documents), inMemory === 'yes']);
    }
  });

  it('shows what is missing, and nothing creates it', async () => {
    expect(missing).toEqual(JSON.parse(codeBlocks(PAGE, 'json')[0]));
    expect(await connection.models.Comment.listIndexes()).toEqual([expect.objectContaining({ name: '_id_' })]);
  });
});
