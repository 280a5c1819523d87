import { Property, Registry, Resource } from 'jsonapify-ts';
import { describeApi, generateClient } from 'jsonapify-ts/openapi';
import { Mongoose, Schema } from 'mongoose';
import { z } from 'zod';
import { checkerOf, expectValid, operationsOf, resolved } from './description';

function describeThings(paths, options) {
  const model = new Mongoose().model('Thing', new Schema(paths));
  const registry = new Registry().addResource('Thing', Resource.fromModel(model, { scope: true, ...options }));
  const client = generateClient({ registry });
  return { registry, client, description: describeApi({ registry }) as any };
}

describe('what nobody may do', () => {
  const paths = { peers: [{ type: Schema.Types.ObjectId, ref: 'Thing' }], deletedAt: Date };
  const rules = { softDelete: { path: 'deletedAt', scope: true }, actions: { close: { scope: false, run() {} } } };
  const reads = ['/things', '/things/{id}', '/things/{id}/peers', '/things/{id}/relationships/peers'];

  it.each([
    [{ read: true }, reads.map((path) => `GET ${path}`), '"list" | "all" | "read" | "related"'],
    [{ create: true, update: true, delete: true }, ['POST /things', 'POST /operations'], '"create"'],
    [{ all: false, read: true, create: true }, [], 'never'],
  ])('is in neither OpenAPI nor the client under the scope %j', (scope, operations, methods) => {
    const { description, client } = describeThings(paths, { ...rules, scope });
    expect(operationsOf(description)).toEqual(operations);
    expect(client).toContain(`methods: ${methods};`);
    expect(client).toContain('actions: {};');
  });

  it('is left out of batches', () => {
    const { description } = describeThings(paths, { scope: { read: true, create: true, delete: true } });
    const names = description.components.schemas.AtomicOperation.anyOf.map(({ properties }) => properties.op.enum);
    expect(names).toEqual([['add'], ['remove']]);
  });
});

describe('a required path', () => {
  const text = { type: String, required: true };
  const requiredIn = ({ description }) => description.components.schemas.ThingCreate.properties.attributes.required;

  it('is required under neither of two names, and the example still gives it', () => {
    const things = describeThings({ code: text, name: text }, { fields: { label: new Property('code') } });
    expect(requiredIn(things)).toEqual(['name']);
    const [{ example }] = Object.values<any>(things.description.paths['/things'].post.requestBody.content);
    expect(example.data.attributes).toMatchObject({ code: 'text', name: 'text' });
  });

  it('stays required where its other name is read-only', () => {
    const fields = { label: { value: new Property('code'), writable: false } };
    expect(requiredIn(describeThings({ code: text }, { fields }))).toEqual(['code']);
  });

  it('is not required where a relationship fills it in', () => {
    const about = { type: Schema.Types.ObjectId, refPath: 'kind' };
    const paths = { name: text, about, kind: { ...text, enum: ['Thing'] } };
    expect(requiredIn(describeThings(paths, {}))).toEqual(['name']);
  });
});

it('does not promise a part of an object that a row rule can withhold', () => {
  const fields = { cost: { value: new Property('stock.cost'), readableWhere: () => false } };
  const { description } = describeThings({ stock: { shelf: String, cost: Number } }, { fields });
  expect(description.components.schemas.Thing.properties.attributes.properties.stock.required).toEqual(['shelf']);
});

describe("an action's input", () => {
  const money = z.object({ cents: z.int() }).meta({ id: 'shop/Money' });
  const input = z.object({
    on: z.coerce.date(),
    price: money,
    either: z.union([z.string(), z.number()]),
    pair: z.tuple([z.string()], money),
    tagged: z.discriminatedUnion('kind', [z.object({ kind: z.literal(1), money }), z.object({ kind: z.literal(2) })]),
  });
  const { registry, description, client } = describeThings({}, { actions: { pay: { scope: true, input, run() {} } } });

  it('keeps its whole shape in OpenAPI', async () => {
    await expectValid(description);
    const price = { cents: 5 };
    const sent = { on: '2030-01-31', price, either: 1, pair: ['a', price], tagged: { kind: 1, money: price } };
    const faultsOf = (value) => checkerOf(description)({ $ref: '#/components/schemas/ThingPayInput' }, value);
    expect(faultsOf(sent)).toEqual([]);
    expect(faultsOf({ ...sent, price: { cents: 'five' } })).toEqual(['/price/cents must be integer']);
  });

  it('leaves no reference dangling in Swagger 2.0, and refuses nothing more there', async () => {
    const swagger: any = describeApi({ registry, format: '2.0' });
    await expectValid(swagger);
    const references = [...JSON.stringify(swagger).matchAll(/"\$ref":"(.*?)"/g)].map(([, $ref]) => ({ $ref }));
    expect(references.filter((reference) => !resolved(swagger, reference))).toEqual([]);
    const { either, pair } = swagger.definitions.ThingPayInput.properties;
    expect([either.type, pair.items]).toEqual([undefined, {}]);
  });

  it('keeps its whole shape in the client', () => {
    expect(client).toContain('on: unknown;\n  price: ThingPayPartValue;\n  either: string | number;');
    expect(client).toContain('pair: readonly [string, ...Array<ThingPayPartValue>];');
    expect(client).toContain('export type ThingPayPartValue = {\n  cents: number;\n};');
  });
});
