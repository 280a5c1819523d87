import { Registry, Resource, router } from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { onEachMongoose } from '../../support/one-model';

onEachMongoose((base) => {
  const connection = useDatabase({ base });
  const schema = new base.Schema({ _id: String, age: Number, team: base.Types.ObjectId, owner: String, gone: Boolean });
  schema.pre(/^find/, function () {
    this.where({ gone: { $ne: 'true' } });
  });
  const Person = connection.model('Person', schema);
  const Spy = Person.discriminator('Spy', new base.Schema({ level: Number }));
  const [red, blue] = ['1', '2'].map((digit) => digit.repeat(24));
  const scope = {
    all: (req) => Boolean(req.user) && { team: req.user.team },
    read: true,
    update: (req) => ({ owner: req.user.id }),
    delete: true,
  };
  const registry = new Registry()
    .addResource('Person', Resource.fromModel(Person, { scope }))
    .addResource(
      'Spy',
      Resource.fromModel(Spy, { scope: () => ({ level: { $lt: '5' } }), operations: ['read', 'update'] }),
    );
  const api = router({ registry });
  const user = { id: 'ada', team: red };
  beforeAll(() =>
    Person.create([
      { _id: 'own', age: 30, team: red, owner: 'ada' },
      { _id: 'mate', age: 30, team: red, owner: 'bo' },
      { _id: 'gone', age: 30, team: red, owner: 'ada', gone: true },
      { _id: 'rival', age: 30, team: blue, owner: 'ada' },
      { _id: 'spy', age: 40, team: red, owner: 'ada', __t: 'Spy', level: 1 },
      { _id: 'deep', age: 40, team: red, owner: 'ada', __t: 'Spy', level: 9 },
    ]),
  );
  const matching = async (...args: [any, any, any?]) => {
    const rows = await Person.collection
      .aggregate([{ $match: await api.conditionFor(...args) }, { $sort: { _id: 1 } }])
      .toArray();
    return rows.map(({ _id }) => _id);
  };

  it.each([
    ['Person', undefined, ['mate', 'own', 'spy']],
    ['Person', 'update', ['own', 'spy']],
    ['Person', 'delete', ['mate', 'own']],
    ['Person', 'create', []],
    ['Spy', 'read', ['spy']],
    ['Spy', 'delete', []],
  ])('conditionFor(req, %j, %j) matches %j', async (name, action, ids) => {
    expect(await matching({ user }, name, action)).toEqual(ids);
  });

  it('matches nothing for a caller whom the scope turns away', async () => {
    expect(await matching({}, 'Person')).toEqual([]);
  });

  it('fails closed on a scope with a hole', async () => {
    await expect(matching({ user: {} }, 'Person')).rejects.toMatchObject({ code: 'security_predicate_required' });
  });

  it.each([
    [[{ user }, 'Persn'], 'Did you mean "Person"'],
    [[{ user }, 'Person', 'remove'], 'read, create, update, delete'],
    [['Person'], 'takes the request first'],
  ])('names the mistake in %j', async (args: any, message) => {
    await expect(matching(...(args as [any, any]))).rejects.toThrow(message);
  });

  it('runs the examples of docs/reference/access.md and docs/guides/frameworks.md', async () => {
    const blocks = codeBlocks('docs/guides/frameworks.md');
    const { byAge } = await runCode(codeBlocks('docs/reference/access.md')[2], {
      given: { api, user, Person },
      take: ['byAge'],
    });
    expect(byAge).toEqual([
      { _id: 30, count: 2 },
      { _id: 40, count: 1 },
    ]);
    const { response } = await runCode(blocks[0], { given: { Person }, take: ['response'] });
    expect((await response.json()).meta.total).toBe(5);
  });
});
