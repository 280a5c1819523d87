import { Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { commandsDuring, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose, properties } from '../../support/one-model';

onEachMongoose((base) => {
  const { Schema } = base;
  const { ObjectId } = Schema.Types;
  const connection = useDatabase({ base });

  /** A model with a tenant, a soft-delete hook and timestamps. */
  function modelOf(name, paths) {
    const schema = new Schema({ tenant: String, deletedAt: Date, ...paths }, { timestamps: true });
    schema.pre('find', function () {
      this.where({ deletedAt: null });
    });
    return connection.model(name, schema);
  }
  const Person = modelOf('Person', {});
  const Tag = modelOf('Tag', {});
  const Article = modelOf('Article', { title: String, state: String, author: ObjectId, tags: [ObjectId] });

  describe.each(['stored', 'checked'] as const)('with %s linkage and a scope on every type', (linkage) => {
    const tenant = () => ({ tenant: 'north' });
    const options = { linkage, scope: tenant, beforeSave: (document) => void (document.tenant ??= 'north') };
    // Only the server can judge a pattern.
    const current = () => ({ tenant: 'north', state: { $regex: '^(draft|live)$' } });
    const serveWith = (scope) => {
      const relationships = { author: new Ref('Person', 'author'), tags: new Refs('Tag', 'tags') };
      const declaration = { type: 'articles', attributes: properties('title', 'state', 'updatedAt'), relationships };
      const registry = new Registry()
        .addResource('Person', new Resource(Person, { type: 'people' }, options))
        .addResource('Tag', new Resource(Tag, { type: 'tags' }, options))
        .addResource('Article', new Resource(Article, declaration, { ...options, scope }));
      return useServer(router({ registry }));
    };
    const api = serveWith(tenant);
    const patterned = serveWith({ read: current, update: () => current(), delete: current });
    const lookUps = linkage === 'stored' ? [] : ['find people', 'find tags'];
    const UPDATE = ['find articles', 'update articles'];
    let id, url, author, other, tags;

    beforeEach(async () => {
      const [first, second] = await Person.create([tenant(), tenant()]);
      const tag = await Tag.create(tenant());
      ({ id } = await Article.create({ ...tenant(), title: 'a', state: 'draft', author: first, tags: [tag] }));
      url = `/articles/${id}`;
      [author, other] = [first, second].map((person) => ({ data: { type: 'people', id: person.id } }));
      tags = { data: [{ type: 'tags', id: tag.id }] };
    });

    /** Checks a write's commands, and that its answer is what a read then gives. */
    async function expectCommands(expected, write) {
      let response;
      const commands = await commandsDuring(connection, async () => (response = await write()));
      expect(response.error).toBeUndefined();
      expect(commands.map((command) => `${command.name} ${command[command.name]}`).sort()).toEqual(expected.toSorted());
      if (!response.body) return;
      const { body, headers } = await api.get(`/articles/${response.body.data.id}`);
      expect([response.body.data, response.headers.etag]).toEqual([body.data, headers.etag]);
    }
    const patch =
      (data, client = api) =>
      () =>
        client.patch(url, { data: { type: 'articles', id, ...data } });
    const post = (relationships) => () => api.post('/articles', { data: { type: 'articles', relationships } });
    const attributes = { title: 'b' };

    test('an update reads and writes its row, and looks up only what linkage needs', () =>
      expectCommands([...UPDATE, ...lookUps], patch({ attributes })));

    test('an update that sends the relationships back looks each up once', () =>
      expectCommands([...UPDATE, ...lookUps], patch({ attributes, relationships: { author, tags } })));

    test('an update of a to-one looks up its new target, once', () =>
      expectCommands([...UPDATE, 'find people', ...lookUps.slice(1)], patch({ relationships: { author: other } })));

    test('an update that changes nothing writes nothing', () =>
      expectCommands(['find articles', ...lookUps], patch({ attributes: { title: 'a' } })));

    test('a create checks each target once, and inserts', async () => {
      await expectCommands(['find people', 'insert articles'], post({ author }));
      await expectCommands(['find people', 'find tags', 'insert articles'], post({ author, tags }));
    });

    test('a target whose id is stored as text takes further look-ups, under the scope too', async () => {
      const [visible, foreign] = ['north', 'south'].map((tenant) => ({
        _id: String(new base.Types.ObjectId()),
        tenant,
      }));
      await Person.collection.insertMany([visible, foreign]);
      const postBy = ({ _id }) => post({ author: { data: { type: 'people', id: _id } } });
      // As an ObjectId, in every form, and for a twin that is an ObjectId.
      await expectCommands([...Array(3).fill('find people'), 'insert articles'], postBy(visible));
      expect((await postBy(foreign)()).error.code).toBe('related_resource_not_found');
    });

    test('a delete reads and deletes its row', () =>
      expectCommands(['find articles', 'delete articles'], () => patterned.delete(url)));

    test('the server judges a scope again only when the write changes a path of it', async () => {
      await expectCommands([...UPDATE, ...lookUps], patch({ attributes }, patterned));
      const publish = patch({ attributes: { state: 'live' } }, patterned);
      await expectCommands([...UPDATE, 'aggregate articles', ...lookUps], publish);
      expect((await patch({ attributes: { state: 'gone' } }, patterned)()).status).toBe(403);
    });
  });

  describe('a row that middleware adds to a read', () => {
    const schema = new Schema({ tenant: String, title: String });
    schema.post('find', async (rows) => void rows.push(await Template.findOne({ tenant: 'everyone' })));
    const Template = connection.model('Template', schema);
    const declaration = { type: 'templates', attributes: properties('title') };
    const resource = new Resource(Template, declaration, { scope: () => ({ tenant: 'north' }) });
    const api = useServer(router({ registry: new Registry().addResource('Template', resource) }));

    test('has not met the scope by being read', async () => {
      const { id } = await Template.create({ tenant: 'everyone' });
      const data = { type: 'templates', id, attributes: { title: 'b' } };
      expect((await api.patch(`/templates/${id}`, { data })).error.code).toBe('outside_scope');
      expect((await api.delete(`/templates/${id}`)).error.code).toBe('outside_scope');
    });
  });
});
