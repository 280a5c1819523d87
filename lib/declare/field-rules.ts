// A field's rules: `readable`, `writable`, and the two that depend on the row. This file joins several into one.
import { isPlainObject } from '../util/json';
import type { FieldOptions } from './declaration';
import { definedOptions } from './option-checks';
import type { ScopeRule } from './scopes';

type Rule = NonNullable<FieldOptions['writable']>;
type Where = NonNullable<FieldOptions['readableWhere']>;

/** The rules that a row must pass for a field to be read, and to be written. */
export interface RowRules {
  readonly readRules: readonly ScopeRule[];
  readonly writeRules: readonly ScopeRule[];
}

export function rowRulesOf({ readableWhere, writableWhere = readableWhere }: FieldOptions): RowRules {
  return { readRules: readableWhere ? [readableWhere] : [], writeRules: writableWhere ? [writableWhere] : [] };
}

/** The rule that allows only what all of these allow. If one is a function, the caller must apply any `'create'` itself. */
export function strictestOf(rules: readonly Rule[]): Rule {
  const functions = [...new Set(rules.filter((rule) => typeof rule === 'function'))];
  if (rules.includes(false)) return false;
  if (functions.length <= 1) return functions[0] ?? (rules.includes('create') ? 'create' : true);
  // A promise is passed on, to be refused.
  return (req) =>
    functions.reduce<unknown>((answer, rule) => (answer instanceof Promise ? answer : answer && rule(req)), true);
}

function bothWhere(outer: Where, inner: Where): Where {
  return async (req) => {
    const first = await outer(req);
    if (first === true) return inner(req);
    // An answer that is no condition is passed on, to be refused.
    if (!isPlainObject(first)) return first;
    const second = await inner(req);
    return second === true ? first : isPlainObject(second) ? { $and: [first, second] } : second;
  };
}

/** The options of a field inside a nested declaration. Its rules can narrow those around it, and never widen them. */
export function nestedOptions(outer: FieldOptions, inner: FieldOptions): FieldOptions {
  const options = { ...outer, ...definedOptions(inner) };
  for (const name of ['readableWhere', 'writableWhere'] as const)
    if (outer[name] && inner[name]) options[name] = bothWhere(outer[name], inner[name]);
  for (const name of ['readable', 'writable'] as const) {
    const rules = [outer[name], inner[name]].filter((rule) => rule !== undefined);
    if (rules.includes('create') && rules.some((rule) => typeof rule === 'function'))
      throw new TypeError("A nested declaration cannot mix writable: 'create' with a function. Keep one.");
    if (rules.length > 1) Object.assign(options, { [name]: strictestOf(rules) });
  }
  return options;
}
