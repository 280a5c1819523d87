import type { Test } from '../../../query/plan';
import type { Members } from '../../../util/json';
import { idTextsOf } from '../../id-tests';
import type { PairedTest, RowFilter } from '../../row-filter';
import { isBehindMongos } from '../internals/driver';
import { isConnected } from '../runtime/connection';
import type { PathShape } from '../schema/shapes';
import type { AnyModel, Driver } from '../types';
import { allOf, anyOf, asList, toBson } from './conditions';
import { impliedTests, someElement } from './elements';
import { holdsIds, storedForms } from './ids';
import { placeCondition } from './places';
import { testShown } from './shown-values';
import { testStored } from './stored-values';

const ID_TYPES = ['number', 'string', 'binData', 'objectId'];

function somePair({ keys, names }: PairedTest, driver: Driver): Members {
  const tests = [keys, names];
  const inputs = tests.map(({ path }) => asList(`$${path}`));
  // A single name applies to every key.
  const pairs = { $zip: { inputs, useLongestLength: true, defaults: [null, { $first: inputs[1] }] } };
  const fits = tests.map((test, index) => {
    const texts = idTextsOf(test);
    const values = texts
      ? storedForms(driver, test, texts)
      : test.values.map((each) => toBson(driver, test.type, each));
    return { $in: [{ $arrayElemAt: ['$$this', index] }, { $literal: values }] };
  });
  return { $anyElementTrue: [{ $map: { input: pairs, in: { $and: fits } } }] };
}

function compileTest(test: Test, model: AnyModel, root: PathShape): Members {
  const driver = model.base.mongo;
  const texts = idTextsOf(test);
  // A cluster sends a filter with an empty list to any shard, and not to the tenant's. No `_id` is a pattern.
  if (texts?.length === 0 && isConnected(model) && isBehindMongos(model.db.getClient()))
    return { _id: { $type: 'regex' } };
  // The one comparison on ids asks whether an array has any. An old row's ids can be of any type.
  if (texts === null && test.kind === 'compare') return { [test.path]: { $type: ID_TYPES } };
  // An encrypted path can only be compared with values of its own type.
  if (texts === null || model.db.getClient()?.options.autoEncryption) return testStored(test, driver, root);
  return texts && test.kind === 'in' ? holdsIds(driver, test, texts) : testShown(test, model, root);
}

/** Turns a plan's filter into a MongoDB filter that needs no cast. */
export function compileFilter(filter: RowFilter, model: AnyModel, root: PathShape): Members {
  const compile = (operand: RowFilter): Members => compileFilter(operand, model, root);
  switch (filter.kind) {
    case 'native':
      return filter.condition;
    case 'distance':
      return placeCondition(filter);
    case 'paired':
      return allOf([compile(filter.keys), { $expr: somePair(filter, model.base.mongo) }]);
    case 'element':
      return allOf([...impliedTests(filter).map(compile), { $expr: someElement({ model, root }, filter) }]);
    case 'and':
      return allOf(filter.operands.map(compile));
    case 'or':
      return anyOf(filter.operands.map(compile));
    case 'not':
      return { $nor: [compile(filter.operand)] };
    default:
      return compileTest(filter, model, root);
  }
}
