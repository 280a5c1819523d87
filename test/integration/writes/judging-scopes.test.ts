import fc from 'fast-check';
import mongoose from 'mongoose';
import { judge } from '../../../lib/store/mongoose/filter/judge';
import { commandsDuring, useDatabase } from '../../support/database';
import { draws } from '../../support/full-run';
import { onEachMongoose, useModels } from '../../support/one-model';

const COLLATIONS = [{ locale: 'simple' }, { locale: 'en', strength: 1, numericOrdering: true, alternate: 'shifted' }];
const TEXTS = ['', 'a', 'A', 'á', 'a ', 'b', '1', '01', '$a'];
const IDS = ['a', 'b'].map((digit) => digit.repeat(24));
const chosen = (...values) => fc.constantFrom(...values);
const record = (members) => fc.record(members, { requiredKeys: [], noNullPrototype: true });

/** Values of many BSON types, from pools so small that they often meet. */
function valuesOf({ ObjectId, Long, Double, Decimal128, BSONSymbol, Binary, MinKey, DBRef }) {
  const usual = chosen(
    null,
    true,
    false,
    0,
    1,
    1.5,
    new Date(0),
    new Date(1),
    ...TEXTS,
    ...IDS.map((id) => new ObjectId(id)),
  );
  const rare = chosen(
    ...[
      -0,
      NaN,
      Infinity,
      2 ** 53,
      IDS[0],
      /a/i,
      new Double(1),
      new BSONSymbol('a'),
      new Binary(Buffer.from('a')),
      new MinKey(),
    ],
    ...[Long.fromInt(1), Long.fromString('9007199254740993'), Decimal128.fromString('1.0'), new DBRef('a', 1)],
  );
  const scalar = fc.oneof({ arbitrary: usual, weight: 6 }, rare);
  const list = (member) => fc.array(member, { maxLength: 3 });
  const inner = fc.oneof({ arbitrary: scalar, weight: 3 }, list(scalar));
  return {
    scalar,
    list,
    any: fc.oneof(
      { arbitrary: scalar, weight: 4 },
      list(inner),
      record({ b: inner, 0: inner }),
      list(record({ b: inner })),
    ),
  };
}

function filtersOf(paths, wanted) {
  const list = fc.array(wanted, { maxLength: 3 });
  const operand = wanted.filter((value) => !(value instanceof RegExp));
  const operators = { $eq: operand, $ne: operand, $gt: operand, $in: list, $nin: list, $exists: fc.boolean() };
  const operator = fc.oneof(
    ...Object.entries(operators).map(([name, each]) => each.map((value) => ({ [name]: value }))),
  );
  const test = fc.oneof(
    wanted,
    operator,
    fc.tuple(operator, operator).map(([first, second]) => ({ ...first, ...second })),
  );
  const leaf = fc.dictionary(chosen(...paths), test, { minKeys: 1, maxKeys: 2, noNullPrototype: true });
  const logical = (inner) =>
    fc
      .tuple(chosen('$and', '$or', '$nor'), fc.array(inner, { minLength: 1, maxLength: 3 }))
      .map(([name, all]) => ({ [name]: all }));
  return fc.oneof({ arbitrary: leaf, weight: 3 }, logical(fc.oneof(leaf, logical(leaf))));
}

describe('a filter that is judged in process', () => {
  const connection = useDatabase();

  it("gets the server's answer under every collation, or none", async () => {
    const { any, scalar } = valuesOf(mongoose.mongo as any);
    const collection = connection.collection('rows');
    await collection.insertMany(
      fc.sample(record({ a: any, c: any }), { seed: 1, numRuns: 200 }).map((row) => ({ ...row })),
    );
    // The server gives BSON `undefined` for the sort key of an empty array.
    const undefinedKey = { $first: { $meta: 'sortKey' } };
    const planted = [
      { $match: { a: [] } },
      { $sort: { a: 1 } },
      { $project: { _id: 0, a: undefinedKey, c: [undefinedKey] } },
    ];
    await collection.aggregate([...planted, { $merge: 'rows' }]).toArray();
    expect(await collection.countDocuments({ a: { $type: 'undefined' } })).toBeGreaterThan(0);
    const rows = await collection.find().toArray();

    const verdicts = { true: 0, false: 0, undefined: 0 };
    const filters = filtersOf(
      ['a', 'a', 'c', 'a.b', 'a.0', 'a.b.b', 'a.length', 'constructor'],
      fc.oneof({ arbitrary: scalar, weight: 9 }, any),
    );
    const agrees = fc.asyncProperty(filters, chosen(...COLLATIONS), async (filter, collation) => {
      const found = new Set((await collection.distinct('_id', filter, { collation })).map(String));
      const wrong = rows.filter((row) => {
        const verdict = judge(filter, row);
        verdicts[String(verdict)]++;
        return verdict === !found.has(String(row._id));
      });
      expect(wrong).toEqual([]);
    });
    await fc.assert(agrees, { seed: 1, numRuns: draws(1500) });
    for (const count of Object.values(verdicts)) expect(count).toBeGreaterThan(draws(30_000));
  });
});

onEachMongoose((base) => {
  const { connection, serve } = useModels(base);

  it.each(COLLATIONS)(
    'a create scope allows just the rows that Mongoose finds with it, under %j',
    async (collation) => {
      const collection = `scoped-${collation.locale}`;
      await connection.createCollection(collection, { collation });
      const paths = {
        text: String,
        lower: { type: String, lowercase: true },
        size: Number,
        owner: base.Schema.Types.ObjectId,
        tags: [String],
      };
      let scope;
      const things = serve(paths, { collection, options: { scope: { read: true, create: () => scope } } });
      const free = serve(paths, { collection });
      const text = chosen(null, 'a', 'A', '1');
      const row = record({
        text,
        lower: text,
        size: chosen(null, 1, 2),
        owner: chosen(null, ...IDS),
        tags: fc.array(text, { maxLength: 2 }),
      });
      const scopes = fc.oneof(
        filtersOf(['text', 'lower', 'tags'], chosen('a', 'A', 1)),
        filtersOf(['size'], chosen(null, 1, '1', '2')),
        filtersOf(['owner'], chosen(null, ...IDS)),
      );
      const outcomes = new Set();
      const agrees = fc.asyncProperty(row, scopes, async (attributes, condition) => {
        scope = condition;
        const { id } = (await free.post(attributes)).body.data;
        const isFound = await things.Model.exists({ $and: [{ _id: id }, structuredClone(condition)] });
        const status = isFound ? 201 : 403;
        const commands = await commandsDuring(connection, async () =>
          expect((await things.post(attributes)).status).toBe(status),
        );
        outcomes.add(`${status} ${commands.some(({ name }) => name === 'aggregate') ? 'by the server' : 'in process'}`);
      });
      await fc.assert(agrees, { seed: 1, numRuns: draws(80) });
      expect(outcomes.size).toBe(4);
    },
  );
});
