// A rule belongs to a stored path, so it holds through every field that writes the path.
import { Property, Ref, Refs, Resource } from 'jsonapify-ts';
import { clear, useDatabase } from '../../support/database';
import { faultsOf } from '../../support/one-model';
import { useRouter } from '../relationships/support';

const connection = useDatabase();
const { Schema } = connection.base;
const Person = connection.model('Person', new Schema({ _id: String, tenant: String }));
const schema = new Schema({
  _id: String,
  bossId: String,
  friendIds: [String],
  info: { city: String, boss: String },
  role: String,
  owner: { type: String, refPath: 'ownerModel' },
  ownerModel: String,
});
schema.virtual('chief').set(function (this: any, id) {
  this.bossId = id;
});
const Job: any = connection.model('Job', schema);
const Team = connection.model('Team', new Schema({ _id: String }));

const serve = (fields) =>
  useRouter({
    Person: Resource.fromModel(Person, { scope: () => ({ tenant: 'ours' }) }),
    Team: Resource.fromModel(Team),
    Job: Resource.fromModel(Job, { clientIds: true, fields }),
  });
const person = (id) => ({ data: { type: 'people', id } });
const job = (attributes, relationships?, id = 'j') => ({ data: { type: 'jobs', id, attributes, relationships } });
const stored = (id = 'j') => Job.collection.findOne({ _id: id });

beforeEach(async () => {
  await clear(connection);
  await Person.create(['ada', 'bo'].map((_id) => ({ _id, tenant: 'ours' })).concat({ _id: 'eve', tenant: 'theirs' }));
  await Team.create({ _id: 'eve' });
  await Job.create({ _id: 'j', bossId: 'ada', info: { city: 'Oslo', boss: 'ada' }, owner: 'eve', ownerModel: 'Team' });
});

describe('a reference that is written through an attribute', () => {
  const api = serve({
    boss: new Ref('Person', 'bossId'),
    friends: new Refs('Person', 'friendIds'),
    infoBoss: new Ref('Person', 'info.boss'),
    chief: new Property('chief'),
    ownerModel: { writable: true },
  });

  it.each([
    [{ bossId: 'eve' }, 'bossId'],
    [{ bossId: 'nobody' }, 'bossId'],
    [{ friendIds: ['bo', 'eve'] }, 'friendIds/1'],
    [{ info: { city: 'Oslo', boss: 'eve' } }, 'info/boss'],
    [{ chief: 'eve' }, 'chief'],
  ])('is checked as linkage is: %j', async (attributes, pointer) => {
    const before = await stored();
    expect(faultsOf(await api.patch('/jobs/j', job(attributes)))).toEqual([
      `404 related_resource_not_found ${pointer}`,
    ]);
    expect(faultsOf(await api.post('/jobs', job(attributes, {}, 'k')))).toEqual([
      `404 related_resource_not_found ${pointer}`,
    ]);
    expect([await stored(), await stored('k')]).toEqual([before, null]);
  });

  it('is checked when only the model of a refPath changes', async () => {
    expect((await api.patch('/jobs/j', job({ ownerModel: 'Person' }))).status).toBe(404);
  });

  it('is stored when it is visible, and does not block a change beside it when it no longer is', async () => {
    expect((await api.patch('/jobs/j', job({ info: { city: 'Oslo', boss: 'bo' } }))).status).toBe(200);
    await Person.updateOne({ _id: 'bo' }, { tenant: 'theirs' });
    expect((await api.patch('/jobs/j', job({ info: { city: 'Bergen', boss: 'bo' } }))).status).toBe(200);
    expect((await stored()).info).toEqual({ city: 'Bergen', boss: 'bo' });
  });
});

describe('two fields on one path', () => {
  const api = serve({
    boss: new Ref('Person', 'bossId'),
    friends: new Refs('Person', 'friendIds'),
    kind: new Property('role'),
    city: new Property('info.city'),
  });

  it.each([
    [{ role: 'a', kind: 'b' }, undefined],
    [{ bossId: null }, { boss: person('bo') }],
    [{ friendIds: ['ada'] }, { friends: { data: [person('bo').data] } }],
    [{ info: { city: 'Bergen', boss: 'ada' }, city: 'Bodø' }, undefined],
    [{ info: null, city: 'Bodø' }, undefined],
  ])('cannot be changed differently: %j %j', async (attributes, relationships) => {
    const before = await stored();
    const { status, error } = await api.patch('/jobs/j', job(attributes, relationships));
    expect([status, error.detail, await stored()]).toEqual([422, expect.stringContaining('contradict'), before]);
  });

  it('can be changed alike, or one can be sent back as it was', async () => {
    const attributes = {
      role: 'a',
      kind: 'a',
      bossId: 'ada',
      friendIds: ['bo'],
      info: { city: 'Oslo', boss: 'bo' },
      city: 'Bodø',
    };
    const relationships = { boss: person('bo'), friends: { data: [person('bo').data] } };
    expect((await api.patch('/jobs/j', job(attributes, relationships))).status).toBe(200);
    expect(await stored()).toMatchObject({
      role: 'a',
      bossId: 'bo',
      friendIds: ['bo'],
      info: { city: 'Bodø', boss: 'bo' },
    });
  });

  it('both count on a create, in either order', async () => {
    const attributes = { city: 'Bodø', info: { boss: 'bo' }, bossId: null };
    expect((await api.post('/jobs', job(attributes, { boss: person('bo') }, 'k'))).status).toBe(201);
    expect(await stored('k')).toMatchObject({ bossId: 'bo', info: { city: 'Bodø', boss: 'bo' } });
  });
});

describe.each<[string, any, any, any?]>([
  ['a read-only relationship', { boss: { value: new Ref('Person', 'bossId'), writable: false } }, { bossId: 'bo' }],
  [
    'a create-only relationship',
    { boss: { value: new Ref('Person', 'bossId'), writable: 'create' } },
    { bossId: 'bo' },
  ],
  ['a read-only path', { role: { writable: false }, kind: new Property('role') }, { kind: 'admin' }],
  ['a rule of the request', { kind: { value: new Property('role'), writable: () => false } }, { role: 'admin' }],
  ['an object', { info: { writable: () => false }, city: new Property('info.city') }, { city: 'Bodø' }],
  [
    'an attribute',
    { bossId: { writable: () => false }, boss: new Ref('Person', 'bossId') },
    {},
    { boss: person('bo') },
  ],
  [
    'a row',
    { bossId: { writableWhere: () => ({ role: 'x' }) }, boss: new Ref('Person', 'bossId') },
    {},
    { boss: person('bo') },
  ],
])('the rule of %s', (_, fields, attributes, relationships) => {
  const api = serve(fields);

  it('binds another field on its path', async () => {
    const before = await stored();
    const { error } = await api.patch('/jobs/j', job(attributes, relationships));
    expect([error?.code, await stored()]).toEqual(['field_not_writable', before]);
  });
});

describe('a read-only second view of a value', () => {
  const api = serve({
    bossId: { writable: false },
    boss: new Ref('Person', 'bossId'),
    oldRole: { value: new Property('role'), writable: false },
  });

  it('leaves the field beside it writable', async () => {
    expect((await api.patch('/jobs/j', job({ role: 'a' }, { boss: person('bo') }))).status).toBe(200);
  });
});

describe('nullable: false', () => {
  const api = serve({ boss: { value: new Ref('Person', 'info.boss'), nullable: false } });

  it('holds through the object around it', async () => {
    const fault = ['422 invalid_field_value info/boss'];
    expect(faultsOf(await api.patch('/jobs/j', job({ info: { city: 'Oslo' } })))).toEqual(fault);
    expect(faultsOf(await api.post('/jobs', job({ info: { city: 'Oslo' } }, {}, 'k')))).toEqual(fault);
    expect((await api.post('/jobs', job({ info: { boss: 'bo' } }, {}, 'k'))).status).toBe(201);
  });
});
