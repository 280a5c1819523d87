import fc from 'fast-check';
import mongoose from 'mongoose';
import { asStored } from '../../lib/store/mongoose/write/read-back';
import { useDatabase } from '../support/database';

const { BSON, ObjectId } = mongoose.mongo;
const schema = new mongoose.Schema({ names: [{ type: String, get: (name) => name.toUpperCase() }] });
const modelOn = (options): any => useDatabase(options).model('Named', schema);
const Named = modelOn({});

const scalar = fc.oneof(
  fc.string({ unit: fc.constantFrom('a', '\0', '\ufeff', '\ufffd', '\ud83d', '\ude00', 'é') }),
  fc.double(),
  fc.maxSafeInteger(),
  fc.boolean(),
  fc.date(),
  fc.constantFrom(null, undefined, -0, 5n, new ObjectId('a'.repeat(24)), { inner: 1 }, Buffer.from('a')),
);
const row = fc.dictionary(fc.constantFrom('a', 'b', '7'), fc.oneof(scalar, fc.array(scalar, { maxLength: 2 })));

describe.each([
  {},
  { promoteValues: false },
  { promoteLongs: false },
  { ignoreUndefined: true },
  { useBigInt64: true },
])('on a client with %j', (options) => {
  const model = modelOn(options);

  it('gives what BSON reads back', () => {
    const { bsonOptions } = model.db.db;
    expect(bsonOptions).toMatchObject(options);
    const readBack = (values) => BSON.deserialize(BSON.serialize(values, bsonOptions), bsonOptions);
    const agrees = (values) => expect(asStored(model, values)).toStrictEqual(readBack(values));
    fc.assert(fc.property(row, agrees), { seed: 1, numRuns: 500 });
  });
});

it('takes the elements of a Mongoose array as stored, without their getter', () => {
  const { names } = new Named({ names: ['a'] });
  expect(names[0]).toBe('A');
  expect(asStored(Named, { names })).toEqual({ names: ['a'] });
});

it('does not follow later changes to a date or an array', () => {
  const values = { at: new Date(0), list: [new Date(0)] };
  const stored = asStored(Named, values);
  for (const date of [values.at, values.list[0]]) date.setTime(1);
  values.list.pop();
  expect(stored).toEqual({ at: new Date(0), list: [new Date(0)] });
});
