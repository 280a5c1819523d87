// Each test does what a message says, and then looks at what the API does.
import { createHash } from 'node:crypto';
import express from 'express';
import { Schema } from 'mongoose';
import * as library from 'jsonapify-ts';
import { useDatabase } from '../../support/database';
import { useServer } from '../../support/http';

const { Registry, Resource, router } = library;
const connection = useDatabase({ autoCreate: false, autoIndex: false });
let serve;
const api = useServer(express().use((req, res, next) => serve(req, res, next)));
afterEach(() => connection.deleteModel(/./));

const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
const hash = (text) => createHash('sha256').update(text).digest('hex');
const modelOf = (schema, name = 'Thing'): any =>
  connection.model(name, schema instanceof Schema ? schema : new Schema(schema));

function registryOf(model, options = {}, others = {}) {
  const registry = new Registry({ strict: 'all' });
  for (const [name, other] of Object.entries<any>(others)) registry.addResource(name, other);
  return registry.addResource('Thing', Resource.fromModel(model, { scope: true, ...options }));
}
const adviceOf = (registry, code) => registry.check().find((finding) => finding.code === code).message;
const mount = (registry) => (serve = router({ registry }));
const post = (attributes) => api.post('/things', { data: { type: 'things', attributes } });
/** Runs the code that a message offers. */
const evaluate = (code) => new Function('{ Property, Ref, Refs, Inverse }', `return (${code});`)(library);

function errorOf(work) {
  try {
    work();
  } catch (error) {
    return error.message;
  }
  throw new Error('It did not throw.');
}

describe('exposed_secret', () => {
  it.each(['password', 'passwordHash', 'pin'])('leads to a hash in %s', async (path) => {
    const Thing = modelOf({ [path]: String });
    const advice = adviceOf(registryOf(Thing), 'exposed_secret');
    expect(advice).toMatch(/first hash it .*"beforeSave", and then give/);
    const fields = { [path]: evaluate(/\{.*\}/.exec(advice)[0]) };
    expect(() => mount(registryOf(Thing, { fields }))).toThrow('plain text');

    const beforeSave = (thing) => thing.isModified(path) && thing.set(path, hash(thing[path]));
    mount(registryOf(Thing, { fields, beforeSave }));
    const { body } = await post({ [path]: 'hush' });
    expect(body.data.attributes ?? {}).toEqual({});
    expect((await Thing.findById(body.data.id))[path]).toBe(hash('hush'));
  });

  it.each(['resetToken', 'salt', 'apiKey', 'openaiKey', 'riskNotes'])('lets nobody write %s', async (path) => {
    const transform = (_, { riskNotes, ...json }) => json;
    const Thing = modelOf(new Schema({ [path]: String }, { toJSON: { transform } }));
    expect(adviceOf(registryOf(Thing, { except: [] }), 'exposed_secret')).toContain(
      'a "readable" rule and writable: false',
    );
    mount(registryOf(Thing, { except: [], fields: { [path]: { readable: () => true, writable: false } } }));
    expect((await post({ [path]: 'chosen' })).status).toBe(403);
  });
});

describe('cannot_create', () => {
  const required = { type: String, required: true };

  it.each(['token', 'role'])('never offers to make %s writable', async (path) => {
    const Thing = modelOf({ [path]: required });
    const advice = adviceOf(registryOf(Thing, { except: [path] }), 'cannot_create');
    expect(advice).toContain('Set it in "beforeSave", give it a default');
    expect(advice).not.toMatch(/writable|write-only/);
    mount(registryOf(Thing, { except: [path], beforeSave: (thing) => (thing[path] ??= 'ours') }));
    expect((await Thing.findById((await post({})).body.data.id))[path]).toBe('ours');
  });

  it('offers it last for another path, and after hashing for a password', () => {
    const Thing = modelOf({ title: required, password: required });
    const [title, password] = registryOf(Thing, { only: [] }).check();
    expect(title.message).toMatch(/"beforeSave".*default.*"writable"/);
    expect(password.message).toMatch(/first hash it.*write-only/);
  });
});

describe('a name that JSON:API forbids', () => {
  it('gets an entry that serves the same path, with a reference still a relationship', async () => {
    const Guide = modelOf({ thing: ref('Thing') }, 'Guide');
    const schema = new Schema({
      id: Number,
      type: { type: String },
      kind: String,
      _guide: ref('Guide'),
      _all: [ref('Guide')],
    });
    schema.virtual('_back', { ref: 'Guide', localField: '_id', foreignField: 'thing' });
    const Thing = modelOf(schema);
    const fields = evaluate(/as in (\{.*?\})\./.exec(errorOf(() => registryOf(Thing)))[1]);
    mount(registryOf(Thing, { fields }, { Guide: Resource.fromModel(Guide, { scope: true }) }));

    const guide = await Guide.create({});
    const thing = await Thing.create({ id: 7, type: 'a', kind: 'b', _guide: guide, _all: [guide] });
    await guide.updateOne({ thing: thing._id });
    const { data } = (await api.get(`/things/${thing._id}?include=back`)).body;
    const linkage = { type: 'guides', id: guide.id };
    expect(data.attributes).toEqual({ externalId: 7, kind2: 'a', kind: 'b' });
    expect(data.relationships).toMatchObject({
      guide: { data: linkage },
      all: { data: [linkage] },
      back: { data: [linkage] },
    });
  });

  it('can be the public id, if it is "id"', async () => {
    const Thing = modelOf({ id: { type: String, unique: true } });
    const message = errorOf(() => registryOf(Thing));
    expect(message).not.toContain("'type'");
    mount(registryOf(Thing, evaluate(`{ ${/id: new \S+/.exec(message)[0]} }`)));
    await Thing.create({ id: 'first' });
    expect((await api.get('/things/first')).body.data.id).toBe('first');
  });
});

it('unchecked_reference gives the relationship that refuses a hidden id', async () => {
  const Person = modelOf({}, 'Person');
  const Thing = modelOf({ lines: [{ seller: ref('Person') }] });
  const others = { Person: Resource.fromModel(Person, { scope: () => false }) };
  const sellers = evaluate(/new .*\)/.exec(adviceOf(registryOf(Thing, {}, others), 'unchecked_reference'))[0]);
  mount(registryOf(Thing, { fields: { sellers } }, others));
  expect((await post({ lines: [{ seller: (await Person.create({})).id }] })).status).toBe(404);
});

it('hard_delete offers softDelete only for a path that it takes', () => {
  expect(adviceOf(registryOf(modelOf({ deleted: Number }, 'Old')), 'hard_delete')).not.toContain('Name it in');
  const Thing = modelOf({ deleted: Boolean });
  expect(adviceOf(registryOf(Thing), 'hard_delete')).toContain('Name it in "softDelete"');
  expect(registryOf(Thing, { softDelete: 'deleted' }).check()).toEqual([]);
});

describe('skipped_middleware', () => {
  const RETURNING_ROWS: any[] = ['findOne', 'findOneAndUpdate', 'findOneAndDelete', 'findOneAndReplace'];
  const decorate = (row) => row;
  const beforeFind = () => undefined;
  const codesOf = (schema, options = {}) =>
    registryOf(modelOf(schema), options)
      .check()
      .map(({ code }) => code);

  it('is not found for a plugin that puts one function on every call that returns rows', () => {
    expect(codesOf(new Schema({}).pre('find', beforeFind).post(RETURNING_ROWS, decorate))).toEqual([]);
  });

  it('is not found for a plugin that puts the same code on each, but is for a write rule beside it', () => {
    const decorated = () => {
      const schema = new Schema({});
      for (const call of ['find', ...RETURNING_ROWS]) schema.post(call, (rows) => decorate(rows));
      return schema;
    };
    expect(codesOf(decorated())).toEqual([]);
    connection.deleteModel('Thing');
    expect(codesOf(decorated().post('findOneAndDelete', () => 'cleans up'))).toEqual(['skipped_middleware']);
  });

  it('names the middleware that a soft delete runs', async () => {
    const removals = jest.fn();
    const schema = () => new Schema({ deleted: Boolean }).post('findOneAndDelete', removals);
    const options = { softDelete: 'deleted' };
    const advice = adviceOf(registryOf(modelOf(schema(), 'Old'), options), 'skipped_middleware');
    const Thing = modelOf(
      schema().post(/Add middleware for (\w+)/.exec(advice)[1] as any, (row) => void (row.deleted && removals())),
    );
    mount(registryOf(Thing, options));
    await api.delete(`/things/${(await Thing.create({})).id}`);
    expect(removals).toHaveBeenCalledTimes(1);
  });
});
