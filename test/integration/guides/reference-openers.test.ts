// The first example and the first exchange of the reference pages that no other test serves as they are written.
import { Resource, router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { as, expectExchange, useApp } from './guide';

const connection = useDatabase();
const model = (name, paths): any => connection.model(name, new Schema(paths));
const to = (ref) => ({ type: Schema.Types.ObjectId, ref });
const models = {
  Book: model('Book', { title: String, year: Number }),
  Person: model('Person', { name: String }),
  Article: model('Article', { status: String, owner: String, author: to('Person') }),
  Comment: model('Comment', { article: to('Article') }),
  Post: model('Post', { title: String, editedBy: String, isPinned: Boolean }),
  Room: model('Room', { name: String, beds: Number, features: [String] }),
  Show: model('Show', { seats: Number }),
  Booking: model('Booking', { show: to('Show'), customer: String, status: String }),
  Refund: model('Refund', { booking: Schema.Types.ObjectId, reason: String }),
};
const { Book, Person, Article, Comment, Post, Room, Show, Booking } = models;
const ADA = as({ id: 'ada', role: 'editor', isManager: true });

const { app, server } = useApp();
let serve;
app.use((req, res, next) => serve(req, res, next));

/** For each page: stores its rows and gives the one that `ID` stands for; and the related models that it leaves out. */
const PAGES: Record<string, [() => Promise<any>, object?]> = {
  actions: [() => Booking.create({ customer: 'ada', status: 'booked' }), { Show }],
  atomic: [() => Article.create({})],
  errors: [async () => undefined],
  hooks: [() => Post.create({ editedBy: 'ada', isPinned: true })],
  'json-patch': [() => Room.create({ beds: 1 })],
  mongoose: [() => connection.models.Note.create({ text: 'spam' })],
  parent: [async () => Comment.create({ article: await Article.create({ status: 'draft', owner: 'bo' }) }), { Person }],
  queries: [() => Book.create({ title: 'Tides', year: 1995 }, { title: 'Moons', year: 1980 })],
  retries: [() => Book.init()],
  transactions: [() => Show.create({ seats: 0 }), { Show }],
  values: [async () => undefined],
};

it.each(Object.keys(PAGES))('docs/reference/%s.md gets the response that it opens with', async (name) => {
  const page = `docs/reference/${name}.md`;
  const [store, related = {}] = PAGES[name];
  const [code] = codeBlocks(page);
  const given = { ...models, connection, noteSchema: new Schema({ text: String }) };
  const { api, registry } = await runCode(code, { given, take: [code.includes('const api') ? 'api' : 'registry'] });
  for (const [each, relatedModel] of Object.entries<any>(related))
    registry.addResource(each, Resource.fromModel(relatedModel, { scope: { read: true } }));
  serve = api ?? router({ registry });

  const id = (await store())?.id;
  const withId = (value) => value && JSON.parse(JSON.stringify(value).replace(/\bID\b/g, id));
  const filledIn = { send: (method, url, body, headers) => server.send(method, withId(url), withId(body), headers) };
  const { body } = await expectExchange(filledIn, page, 0, ADA);
  if (name === 'atomic') expect(String((await Article.findById(id)).author)).toBe(body['atomic:results'][0].data.id);
});
