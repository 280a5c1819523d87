import express from 'express';
import { Inverse, Registry, Resource, router } from 'jsonapify-ts';
import { describeApi } from 'jsonapify-ts/openapi';
import { Mongoose, Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { MEDIA_TYPE, useServer } from '../../support/http';
import { checkerOf, expectValid, fetchDescription, parametersOf, queryNamesOf, resolved } from './description';

const { ObjectId } = Schema.Types;
const nearby = (index) => [index + 1, index + 2];
const farApart = (index) => [index * 7 + 1, index * 3 + 2];

/** Types of 12 paths, two of which refer to other types. */
function registryOf(
  count,
  targetsOf,
  { connection = new Mongoose() as any, optionsOf = (_index): object => ({}) } = {},
) {
  const registry = new Registry();
  const texts = ['code', 'notes', 'colour', 'city'].map((name) => [name, String]);
  const models = Array.from({ length: count }, (_, index) => {
    const [parent, part] = targetsOf(index).map((target) => ({ type: ObjectId, ref: `Kind${target % count}` }));
    const paths = { ...Object.fromEntries(texts), amount: Number, isOpen: Boolean, due: Date, labels: [String] };
    const checked = { name: { type: String, required: true }, state: { type: String, enum: ['open', 'closed'] } };
    const schema = new Schema({ ...paths, ...checked, parent, parts: [part] }, { autoCreate: false, autoIndex: false });
    return connection.model(`Kind${index}`, schema);
  });
  for (const [index, model] of models.entries()) {
    const options = { type: `kinds${index}`, scope: true, ...optionsOf(index) };
    registry.addResource(model.modelName, Resource.fromModel(model, options));
  }
  return registry;
}

const bytesEach = (count, registry) => JSON.stringify(describeApi({ registry })).length / count;

it.each([
  ['are near each other', nearby],
  ['are far apart', farApart],
])('takes under 30 KB for each type, however many there are, where related types %s', (_name, targetsOf) => {
  const [few, many] = [70, 210].map((count) => bytesEach(count, registryOf(count, targetsOf)));
  expect(many).toBeLessThan(30_000);
  expect(many / few).toBeLessThan(1.03);
});

it('takes under 30 KB for each type where five of its 12 paths are relationships', () => {
  const [mongoose, registry, count] = [new Mongoose(), new Registry(), 70];
  for (let index = 0; index < count; index++) {
    const [parent, owner, source, part, watcher] = [1, 2, 3, 4, 5].map((step) => ({
      type: ObjectId,
      ref: `Kind${(index + step) % count}`,
    }));
    const values = { tenant: ObjectId, name: String, code: String, amount: Number, isOpen: Boolean, due: Date };
    const schema = new Schema({
      ...values,
      labels: [String],
      parent,
      owner,
      source,
      parts: [part],
      watchers: [watcher],
    });
    const model = mongoose.model(`Kind${index}`, schema);
    registry.addResource(model.modelName, Resource.fromModel(model, { type: `kinds${index}`, scope: true }));
  }
  expect(bytesEach(count, registry)).toBeLessThan(30_000);
});

describe('the same 60 types, in full and in a compact description', () => {
  const registry = registryOf(60, farApart);
  const full: any = describeApi({ registry });
  const extra = new Mongoose().model('Extra', new Schema({ name: String }));
  const compact: any = describeApi({
    registry: registry.addResource('Extra', Resource.fromModel(extra, { scope: true })),
  });

  it.each(['schemas', 'parameters', 'responses'])('keep every name of their %s, numbered or not', (kind) => {
    expect(Object.keys(full.components[kind]).filter((name) => !(name in compact.components[kind]))).toEqual([]);
  });

  it('keep what the name of each parameter stands for', () => {
    for (const [name, parameter] of Object.entries(full.components.parameters))
      expect(resolved(compact, compact.components.parameters[name])).toEqual(parameter);
  });

  it('allow at least the same included types under each name', () => {
    const names = Object.keys(full.components.schemas).filter((name) => name.startsWith('IncludedResource'));
    expect(names.length).toBeGreaterThan(60);
    for (const name of names) {
      const { anyOf } = resolved(compact, compact.components.schemas[name]);
      expect(anyOf).toEqual(expect.arrayContaining(full.components.schemas[name].anyOf));
    }
  });

  it('accept and refuse the same atomic operations', () => {
    const own = { type: 'kinds1', id: '1' };
    const identities = [own, { type: 'kinds1', lid: 'a' }, { ...own, lid: 'a' }, { type: 'kinds1' }, { id: '1' }];
    const refs = identities.flatMap((ref) =>
      [undefined, 'parent', 'parts', 'name'].map((relationship) => ({ ...ref, relationship })),
    );
    const ends = [
      '',
      '/1',
      '/1/parent',
      '/1/relationships/parent',
      '/1/relationships/parts',
      '/1/relationships/x/parts',
    ];
    const hrefs = ends.map((end) => `/api/kinds1${end}`);
    const targets = [
      {},
      { ref: own, href: hrefs[1] },
      ...refs.map((ref) => ({ ref })),
      ...hrefs.map((href) => ({ href })),
    ];
    const linkages = [null, { type: 'kinds8', lid: 'a' }, { type: 'kinds8' }, [{ type: 'kinds5', id: '1' }], [own]];
    const values = [undefined, ...identities, ...linkages, { type: 'kinds1', attributes: { name: 'A' } }];
    const operations = ['add', 'update', 'remove', 'move'].flatMap((op) =>
      targets.flatMap((target) => values.map((data) => JSON.parse(JSON.stringify({ op, ...target, data })))),
    );
    const acceptedBy = (description, schema) => {
      const check = checkerOf(description);
      return operations.filter((operation) => check(schema, operation).length === 0);
    };
    const ofKind1 = ({ properties }) => /\?kinds1[/$]/.test(properties.href.pattern);
    const accepted = acceptedBy(full, { anyOf: full.components.schemas.AtomicOperation.anyOf.filter(ofKind1) });
    expect(accepted.length).toBeGreaterThan(20);
    expect(acceptedBy(compact, { $ref: '#/components/schemas/Kind1AtomicOperation' })).toEqual(accepted);
  });
});

it('says in Swagger 2.0 that a live type produces events, where its response is shared', () => {
  const registry = registryOf(61, nearby, { optionsOf: (index) => ({ live: index === 1 }) });
  const { paths }: any = describeApi({ registry, format: '2.0' });
  expect(paths['/kinds1'].get.produces).toEqual([MEDIA_TYPE, 'text/event-stream']);
  expect(paths['/kinds2'].get.produces).toEqual([MEDIA_TYPE]);
});

it('grows in step with the types where one of them leads to all the others', () => {
  const [few, many] = [70, 140].map((count) => {
    const inverses = Array.from({ length: count }, (_, index) => [`of${index}`, new Inverse(`Kind${index}`, 'parent')]);
    const optionsOf = (index) => (index === 0 ? { fields: Object.fromEntries(inverses) } : {});
    return bytesEach(
      count,
      registryOf(count, (index) => [0, index + 1], { optionsOf }),
    );
  });
  expect(many / few).toBeLessThan(1.03);
});

describe('a compact description', () => {
  const seen = { turns: 0, turnsAtConversion: [] as number[] };
  // A validator is asked for its JSON Schema while the paths of its type are described.
  const input = () => {
    seen.turnsAtConversion.push(seen.turns);
    setImmediate(() => seen.turns++);
    return { type: 'object' };
  };
  const validator = { '~standard': { validate: (value) => ({ value }), jsonSchema: { input } } };
  const optionsOf = () => ({ actions: { close: { scope: true, input: validator, run() {} } } });
  const registry = registryOf(61, farApart, { connection: useDatabase(), optionsOf });
  const api = useServer(express().use('/:site', router({ registry })));
  const compact: any = describeApi({ registry });

  it('keeps the operations and the named components of a full one', () => {
    const full: any = describeApi({ registry: registryOf(60, farApart, { optionsOf }) });
    const idsOf = ({ paths }) =>
      Object.values<object>(paths).flatMap((item) => Object.values(item).map(({ operationId }) => operationId));
    expect(idsOf(compact)).toEqual(expect.arrayContaining(idsOf(full)));
    for (const kind of ['schemas', 'parameters', 'responses']) {
      // A number at the end of a name depends on the other types.
      const lost = Object.keys(full.components[kind]).filter((name) => !(name in compact.components[kind]));
      expect(lost.filter((name) => !/(IncludedResource|Include|Document|List)\d+$/.test(name))).toEqual([]);
    }
    expect(full.paths['/kinds1'].get.responses).toHaveProperty('400');
    expect(resolved(compact, compact.paths['/kinds1'].get.responses.default).description).toContain('400 Bad Request');
  });

  it('names the fieldsets of the nearest types, and takes any other', () => {
    const names = ['include', 'fields[kinds1]', 'fields[kinds8]', 'fields[kinds5]', 'fields'];
    expect(queryNamesOf(compact, '/kinds1/{id}')).toEqual(names);
    expect(parametersOf(compact, '/kinds1/{id}').fields).toMatchObject({ style: 'deepObject', explode: true });
  });

  it.each(['3.1', '2.0'] as const)('leaves no reference dangling in format %s', (format) => {
    const description = describeApi({ registry, format });
    const references = new Set(JSON.stringify(description).match(/(?<="\$ref":")[^"]*/g));
    expect(references.size).toBeGreaterThan(1000);
    expect([...references].filter(($ref) => !resolved(description, { $ref }))).toEqual([]);
  });

  it.each(['3.1', '2.0'] as const)(
    'is valid in format %s',
    async (format) => {
      await expectValid(describeApi({ registry: registryOf(61, nearby), format }));
    },
    240_000,
  );

  it('fits real requests and responses', async () => {
    const check = checkerOf(compact);
    const schemaIn = (message) => Object.values<any>(resolved(compact, message).content)[0].schema;
    const parent = { data: { type: 'kinds8', lid: 'a' } };
    const operations = [
      { op: 'add', data: { type: 'kinds8', lid: 'a', attributes: { name: 'Parent' } } },
      { op: 'add', data: { type: 'kinds1', attributes: { name: 'Child' }, relationships: { parent } } },
    ];
    const operation = { $ref: '#/components/schemas/Kind1AtomicOperation' };
    expect(check(operation, operations[1])).toEqual([]);
    expect(check(operation, { ...operations[1], ref: { type: 'kinds1', id: '1' } })).not.toEqual([]);
    expect((await api.batch(operations, {}, '/a/operations')).status).toBe(200);
    const { responses } = compact.paths['/kinds1'].get;
    const { body } = await api.get('/a/kinds1?include=parent');
    expect([body.included.length, check(schemaIn(responses[200]), body)]).toEqual([1, []]);
    expect(check(schemaIn(responses.default), (await api.get('/a/kinds1?sort=no')).body)).toEqual([]);
  });

  it('is built once, and lets other work run meanwhile', async () => {
    seen.turnsAtConversion = [];
    const at = (site) => fetchDescription(api, `/${site}/openapi.json`);
    const served = [...(await Promise.all([at('a'), at('b')])), await at('c')];
    expect(served).toEqual(['/a', '/b', '/c'].map((url) => ({ ...compact, servers: [{ url }] })));
    expect(seen.turnsAtConversion).toHaveLength(61);
    expect(new Set(seen.turnsAtConversion).size).toBeGreaterThan(1);
  });

  it('has another ETag under another mount path', async () => {
    const etagAt = async (site) =>
      (await fetch(`${api.origin}/${site}/openapi.json`, { method: 'HEAD' })).headers.get('etag');
    const [first, other, again] = [await etagAt('a'), await etagAt('b'), await etagAt('a')];
    expect([first === again, first === other]).toEqual([true, false]);
  });
});
