// A server is timed only if it does the work: answers are held against the data set, and writes against the database.
import assert from 'node:assert/strict';
import { type Document, expectedArticle, expectedCompound, expectedPage, type ResourceObject } from '../data/documents';
import { articleId, ARTICLES, HIDDEN, newest, personId, TENANT } from '../data/rows';
import { type Row, storedId } from '../data/seed';
import { get, type Request } from './dialects';
import * as jobs from './jobs';
import { fetchDocument, send, type Server } from './servers';

/** A record without what servers may differ in: links, timestamps, the order of comments, and their linkage when not included. */
function essence({ type, id, attributes, relationships = {} }: ResourceObject, compound = false) {
  const ids = (name: string) => [relationships[name]?.data ?? []].flat().map((to) => `${to.type}/${to.id}`);
  const { createdAt, updatedAt, ...rest } = attributes;
  return {
    type,
    id,
    attributes: rest,
    author: ids('author'),
    tags: ids('tags'),
    comments: compound && ids('comments').sort(),
  };
}

function assertSame(server: Server, actual: Document | undefined, expected: Document): void {
  assert.ok(actual, 'no document');
  for (const { attributes } of [actual.data].flat())
    assert.equal(Boolean(attributes.createdAt && attributes.updatedAt), hasRules(server), 'timestamps');
  const compound = expected.included !== undefined;
  const records = ({ data, included = [] }: Document) =>
    [data, included.toSorted((a, b) => a.id.localeCompare(b.id))].flat().map((record) => essence(record, compound));
  const [sent, wanted] = [records(actual), records(expected)];
  assert.equal(sent.length, wanted.length, `${sent.length} records in place of ${wanted.length}`);
  sent.forEach((record, index) => assert.deepEqual(record, wanted[index]));
  assert.equal(actual.meta?.total ?? actual.meta?.count, expected.meta?.total);
}

const articlesOf = (server: Server) => server.store.db.collection<Row>('articles');

const hasRules = (server: Server) => server.store.application === 'rules';
/** Names the tenant where there is one, because the indexes begin with it. */
const created = (server: Server) => ({
  category: jobs.CREATED_CATEGORY,
  ...(hasRules(server) && { tenant: storedId(TENANT) }),
});
const hiddenIds = (server: Server) => (hasRules(server) ? Object.values(HIDDEN) : []);

async function assertRefused(server: Server, request: Request): Promise<void> {
  const response = await send(server, request);
  await response.arrayBuffer();
  const what = `${request.method} ${request.path} ${request.body ?? ''}`;
  assert.ok([400, 404].includes(response.status), `${response.status} for a missing or hidden row: ${what}`);
}

/** For a moment, links the newest article to hidden rows. No answer may then show their ids. */
async function assertLinkageChecked(server: Server, request: (id: string) => Request): Promise<void> {
  if (!server.checksLinkage || !hasRules(server)) return;
  const id = articleId(newest(1)[0]!);
  const filter = { _id: storedId(id) };
  const original = (await articlesOf(server).findOne(filter))!;
  const [author, tag] = hiddenIds(server).map(storedId);
  await articlesOf(server).updateOne(filter, { $set: { author, tags: [...(original.tags as unknown[]), tag] } });
  const document = await fetchDocument(server, request(id));
  await articlesOf(server).replaceOne(filter, original);
  const shown = essence([document!.data].flat()[0]!);
  assert.deepEqual([shown.id, shown.author, shown.tags], [id, [], essence(expectedArticle(newest(1)[0]!)).tags]);
}

const CHECKS: Record<jobs.Job, (server: Server) => Promise<void>> = {
  async one(server) {
    assertSame(server, await fetchDocument(server, server.dialect.one), { data: expectedArticle(jobs.READ_ARTICLE) });
    for (const id of hiddenIds(server)) await assertRefused(server, get(`/articles/${id}`));
    await assertLinkageChecked(server, (id) => get(`/articles/${id}`));
  },

  async page(server) {
    assertSame(server, await fetchDocument(server, server.dialect.page), expectedPage(jobs.PAGE_SIZE));
    await assertLinkageChecked(server, () => server.dialect.page);
  },

  async compound(server) {
    const document = await fetchDocument(server, server.dialect.compound);
    assertSame(server, document, expectedCompound(jobs.PAGE_SIZE));
    assert.equal([document?.data, document?.included].flat().length, jobs.COMPOUND_RECORDS);
    await assertLinkageChecked(server, () => server.dialect.compound);
  },

  async update(server) {
    for (const id of hiddenIds(server)) await assertRefused(server, server.dialect.update(jobs.nextSerial(), id));
    await assertLinkageChecked(server, (id) => server.dialect.update(jobs.nextSerial(), id));

    const started = new Date();
    const views = jobs.nextSerial();
    const document = await fetchDocument(server, server.dialect.update(views));
    const before = expectedArticle(jobs.updatedIndex(views));
    assertSame(server, document, { data: { ...before, attributes: { ...before.attributes, views } } });
    const stored = await articlesOf(server).findOne({ _id: storedId(before.id) });
    assert.equal(stored?.views, views, 'the new value was not stored');
    if (hasRules(server)) assert.ok((stored.updatedAt as Date) >= started, 'updatedAt did not move');
  },

  async create(server) {
    for (const author of [personId(ARTICLES), ...hiddenIds(server)])
      await assertRefused(server, server.dialect.create(jobs.nextSerial(), author));

    const views = jobs.nextSerial();
    const document = await fetchDocument(server, server.dialect.create(views));
    const [row, ...others] = await articlesOf(server).find(created(server)).toArray();
    assert.ok(row && others.length === 0, 'not exactly one row was stored');
    if (hasRules(server)) assert.ok(row.createdAt, 'no timestamp was stored');
    assert.deepEqual(row, { ...row, ...jobs.draft(views), author: storedId(jobs.CREATING_AUTHOR) });
    const attributes = JSON.parse(JSON.stringify(jobs.draft(views)));
    const relationships = { author: { data: { type: 'people', id: jobs.CREATING_AUTHOR } } };
    assertSame(server, document, { data: { type: 'articles', id: String(row._id), attributes, relationships } });
    await removeCreated(server);
  },
};

export async function verify(server: Server, chosen: readonly jobs.Job[]): Promise<void> {
  for (const job of chosen) {
    await CHECKS[job](server).catch((cause: unknown) => {
      throw new Error(`${server.name} fails the check of the ${job} job`, { cause });
    });
  }
}

/** Puts the database back, so that no server meets a larger one than another did. Returns how many rows went. */
async function removeCreated(server: Server): Promise<number> {
  const { deletedCount } = await articlesOf(server).deleteMany(created(server));
  return deletedCount;
}

/** After a batch of writes whose serials all lie above `since`: every one of them reached the database. */
export async function settleWrites(
  server: Server,
  job: 'update' | 'create',
  since: number,
  sent: number,
): Promise<void> {
  const [written, expected] =
    job === 'create'
      ? [await removeCreated(server), sent]
      : [await articlesOf(server).countDocuments({ views: { $gt: since } }), Math.min(sent, jobs.UPDATED_ROWS)];
  assert.equal(written, expected, `${server.name} wrote ${written} rows in place of ${expected} in the ${job} job`);
}
