// The baseline: lean, batched and concurrent Mongoose queries, `res.json`, and `save` for writes.
import express, { type Request } from 'express';
import { type ArticleRow, dataOf, type Loaders, readListQuery, renderArticle, renderCompound } from './by-hand';
import { checkLinkage, type Lookups, withoutMissingLinks } from './by-hand-linkage';
import { MEDIA_TYPE, type Start } from './contract';
import { expressFor, tenantOf } from './login';
import { connectModels } from './models';

export const startWith =
  (linkage: 'stored' | 'checked'): Start =>
  async (setup) => {
    const { Article, Comment, Person, Tag } = await connectModels(setup);
    const scopeOf = (req: Request): object => (setup.application === 'rules' ? { tenant: tenantOf(req) } : {});
    const loadersIn = (scope: object): Loaders => ({
      people: (ids) => Person.find(scope).where('_id').in(ids).lean().exec(),
      tags: (ids) => Tag.find(scope).where('_id').in(ids).lean().exec(),
      commentsOn: (ids) => Comment.find(scope).where('article').in(ids).lean().exec(),
    });
    const lookupsIn = (scope: object): Lookups => ({
      people: (ids) => Person.find(scope).where('_id').in(ids).select('_id').lean().exec(),
      tags: (ids) => Tag.find(scope).where('_id').in(ids).select('_id').lean().exec(),
    });

    async function render(articles: ArticleRow[], scope: object) {
      const data = articles.map((row) => renderArticle(row));
      if (linkage === 'checked') await checkLinkage(data, articles, lookupsIn(scope));
      return data;
    }

    async function renderWithIncluded(articles: ArticleRow[], scope: object) {
      const document = await renderCompound(articles, loadersIn(scope));
      return linkage === 'checked' ? withoutMissingLinks(document) : document;
    }

    const app = expressFor(setup);
    const json = express.json({ type: MEDIA_TYPE });

    app.get('/articles', async (req, res) => {
      const { filter, sort, skip, limit, compound } = readListQuery(req.query);
      const scope = scopeOf(req);
      const condition = { ...filter, ...scope };
      async function loadPage() {
        const articles = await Article.find(condition).sort(sort).skip(skip).limit(limit).lean();
        return compound ? renderWithIncluded(articles, scope) : { data: await render(articles, scope) };
      }
      const [page, total] = await Promise.all([loadPage(), Article.countDocuments(condition)]);
      res.json({ ...page, meta: { total } });
    });

    app.get('/articles/:id', async (req, res) => {
      const scope = scopeOf(req);
      const article = await Article.findOne({ _id: req.params.id, ...scope }).lean();
      if (!article) return res.sendStatus(404);
      const [data] = await render([article], scope);
      res.json({ data });
    });

    app.patch('/articles/:id', json, async (req, res) => {
      const scope = scopeOf(req);
      const article = await Article.findOne({ _id: req.params.id, ...scope });
      if (!article) return res.sendStatus(404);
      await article.set(dataOf(req).attributes).save();
      const [data] = await render([article], scope);
      res.json({ data });
    });

    // A new article links only to its author, who has just been checked.
    app.post('/articles', json, async (req, res) => {
      const { attributes, relationships } = dataOf(req);
      const author = relationships.author.data.id;
      if (!(await Person.exists({ _id: author, ...scopeOf(req) }))) return res.sendStatus(404);
      const article = await new Article({ ...attributes, author, ...scopeOf(req) }).save();
      res.status(201).json({ data: renderArticle(article) });
    });

    return app;
  };

export const start = startWith('stored');
