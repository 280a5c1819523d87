import { Property, Registry, Resource, router } from 'jsonapify-ts';
import { commandsDuring, useDatabase } from '../../support/database';
import { useServer } from '../../support/http';
import { onEachMongoose } from '../../support/one-model';
import { useListeners } from './board';

onEachMongoose((base) => {
  describe.each([true, { narrow: true }])("what a model's middleware reads, with live: %j", (live) => {
    const { Schema } = base;
    const connection = useDatabase({ base });
    const elsewhere = useDatabase({ base });
    const Company = elsewhere.model('Company', new Schema({ _id: String, name: String }));
    const authors = new Schema({ _id: String, name: String, company: { type: String, ref: Company } });
    authors.pre('find', function (this: any) {
      this.populate('company');
    });
    const Author = connection.model('Author', authors);
    const Ban = connection.model('Ban', new Schema({ _id: String }));
    let api;
    const server = useServer((req, res) => api(req, res));
    const { listen } = useListeners((path, init) => fetch(server.origin + path, init));
    let count = 0;

    /** Serves one post, whose `byline` shows its author and the author's company. */
    async function serve(addMiddleware) {
      const id = `id${++count}`;
      const posts = new Schema({ author: { type: String, ref: 'Author' }, views: Number });
      posts.virtual('byline').get(function (this: any) {
        return `${this.author?.name} of ${this.author?.company?.name}`;
      });
      addMiddleware(posts);
      const Post = connection.model(`Post${count}`, posts);
      await Post.create({ author: id });
      const attributes = { byline: new Property('byline') };
      const registry = new Registry().addResource('Post', new Resource(Post, { type: 'posts', attributes }, { live }));
      api = router({ registry, limits: { liveIntervalMs: 10 } });
      return { id, Post };
    }
    const shows = (stream, byline) => stream.until(({ data }) => data[0]?.attributes.byline === byline);

    it('is followed through a populate, even one that finds nothing, and on into another database', async () => {
      const { id } = await serve((posts) =>
        posts.pre('find', function (this: any) {
          this.populate('author');
        }),
      );
      const stream = await listen('/posts');
      await shows(stream, 'undefined of undefined');
      await Author.create({ _id: id, name: 'Ann', company: id });
      await shows(stream, 'Ann of undefined');
      await Company.create({ _id: id, name: 'Acme' });
      await shows(stream, 'Ann of Acme');
      await Author.updateOne({ _id: id }, { name: 'Anna' });
      await shows(stream, 'Anna of Acme');
      await Company.updateOne({ _id: id }, { name: 'Apex' });
      await shows(stream, 'Anna of Apex');
    });

    it('is followed when it populates after the find', async () => {
      const { id } = await serve((posts) =>
        posts.post('find', (found) => Promise.all(found.map((post) => post.populate('author')))),
      );
      await Author.create({ _id: id, name: 'Bob' });
      const stream = await listen('/posts');
      await shows(stream, 'Bob of undefined');
      for (const name of ['Rob', 'Robert']) {
        await Author.updateOne({ _id: id }, { name });
        await shows(stream, `${name} of undefined`);
      }
    });

    it('is followed when it decides a condition', async () => {
      const { id } = await serve((posts) =>
        posts.pre('find', async function (this: any) {
          this.where({ author: { $nin: await Ban.distinct('_id') } });
        }),
      );
      const stream = await listen('/posts');
      await stream.until(({ data }) => data.length === 1);
      await Ban.create({ _id: id });
      await stream.until(({ data }) => data.length === 0);
      await Ban.deleteOne({ _id: id });
      await stream.until(({ data }) => data.length === 1);
    });

    it('is not followed when it only writes, and may be a view', async () => {
      await connection.db!.createCollection('banned', { viewOn: 'bans', pipeline: [] });
      const { Post } = await serve((posts) =>
        posts.pre('find', async () => {
          await connection.collection('banned').findOne({});
          await connection.collection('visits').insertOne({});
        }),
      );
      const commands = await commandsDuring(connection, async () => {
        const stream = await listen('/posts');
        await Post.deleteMany({});
        await stream.until(({ data }) => data.length === 0);
      });
      const checked = commands.filter(({ name }) => name === 'listCollections').map(({ filter }) => filter.name);
      expect(checked).toContain('banned');
      expect(checked).not.toContain('visits');
    });
  });
});
