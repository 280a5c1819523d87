// A validator's message can print its value. It is shown only where that value has no part that the caller cannot see.
import { Computed, Property, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { useServer } from '../../support/http';
import { onEachMongoose, useModels } from '../../support/one-model';

onEachMongoose((base) => {
  const { serve, connection } = useModels(base);
  const atMostTwo = (value) => value.length <= 2;
  const linesOf = (secret, validate: any = atMostTwo) => ({ lines: { type: [{ label: String, secret }], validate } });
  const stored = (...labels) => labels.map((label) => ({ _id: new base.Types.ObjectId(), label, secret: 'hush' }));
  const hiding = (options) => ({
    attributes: { lines: new Property('lines'), secret: { value: new Property('lines.secret'), ...options } },
  });

  async function addThirdLine(things) {
    const id = await things.insert({ lines: stored('a', 'b') });
    const { lines } = await things.read(id);
    const response = await things.patch(id, { lines: [...lines, { label: 'c' }] });
    expect(response.status).toBe(422);
    return response;
  }

  const deselected = new base.Schema(linesOf(String)).pre('find', function (this: any) {
    this.select('-lines.secret');
  });
  it.each([
    ['select: false', serve(linesOf({ type: String, select: false }))],
    ['a field rule', serve(linesOf(String), hiding({ readable: false, writable: false }))],
    ['a getter', serve(linesOf({ type: String, get: () => null }))],
    ['middleware', serve(deselected)],
    ['a schema that does not know it', serve({ lines: { type: [{ label: String }], validate: atMostTwo } })],
  ])('quotes no array whose elements have a part that is hidden by %s', async (_, things) => {
    const { text, error } = await addThirdLine(things);
    expect([text.includes('hush'), error.source.pointer]).toEqual([false, '/data/attributes/lines']);
  });

  it('shows a fixed message, whatever is hidden', async () => {
    const things = serve(linesOf({ type: String, select: false }, [atMostTwo, 'Two lines are enough.']));
    expect((await addThirdLine(things)).error.detail).toBe('Two lines are enough.');
  });

  it('shows a message that quotes what the caller can read', async () => {
    const things = serve(
      linesOf(String, { validator: atMostTwo, message: ({ value }) => `${value.length} is too many.` }),
    );
    expect((await addThirdLine(things)).error.detail).toBe('3 is too many.');
  });

  it('quotes a write-only value as it was sent, and not as a setter has changed it', async () => {
    const password = (set: any = String) => ({
      password: { type: String, set: (text) => set(text), match: /^\w+$/ },
      name: String,
    });
    const attributes = {
      password: { value: new Property('password'), readable: false },
      name: new Computed([], () => 1),
    };
    const [plain, salted] = [password(), password((text) => `hush ${text}`)].map((paths) =>
      serve(paths, { attributes }),
    );
    expect((await plain.post({ password: 'a b' })).error.detail).toContain('a b');
    expect((await salted.post({ password: 'a' })).text).not.toContain('hush');
  });

  describe('a to-many with a member that the caller cannot see', () => {
    const Tag = connection.model('Tag', new base.Schema({ _id: String }));
    const Post = connection.model(
      'Post',
      new base.Schema({ _id: String, tags: { type: [String], validate: atMostTwo } }),
    );
    const registry = new Registry()
      .addResource('Tag', Resource.fromModel(Tag, { scope: () => ({ _id: { $ne: 'hush' } }) }))
      .addResource('Post', new Resource(Post, { type: 'posts', relationships: { tags: new Refs('Tag', 'tags') } }));
    const api = useServer(router({ registry }));

    it('is not quoted', async () => {
      await Tag.create([{ _id: 'a' }, { _id: 'b' }, { _id: 'hush' }]);
      await Post.create({ _id: 'p', tags: ['hush', 'a'] });
      const { status, text } = await api.post('/posts/p/relationships/tags', { data: [{ type: 'tags', id: 'b' }] });
      expect([status, text.includes('hush')]).toEqual([422, false]);
    });
  });
});
