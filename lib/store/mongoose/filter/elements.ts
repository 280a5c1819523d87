// `=some=` on an array of objects. `$elemMatch` takes no `$expr`, so it could not cast the values of old rows.
import type { DistanceTest, ElementTest, ValueTest } from '../../../query/nodes';
import type { Logic, Test } from '../../../query/plan';
import type { Members } from '../../../util/json';
import { trailOf } from '../../shape';
import type { PathShape } from '../schema/shapes';
import { someWithin } from './places';
import { castEach, valuesAt, type ModelShape } from './shown-expressions';
import { checkOf } from './shown-values';

type Inner = Logic<ValueTest>;

/** Whether `$$element`, of the array at `array`, passes a filter. */
function passes(schema: ModelShape, array: string, filter: Inner): unknown {
  const inner = (operand: Inner): unknown => passes(schema, array, operand);
  if (filter.kind === 'not') return { $not: [inner(filter.operand)] };
  if ('operands' in filter) return { [`$${filter.kind}`]: filter.operands.map(inner) };
  if (filter.kind === 'element') return someElement(schema, filter, '$$element', array);

  const shape = trailOf(schema.root, filter.path)?.at(-1) as PathShape;
  const stored = valuesAt(schema, '$$element', array, filter.path);
  // A bare position is an array of numbers, which is one place.
  if (filter.kind === 'distance') return someWithin(shape.element?.kind === 'float' ? [stored] : stored, filter);
  const test =
    filter.kind === 'null'
      ? { $eq: ['$$this', null] }
      : checkOf(filter, schema.model, schema.root, shape).passes('$$this');
  return { $anyElementTrue: [{ $map: { input: castEach(stored, filter.type), in: test } }] };
}

export function someElement(
  schema: ModelShape,
  { path, where }: ElementTest,
  object = '$$CURRENT',
  from = '',
): Members {
  const each = { $and: [{ $eq: [{ $type: '$$element' }, 'object'] }, passes(schema, path, where)] };
  return { $anyElementTrue: [{ $map: { input: valuesAt(schema, object, from, path), as: 'element', in: each } }] };
}

/** The tests that a row must pass, each with any of its elements. An index can serve these, and not the expression. */
export function impliedTests(filter: Inner): (Test | DistanceTest)[] {
  if (filter.kind === 'element') return impliedTests(filter.where);
  if (filter.kind === 'and') return filter.operands.flatMap(impliedTests);
  return filter.kind === 'not' || filter.kind === 'null' || 'operands' in filter ? [] : [filter];
}
