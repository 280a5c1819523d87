// Makes random declarations, each with calls that the server should accept. A call is TypeScript text that also runs.
import fc from 'fast-check';
import { Property, Ref, Resource } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { z } from 'zod';

const { Decimal128, Int32, Mixed, ObjectId, UUID } = Schema.Types;

/** A Mongoose path, values for it as source text, and the paths inside it that a query might name. */
interface Value {
  path: () => any;
  samples: string[];
  leaves: { name: string; sample: string }[];
}

const scalar = (path, ...samples: string[]): Value => ({
  path: () => ({ ...path }),
  samples,
  leaves: samples.map((sample) => ({ name: '', sample })),
});

const SCALARS = [
  scalar({ type: String }, "'text'"),
  scalar({ type: String, enum: ['red', 'blue'] }, "'blue'"),
  scalar({ type: String, get: (text) => text?.length }, "'shown as its length'"),
  scalar({ type: Number }, '1.5'),
  scalar({ type: Int32 }, '7'),
  scalar({ type: BigInt }, "'9007199254740993'", '12', '12n'),
  scalar({ type: Decimal128 }, "'12.50'", '12.5'),
  scalar({ type: Boolean }, 'true'),
  scalar({ type: Date }, "'2030-01-31T12:00:00.000Z'", 'new Date(0)'),
  scalar({ type: UUID }, "'09190f70-3d30-11e5-8814-0f4df9a59c41'"),
  scalar({ type: Buffer }, "'AQID'"),
  scalar({ type: Mixed }, '{ any: [1, null] }'),
];

const under = (name: string, { leaves }: Value) => leaves.map((leaf) => ({ ...leaf, name: `.${name}${leaf.name}` }));
const required = (value: Value): Value => ({ ...value, path: () => ({ ...value.path(), required: true }) });

/** An object with every member, and one with only the first. */
function objectOf(members: Value[], wrap: (paths: object) => object): Value {
  const textOf = (some: Value[], place: number) =>
    `{ ${some.map(({ samples }, index) => `m${index}: ${samples.at(place)}`).join(', ')} }`;
  return {
    path: () => wrap(Object.fromEntries(members.map(({ path }, index) => [`m${index}`, path()]))),
    samples: [textOf(members, 0), textOf(members.slice(0, 1), -1)],
    leaves: members.flatMap((member, index) => under(`m${index}`, member)),
  };
}

const arrayOf = (element: Value): Value => ({
  path: () => ({ type: [element.path()] }),
  samples: [...element.samples.map((sample) => `[${sample}]`), '[null]', '[]'],
  leaves: element.leaves,
});

const mapOf = (entry: Value): Value => ({
  path: () => ({ type: Map, of: entry.path() }),
  samples: entry.samples.map((sample) => `{ plan: ${sample} }`),
  leaves: under('plan', entry),
});

const orRequired = (values: fc.Arbitrary<Value>) => fc.oneof(values, values, values.map(required));
const scalars = fc.constantFrom(...SCALARS);
const membersOf = (values: fc.Arbitrary<Value>) => fc.array(orRequired(values), { minLength: 1, maxLength: 3 });
const subdocuments = (values: fc.Arbitrary<Value>) =>
  fc
    .tuple(membersOf(values), fc.boolean())
    .map(([members, _id]) => objectOf(members, (paths) => ({ type: new Schema(paths, { _id }) })));
const shallow = fc.oneof(scalars, scalars, scalars.map(arrayOf), scalars.map(mapOf), subdocuments(scalars));
const values = fc.oneof(
  orRequired(shallow),
  orRequired(subdocuments(shallow)),
  subdocuments(shallow).map(arrayOf),
  subdocuments(scalars).map(mapOf),
  membersOf(scalars).map((members) => objectOf(members, (paths) => paths)),
);

/** A zod schema, with values that it takes. */
type Input = [schema: z.ZodType, ...samples: string[]];

const tree = z.object({
  get twigs() {
    return z.array(tree).optional();
  },
});
const PLAIN_INPUTS: Input[] = [
  [z.string(), "'text'"],
  [z.coerce.date(), "'2030-01-31'", 'new Date(0)'],
  [z.coerce.bigint(), "'12'"],
  [z.iso.datetime(), 'new Date(0)'],
  [z.enum(['ill', 'slow']).nullable(), "'ill'", 'null'],
  [z.number().default(1), '2', 'undefined'],
  [z.string().catch('fallback'), 'undefined'],
  [z.string().transform(Number), "'2'"],
  [z.union([z.string(), z.number()]), "'text'", '2'],
  [z.object({ cents: z.int() }).meta({ id: 'shop/Money~1' }), '{ cents: 5 }'],
  [z.tuple([z.string(), z.number().optional()]), "['a']", "['a', 1]"],
  [z.tuple([z.string()], z.number()), "['a', 1, 2]"],
  [z.json(), '{ any: [1, null] }'],
  [tree, '{ twigs: [{ twigs: [{}] }] }'],
];
const plainInputs = fc.constantFrom(...PLAIN_INPUTS);
const wrapped = (wrap: (schema: z.ZodType) => z.ZodType, spell: (sample: string) => string) =>
  plainInputs.map(([schema, ...samples]): Input => [wrap(schema), ...samples.map(spell)]);
const tagged = (schema) =>
  z.discriminatedUnion('kind', [z.object({ kind: z.literal(1), schema }), z.object({ kind: z.literal(2) })]);
const inputs = fc.oneof(
  plainInputs,
  wrapped(z.array, (sample) => `[${sample.replace('undefined', '')}]`),
  wrapped(tagged, (sample) => `{ kind: 1, schema: ${sample} }`),
  wrapped(
    (schema) => z.record(z.string(), schema),
    (sample) => (sample === 'undefined' ? '{}' : `{ any: ${sample} }`),
  ),
  wrapped(
    (schema) => z.intersection(z.object({ schema }), z.object({ more: z.boolean() })),
    (sample) => `{ schema: ${sample}, more: true }`,
  ),
);

export const declarations = fc.record({
  attributes: fc.array(values, { minLength: 2, maxLength: 4 }),
  inputs: fc.array(inputs, { minLength: 2, maxLength: 4 }),
  /** The options of a second field, on the first path inside the first attribute. */
  twin: fc.constantFrom({}, { readable: () => true }, { readableWhere: () => true }),
  isJoinable: fc.boolean(),
});

type Declaration = typeof declarations extends fc.Arbitrary<infer Value> ? Value : never;

/** Two types: this one, and an owner that it must refer to. A caller cannot read the owners that are hidden. */
export function addTypes(connection, registry, type: string, { attributes, inputs, twin, isJoinable }: Declaration) {
  const paths = Object.fromEntries(attributes.map(({ path }, index) => [`a${index}`, path()]));
  const Owner = connection.model(`${type}Owner`, new Schema({ name: String, isHidden: Boolean }));
  const model = connection.model(
    type,
    new Schema({
      ...paths,
      code: { type: String, required: true },
      info: { owner: { type: ObjectId, required: true } },
    }),
  );
  const groupable = Object.keys(paths).filter((name) => takesGroups(model, name));
  const inner = attributes[0].samples[0].startsWith('{ m0') && { part: { value: new Property('a0.m0'), ...twin } };
  const input = z.object(Object.fromEntries(inputs.map(([schema], index) => [`i${index}`, schema])));
  const fields = {
    ...Object.fromEntries(groupable.map((name) => [name, { groupable: true }])),
    ...inner,
    secondCode: new Property('code'),
    owner: { value: new Ref(`${type}Owner`, 'info.owner'), joinable: isJoinable, groupable: true },
  };
  const actions = { run: { on: 'collection', scope: true, input, run: () => ({}) } };
  registry
    .addResource(
      `${type}Owner`,
      Resource.fromModel(Owner, { type: `${type}Owners`, scope: () => ({ isHidden: { $ne: true } }) }),
    )
    .addResource(type, Resource.fromModel(model, { type, scope: true, fields, actions }));
  return { model, Owner };
}

function takesGroups(model, name: string) {
  try {
    return Boolean(Resource.fromModel(model, { type: 'trial', fields: { [name]: { groupable: true } } }));
  } catch {
    return false;
  }
}

/**
 * Calls by kind, on `rows`, the client of the type. `row` is a row as it was read, `orphan` is one whose owner is hidden,
 * and `owner` is an id. The first write is a create that has every attribute.
 */
export function callsOf({ attributes, inputs }: Declaration): Record<string, string[]> {
  const whole = (place: number) => attributes.map(({ samples }, index) => `a${index}: ${samples.at(place)}`).join(', ');
  const names = [...attributes.map((_, index) => `a${index}`), 'code', 'info', 'owner'];
  const leaves = [
    ...attributes.flatMap(({ leaves }, index) => leaves.map((leaf) => ({ ...leaf, name: `a${index}${leaf.name}` }))),
    ...['owner', 'owner.id', 'owner.name', 'id'].map((name) => ({ name, sample: 'owner' })),
  ];
  const keys = [...new Set(leaves.map(({ name }) => name))];
  const inputOf = (place: number) => inputs.map(([, ...samples], index) => `i${index}: ${samples.at(place)}`).join();
  return {
    writes: [
      `rows.create({ ${whole(0)}, code: 'x', owner })`,
      `rows.create({ ${whole(-1)}, secondCode: 'x', owner })`,
      `rows.create({ ${whole(0)}, code: 'x', info: { owner } })`,
      `rows.create({ code: 'x', owner })`,
      ...attributes.flatMap(({ samples }, index) =>
        [...samples, 'null'].map((sample) => `rows.update(spare, { a${index}: ${sample} })`),
      ),
    ],
    sentBack: [
      ...names.map((name) => `rows.update(row.id, { ${name}: row.${name} })`),
      'rows.update(orphan.id, { owner: orphan.owner })',
    ],
    filters: leaves.flatMap(({ name, sample }) => {
      const [head, ...rest] = name.split('.');
      const tests = [sample, 'null', `{ gte: ${sample} }`, `{ notIn: [${sample}] }`, '{ isNull: false }'];
      const inOneElement = rest.length > 0 ? [`${head}: { some: { '${rest.join('.')}': ${sample} } }`] : [];
      const filters = [...tests.map((test) => `'${name}': ${test}`), ...inOneElement];
      return filters.map((filter) => `rows.list({ filter: { ${filter} } })`);
    }),
    sorts: keys.map((key) => `rows.list({ sort: ['-${key}'] })`),
    // A group's key comes back as `owner` under either spelling, so the types offer only that one.
    groups: keys
      .filter((key) => key !== 'owner.id')
      .flatMap((key) => [
        ...[key, `${key}:month`].map((each) => `rows.groups({ groupBy: ['${each}'] })`),
        ...['sum', 'max'].map((total) => `rows.groups({ groupValues: { '${key}': ['${total}'] } })`),
      ]),
    actions: [0, -1].map((place) => `rows.actions.run({ ${inputOf(place)} })`),
  };
}
