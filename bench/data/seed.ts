import { mongo } from 'mongoose';
import type { Application } from '../servers/contract';
import * as rows from './rows';

export interface Store {
  uri: string;
  db: mongo.Db;
  application: Application;
}

export type Row = { _id: mongo.ObjectId } & Record<string, unknown>;

export const TASKS_PER_PROJECT = 10;
const BATCH = 2000;
const LONG_AGO = new Date(Date.UTC(2020, 0, 1));
/** More than a live query's page, so that its total takes a count. */
const ARTICLES_PER_TENANT = 12;

export const storedId = (id: string): mongo.ObjectId => new mongo.ObjectId(id);

async function insert(
  { db, application }: Store,
  collection: string,
  count: number,
  rowsAt: (index: number) => object | object[],
): Promise<void> {
  const common = { ...(application === 'rules' && { tenant: storedId(rows.TENANT), deletedAt: null }), __v: 0 };
  for (let start = 0; start < count; start += BATCH) {
    const batch = rows.range(Math.min(BATCH, count - start)).flatMap((offset) => rowsAt(start + offset));
    await db.collection(collection).insertMany(batch.map((row) => ({ ...common, ...row })));
  }
}

export async function seed(store: Store, articles: number): Promise<void> {
  const { db, application } = store;
  await insert(store, 'people', articles / rows.ARTICLES_PER_PERSON, (index) => ({
    _id: storedId(rows.personId(index)),
    ...rows.person(index),
  }));
  await insert(store, 'tags', rows.TAGS, (index) => ({ _id: storedId(rows.tagId(index)), ...rows.tag(index) }));
  await insert(store, 'articles', articles, (index) => {
    const { author, tags } = rows.relatedTo(index, articles);
    return {
      _id: storedId(rows.articleId(index)),
      ...rows.article(index),
      author: storedId(rows.personId(author)),
      tags: tags.map((tag) => storedId(rows.tagId(tag))),
      ...(application === 'rules' && { createdAt: LONG_AGO, updatedAt: LONG_AGO }),
    };
  });
  await insert(store, 'comments', articles, (article) =>
    rows.relatedTo(article, articles).comments.map(({ index, author }) => ({
      _id: storedId(rows.commentId(index)),
      ...rows.comment(index),
      author: storedId(rows.personId(author)),
      article: storedId(rows.articleId(article)),
    })),
  );

  if (application === 'rules') await seedHidden(store, articles);

  const fitted = (keys: Record<string, 1 | -1>) =>
    application === 'rules' ? { tenant: 1, ...keys, deletedAt: 1 } : keys;
  await db.collection('articles').createIndex(fitted({ category: 1, publishedAt: -1, _id: -1 }));
  await db.collection('articles').createIndex(fitted({ publishedAt: -1, _id: -1 }));
  await db.collection('comments').createIndex(fitted({ article: 1, _id: 1 }));
}

/** Copies rows of the compound page into hidden ones, which a server would send if it skipped a rule. */
async function seedHidden(store: Store, articles: number): Promise<void> {
  const newest = rows.newest(1, articles)[0]!;
  const { author, tags, comments } = rows.relatedTo(newest, articles);
  const originals = {
    articles: rows.articleId(newest),
    people: rows.personId(author),
    tags: rows.tagId(tags[0]!),
    comments: rows.commentId(comments[0]!.index),
  };
  for (const [name, original] of Object.entries(originals)) {
    const collection = store.db.collection<Row>(name);
    const row = await collection.findOne({ _id: storedId(original) });
    await collection.insertMany([
      { ...row, _id: storedId(rows.HIDDEN.foreign), tenant: storedId(rows.OTHER_TENANT) },
      { ...row, _id: storedId(rows.HIDDEN.deleted), deletedAt: LONG_AGO },
    ]);
  }
}

/** Adds small tenants, each with its own articles, author and tags. Returns their ids. */
export async function seedTenants(store: Store, count: number): Promise<string[]> {
  const newId = () => new mongo.ObjectId();
  const owners = rows.range(count).map(() => ({ tenant: newId(), author: newId(), tags: rows.range(3).map(newId) }));
  await insert(store, 'people', count, (index) => {
    const { tenant, author } = owners[index]!;
    return { _id: author, tenant, ...rows.person(index) };
  });
  await insert(store, 'tags', count, (index) => {
    const { tenant, tags } = owners[index]!;
    return tags.map((_id, nth) => ({ _id, tenant, ...rows.tag(nth) }));
  });
  const common = { category: rows.CATEGORIES[0], createdAt: LONG_AGO, updatedAt: LONG_AGO };
  await insert(store, 'articles', count, (index) =>
    rows.range(ARTICLES_PER_TENANT).map((nth) => ({ ...rows.article(nth), ...common, ...owners[index] })),
  );
  return owners.map(({ tenant }) => tenant.toString());
}

export async function seedTasks(store: Store, tasks: number): Promise<void> {
  const projects = tasks / TASKS_PER_PROJECT;
  const idAt = (index: number) => storedId(rows.projectId(index % projects));
  await insert(store, 'projects', projects, (index) => ({ _id: idAt(index), name: `Project ${index}` }));
  await insert(store, 'tasks', tasks, (index) => ({ title: `Task ${index}`, project: idAt(index) }));
}
