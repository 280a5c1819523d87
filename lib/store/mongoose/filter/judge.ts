// Judges a MongoDB filter against a row in this process, where the answer is sure to be the server's under every collation.
import { isDate } from 'node:util/types';
import { isArray, isPlainObject, type Members } from '../../../util/json';

/** Undefined where only the server can tell. */
export type Verdict = boolean | undefined;

const MISSING = Symbol('missing');

const not = (verdict: Verdict): Verdict => (verdict === undefined ? undefined : !verdict);

function some<Item>(items: readonly Item[], test: (item: Item) => Verdict): Verdict {
  let verdict: Verdict = false;
  for (const item of items) {
    const each = test(item);
    if (each) return true;
    if (each === undefined) verdict = undefined;
  }
  return verdict;
}

const every = <Item>(items: readonly Item[], test: (item: Item) => Verdict): Verdict =>
  not(some(items, (item) => not(test(item))));

/** The kinds of value that are compared here. Values of different kinds are never equal. */
function kindOf(value: unknown): string | undefined {
  if (value === null || value === MISSING) return 'null';
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return typeof value;
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : 'date';
  if (typeof value !== 'object' || isPlainObject(value)) return undefined;
  return '_bsontype' in value && value._bsontype === 'ObjectId' ? 'objectId' : undefined;
}

function isEqual(stored: unknown, wanted: unknown): Verdict {
  const kind = kindOf(stored);
  const wantedKind = kindOf(wanted);
  if (!kind || !wantedKind) return undefined;
  if (kind !== wantedKind) return false;
  // A collation may call different strings equal, and the collection may have one that we do not know.
  if (kind === 'string') return stored === wanted || undefined;
  if (kind === 'objectId') return String(stored) === String(wanted);
  return kind === 'null' || Number(stored) === Number(wanted);
}

function holds(stored: unknown, wanted: unknown): Verdict {
  if (!kindOf(wanted)) return undefined;
  return isArray(stored) ? some(stored, (element) => isEqual(element, wanted)) : isEqual(stored, wanted);
}

function passes(stored: unknown, operator: string, operand: unknown): Verdict {
  switch (operator) {
    case '$eq':
      return holds(stored, operand);
    case '$ne':
      return not(holds(stored, operand));
    case '$in':
      return isArray(operand) ? some(operand, (wanted) => holds(stored, wanted)) : undefined;
    case '$nin':
      return not(passes(stored, '$in', operand));
    case '$exists':
      return typeof operand === 'boolean' ? operand === (stored !== MISSING) : undefined;
    default:
      return undefined;
  }
}

/** Undefined where the path leads through an array or another special value, or ends in BSON `undefined`. */
function valueIn(row: Members, path: string): unknown {
  let value: unknown = row;
  for (const segment of path.split('.')) {
    if (isPlainObject(value)) value = Object.hasOwn(value, segment) ? value[segment] : MISSING;
    else return kindOf(value) ? MISSING : undefined;
  }
  return value;
}

function judgeMember(row: Members, key: string, condition: unknown): Verdict {
  if (key.startsWith('$')) {
    if (!isArray(condition) || condition.length === 0) return undefined;
    const test = (inner: unknown): Verdict => (isPlainObject(inner) ? judge(inner, row) : undefined);
    if (key === '$and') return every(condition, test);
    return key === '$or' ? some(condition, test) : key === '$nor' ? not(some(condition, test)) : undefined;
  }
  const stored = valueIn(row, key);
  if (stored === undefined) return undefined;
  if (!isPlainObject(condition)) return holds(stored, condition);
  const operators = Object.keys(condition);
  if (!operators[0]?.startsWith('$')) return undefined;
  return every(operators, (operator) => passes(stored, operator, condition[operator]));
}

/** Whether a row, as the driver reads it, matches a filter that is already cast. */
export function judge(filter: Members, row: Members): Verdict {
  return every(Object.keys(filter), (key) => judgeMember(row, key, filter[key]));
}
