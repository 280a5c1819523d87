// `readableWhere` and `writableWhere`: the field rules that depend on the row.
import { isPlainObject } from '../util/json';
import type { FieldOptions } from './declaration';
import type { ScopeRule } from './scopes';

type Where = FieldOptions['readableWhere'];

/** The rules that a row must pass for a field to be read, and to be written. */
export interface RowRules {
  readonly readRules: readonly ScopeRule[];
  readonly writeRules: readonly ScopeRule[];
}

export function rowRulesOf({ readableWhere, writableWhere = readableWhere }: FieldOptions): RowRules {
  return { readRules: readableWhere ? [readableWhere] : [], writeRules: writableWhere ? [writableWhere] : [] };
}

/** The rule of a nested declaration, joined with that of a field inside it. */
export function bothWhere(outer: NonNullable<Where>, inner: NonNullable<Where>): Where {
  return async (req) => {
    const first = await outer(req);
    if (first === true) return inner(req);
    // An answer that is no condition is passed on, to be refused.
    if (!isPlainObject(first)) return first;
    const second = await inner(req);
    return second === true ? first : isPlainObject(second) ? { $and: [first, second] } : second;
  };
}
