import { validate } from '@readme/openapi-parser';
import { Computed, Inverse, Registry, Resource } from 'jsonapify-ts';
import { describeApi, generateClient } from 'jsonapify-ts/openapi';
import { Mongoose, Schema } from 'mongoose';

const base = new Mongoose();
const Shop = base.model('Shop', new Schema({ name: String }));
const Order = base.model(
  'Order',
  new Schema({
    price: Number,
    cost: Number,
    at: Date,
    lines: [{ qty: Number }],
    spot: { type: Object, index: '2dsphere' },
    extra: Object,
    shop: { type: 'ObjectId', ref: 'Shop' },
  }),
);
// Its `properties` look like a declaration with a `value`.
const MONEY = { type: 'object', properties: { value: { type: 'number' } }, required: ['value'] };
const TREE = { $ref: '#/$defs/node', $defs: { node: { type: 'array', items: { $ref: '#/$defs/node' } } } };
const fields = {
  price: { groupable: true },
  at: { groupable: true },
  shop: { groupable: true },
  cost: { groupable: true, readable: false },
  extra: { jsonSchema: TREE },
  total: { value: new Computed(['price'], ({ price }: any) => ({ value: price })), jsonSchema: MONEY },
};
const registry = new Registry()
  .addResource('Order', Resource.fromModel(Order, { fields }))
  .addResource(
    'Shop',
    Resource.fromModel(Shop, { fields: { orders: { value: new Inverse('Order', 'shop'), joinable: true } } }),
  );
const { paths, components }: any = describeApi({ registry });
const resolved = (parameter) => components.parameters[parameter.$ref?.split('/').at(-1)] ?? parameter;
const parametersAt = (path) =>
  Object.fromEntries(paths[path].get.parameters.map(resolved).map((each) => [each.name, each]));

test.each(['3.1', '2.0'] as const)('the description is valid as %s', async (format) => {
  expect(await validate(describeApi({ registry, format }) as any)).toMatchObject({ valid: true });
});

test('the operators are listed on the fields that take them', () => {
  expect(parametersAt('/orders').filter['x-operators']).toMatchObject({
    lines: ['=some='],
    spot: ['=within=', '=near='],
  });
  expect(parametersAt('/shops').filter['x-operators'].orders).toContain('=some=');
  expect(components.schemas.Order.properties.meta.properties.distance.type).toBe('number');
});

test.each(['/orders', '/shops/{id}/orders'])('%s has the group parameters of its readable fields', (path) => {
  const parameters = parametersAt(path);
  const names = Object.keys(parameters).filter((name) => name.startsWith('group'));
  expect(names).toEqual([
    'groupBy',
    'groupBy[sort]',
    'groupBy[limit]',
    'groupValues[price]',
    'groupValues[at]',
    'groupZone',
  ]);
  expect(parameters.groupBy.schema.items.enum).toEqual([
    'price',
    'at',
    'at:minute',
    'at:hour',
    'at:day',
    'at:week',
    'at:month',
    'at:year',
    'shop',
  ]);
  expect(components.schemas.OrderList.properties.meta.properties.groups.items.required).toContain('count');
  expect(parametersAt('/shops').groupBy).toBeUndefined();
});

test('jsonSchema describes a value, in the description and in the client', () => {
  const { total, extra } = components.schemas.Order.properties.attributes.properties;
  expect(total).toEqual(MONEY);
  expect(extra).toEqual({ anyOf: [{ $ref: '#/components/schemas/OrderExtra' }, { type: 'null' }] });
  expect(components.schemas.OrderUpdate.properties.attributes.properties.extra).toEqual(extra);
  const client = generateClient({ registry });
  expect(client).toMatch(/total: \{\s+value: number;\s+\};/);
  expect(client).toMatch(/type (\w+) = Array<\1>;/);
});

test.each([
  [{ shop: { jsonSchema: {} } }, /takes no jsonSchema/],
  [{ extra: { jsonSchema: 'number' } }, /"jsonSchema" must be a JSON Schema/],
  [{ extra: { value: { a: 1, b: 2 }, jsonSchema: {} } }, /takes no jsonSchema/],
])('%j throws', (fields: any, message) => {
  expect(() => Resource.fromModel(Order, { fields })).toThrow(message);
});
