import express from 'express';
import { Schema } from 'mongoose';
import { Registry, Resource, router } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { idsOf, useServer } from '../../support/http';
import { expectExchange } from '../guides/guide';
import { identifier, includedIn, linking, names, oid, refusal, typed } from '../relationships/support';

const connection = useDatabase();
const model = (name, paths): any => connection.model(name, new Schema(paths));
const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
const Article = model('Article', { title: String, author: ref('Person'), tags: [ref('Tag')] });
const models = {
  Article,
  Review: Article.discriminator('Review', new Schema({ stars: Number })),
  Person: model('Person', { handle: String, name: String }),
  Tag: model('Tag', { name: String }),
  Comment: model('Comment', { body: String, article: ref('Article'), author: ref('Person') }),
  Report: model('Report', { subject: { type: Schema.Types.ObjectId, refPath: 'subjectModel' }, subjectModel: String }),
  Account: model('Account', {
    type: { type: String },
    password: { type: String, select: false },
    address: { city: String, doorCode: String },
    owner: ref('Person'),
  }),
  Event: model('Event', { _id: String, startsAt: Date }),
};
const TIDES = `/api/articles/${oid('tides')}`;

beforeEach(async () => {
  await clear(connection);
  await Promise.all([
    models.Person.create({ _id: oid('ada'), handle: 'ada1', name: 'Ada' }),
    models.Tag.create({ _id: oid('sea'), name: 'sea' }),
    Article.create({ _id: oid('tides'), author: oid('ada'), tags: [oid('sea')] }),
    models.Comment.create({ _id: oid('c1'), article: oid('tides'), author: oid('ada') }),
  ]);
});

function useLoggedInApp() {
  const app = express().use((req: any, _res, next) => {
    if (!req.headers['x-visitor']) req.user = { id: String(oid('ada')), role: 'editor' };
    next();
  });
  return { app, api: useServer(app) };
}

function usePage(page) {
  const { app, api } = useLoggedInApp();
  beforeAll(() => runCode(codeBlocks(page).join('\n'), { given: { app, ...models } }));
  return api;
}

/** Serves the registry of a page that has no router, with the people that its model may refer to. */
function useRegistryOf(page) {
  const { app, api } = useLoggedInApp();
  beforeAll(async () => {
    const { registry } = await runCode(codeBlocks(page)[0], { given: models, take: ['registry'] });
    registry.addResource('Person', Resource.fromModel(models.Person, { scope: { read: true, delete: true } }));
    app.use('/api', router({ registry }));
  });
  return api;
}

describe('docs/reference/relationships.md', () => {
  const api = usePage('docs/reference/relationships.md');

  it('includes what it shows', async () => {
    await expectExchange(api, 'docs/reference/relationships.md', 0);
  });

  it('declares relationships', async () => {
    const response = await api.get(`${TIDES}?include=author,comments.author,tags`);
    expect(includedIn(response)).toEqual(['comments:c1', 'people:ada1', 'tags:sea']);
    expect(response.body.data.relationships.tags.meta).toEqual({ count: 1 });
    expect(refusal(await api.delete('/api/people/ada1'))).toEqual([409, 'delete_restricted']);
    expect((await api.delete(TIDES)).status).toBe(204);
    expect(await models.Comment.countDocuments()).toBe(0);
  });

  it('mounts the middleware', async () => {
    expect(names((await api.get(`/posts/${oid('tides')}/comments`)).body.data)).toEqual(['c1']);
    expect((await api.patch(`/posts/${oid('tides')}/relationships/tags`, { data: [] })).status).toBe(204);
  });

  it('declares a subtype and a refPath', async () => {
    const { data } = (await api.post('/api/articles', { data: { type: 'reviews', attributes: { stars: 4 } } })).body;
    const subject = { type: 'reviews', id: data.id };
    const report = await api.post('/api/reports?include=subject', {
      data: { type: 'reports', relationships: linking({ subject }) },
    });
    expect(report.body.included).toMatchObject([{ ...subject, attributes: { stars: 4 } }]);
  });
});

describe('docs/reference/router.md', () => {
  const api = usePage('docs/reference/router.md');
  const { app: based, api: basedApi } = useLoggedInApp();

  it('serves the models, and its own routes', async () => {
    expect(typed((await api.get('/api/by/ada1')).body.data)).toEqual(['articles:tides']);
    const visitor = { 'X-Visitor': 'yes' };
    await expectExchange(api, 'docs/reference/router.md', 0, visitor);
    expect((await api.delete(TIDES, undefined, visitor)).status).toBe(403);
    expect((await api.delete(`/api/tags/${oid('sea')}`, undefined, visitor)).status).toBe(401);
  });

  it('shows the links of a baseUrl', async () => {
    const books = Resource.fromModel(model('Book', {}), { scope: { read: true } });
    based.use(
      '/api',
      router({ registry: new Registry().addResource('Book', books), baseUrl: 'https://example.com/v1' }),
    );
    await expectExchange(basedApi, 'docs/reference/router.md', 1);
  });
});

describe('docs/reference/from-model.md', () => {
  const api = useRegistryOf('docs/reference/from-model.md');

  it('derives accounts', async () => {
    const attributes = { plan: 'gold', password: 'hush', address: { city: 'Oslo' } };
    const relationships = linking({ owner: identifier('people', 'ada') });
    const { body } = await api.post('/api/accounts', { data: { type: 'accounts', attributes, relationships } });
    expect(body.data.attributes).toEqual({ plan: 'gold', address: { city: 'Oslo' } });
    expect(await models.Account.countDocuments({ type: 'gold', password: /^\w{32}:\w{64}$/ })).toBe(1);
    await expectExchange(api, 'docs/reference/from-model.md', 0);
    await api.delete(`/api/people/${oid('ada')}`);
    expect(await models.Account.countDocuments()).toBe(0);
  });
});

describe('docs/reference/resource-options.md', () => {
  const api = useRegistryOf('docs/reference/resource-options.md');

  it('sets resource options', async () => {
    for (const id of ['2001', '2999'])
      await api.post('/api/calendar', {
        data: { type: 'events', id, attributes: { 'starts-at': `${id}-01-01T00:00:00Z` } },
      });
    expect(idsOf(await expectExchange(api, 'docs/reference/resource-options.md', 0))).toEqual(['2999']);
    expect(refusal(await api.delete('/api/calendar/2001'))).toEqual([403, 'operation_not_allowed']);
  });
});
