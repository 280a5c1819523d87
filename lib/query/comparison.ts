import type { ApiError } from '../errors/api-error';
import type { ErrorCode } from '../errors/catalogue';
import { quote } from '../util/names';
import { tooComplex, type Limits } from './limits';
import { queryFault } from './parameters';
import { combine, negate, type Operand, type Predicate, type Scalar } from './plan';
import { canonicalOperator, operatorsOf, relationshipOperators, type Operator, type ScalarType } from './policy';
import type { RsqlComparison, RsqlValue } from './rsql';
import { dayRange, EXPECTED, parseScalar } from './scalars';
import type { Hop, ResolvedName } from './selector';

/** A comparison as the client wrote it, in RSQL or as `filter[field]=value`. */
type Written = Omit<RsqlComparison, 'kind' | 'position'> & { readonly position?: number };

/** Makes the error for a comparison. The complaint follows the name of its field. */
export type Refuse = (code: ErrorCode, complaint: string, meta?: object) => ApiError;

export function refusalOf({ selector, operator, position }: Written, parameter: string): Refuse {
  return (code, complaint, meta) =>
    queryFault(code, parameter, `${quote(selector)} ${complaint}`, {
      field: selector,
      operator,
      ...(position !== undefined && { position }),
      ...meta,
    });
}

function holdsForNulls(predicate: Predicate): boolean {
  return predicate.kind === 'not' ? !holdsForNulls(predicate.operand) : predicate.kind === 'null';
}

/** Applies a test to related rows. An empty to-one counts as a row whose fields are all null, as in a sort. */
function through({ name, relationship }: Hop, where: Predicate): Predicate {
  return !relationship.many && holdsForNulls(where)
    ? negate({ kind: 'related', relationship: name, where: negate(where) })
    : { kind: 'related', relationship: name, where };
}

export const throughAll = (hops: readonly Hop[], test: Predicate): Predicate =>
  hops.reduceRight((where, hop) => through(hop, where), test);

/** Compares a relationship by the ids that it holds. `!=` means that it does not hold the given id. */
function onRelationship(name: string, test: Predicate): Predicate {
  if (test.kind === 'not') return negate(onRelationship(name, test.operand));
  if (test.kind === 'null') return negate({ kind: 'related', relationship: name, where: null });
  return { kind: 'related', relationship: name, where: test };
}

/** Checks one comparison against its field, and gives its predicate. */
export class Comparison {
  private readonly operand: Operand;

  constructor(
    private readonly written: Written,
    private readonly resolved: ResolvedName,
    private readonly limits: Limits,
    private readonly parameter: string,
  ) {
    this.operand = { field: resolved.name, path: resolved.path, type: resolved.field.type as ScalarType };
  }

  compile(): Predicate {
    const test = this.test(this.allowed(canonicalOperator(this.written.operator)));
    const { hops, byId } = this.resolved;
    return throughAll(hops, byId ? onRelationship(byId.name, test) : test);
  }

  /** `/pattern/flags`, from `filter[field]==~/pattern/flags`. */
  compileRegex(literal: string): Predicate {
    this.allowed('==');
    const { hops, byId, field } = this.resolved;
    if (!field.regex || byId) throw this.fault('operator_not_allowed', 'cannot be matched with a regular expression.');
    const [, pattern, flags = ''] = /^\/(.+)\/([ims]{0,3})$/s.exec(literal) ?? [];
    try {
      if (pattern && !pattern.includes('\0') && new RegExp(pattern, flags))
        return throughAll(hops, { kind: 'regex', ...this.operand, pattern, flags });
    } catch {
      // Reported below.
    }
    const complaint = 'needs a valid regular expression as /pattern/, with the flags i, m or s.';
    throw this.fault('invalid_filter_syntax', complaint);
  }

  private allowed(operator: string): Operator {
    const { byId, field } = this.resolved;
    const operators = byId ? relationshipOperators(byId.relationship) : operatorsOf(field);
    if (operators.length === 0)
      throw this.fault('field_not_allowed', `cannot be filtered on.${field.reason ? ` ${field.reason}` : ''}`);
    if (operators.includes(operator as Operator)) return operator as Operator;
    const needsWildcard = operator === '=ilike=' && !byId && field.type === 'string' && !field.wildcard;
    const why = needsWildcard ? ', since it is not declared with "wildcard"' : '';
    const detail = `does not take the operator ${quote(this.written.operator)}${why}. It takes: ${operators.join(' ')}`;
    throw this.fault('operator_not_allowed', detail);
  }

  private test(operator: Operator): Predicate {
    if (operator === '=in=') return this.anyOf();
    if (operator === '=out=') return negate(this.anyOf());
    const [value] = this.written.values;
    if (this.written.list || !value) {
      const complaint = `is compared with one value by ${operator}. Use =in= or =out= for a list.`;
      throw this.fault('invalid_filter_syntax', complaint);
    }
    if (operator === '==') return this.equals(value);
    if (operator === '!=') return negate(this.equals(value));
    if (operator === '=ilike=') return this.pattern(value, true);
    if (operator !== '=isnull=') return this.ordered(operator as '<' | '<=' | '>' | '>=', value);
    const isNull: Predicate = { kind: 'null', ...this.operand };
    return this.scalar(value, 'bool') ? isNull : negate(isNull);
  }

  private equals(value: RsqlValue): Predicate {
    if (!value.quoted && value.text === 'null') return { kind: 'null', ...this.operand };
    if (value.wildcards.length > 0) return this.pattern(value, false);
    const { field, path, type } = this.operand;
    return this.day(value) ?? { kind: 'compare', field, path, type, operator: '==', value: this.scalar(value) };
  }

  private ordered(operator: '<' | '<=' | '>' | '>=', value: RsqlValue): Predicate {
    const { field, path, type } = this.operand;
    const day = type === 'timestamp' ? dayRange(value.text) : undefined;
    if (!day) return { kind: 'compare', field, path, type, operator, value: this.scalar(value) };
    const bound = operator === '<' || operator === '>=' ? day.from : day.below;
    return { kind: 'compare', field, path, type, operator: operator.startsWith('<') ? '<' : '>=', value: bound };
  }

  private day(value: RsqlValue): Predicate | undefined {
    const range = this.operand.type === 'timestamp' ? dayRange(value.text) : undefined;
    return range && { kind: 'range', ...this.operand, ...range };
  }

  private anyOf(): Predicate {
    const written = this.written.values;
    if (written.length === 0)
      throw this.fault('empty_in_list_not_allowed', 'is compared with an empty list. Give it a value.');
    if (written.length > this.limits.listValues)
      throw tooComplex('A list has too many values', this.limits, 'listValues', this.parameter);
    const values: Scalar[] = [];
    const tests: Predicate[] = [];
    for (const value of written) {
      const day = this.day(value);
      if (day) tests.push(day);
      else values.push(this.scalar(value));
    }
    const { field, path, type } = this.operand;
    if (values.length > 0) tests.push({ kind: 'in', field, path, type, values });
    return combine('or', tests);
  }

  private pattern(value: RsqlValue, ignoreCase: boolean): Predicate {
    if (this.operand.type !== 'string') this.scalar(value);
    if (!this.resolved.field.wildcard || this.resolved.byId) {
      const advice = 'For a literal asterisk, write "\\*" inside quotes.';
      throw this.fault('wildcard_not_allowed', `is no wildcard field, so it takes no patterns. ${advice}`);
    }
    const text = this.scalar(value) as string;
    const openStart = value.wildcards.includes(0);
    const openEnd = value.wildcards.includes(text.length - 1);
    const core = text.slice(Number(openStart), text.length - Number(openEnd));
    if (value.wildcards.length > 0 && (core === '' || value.wildcards.length !== Number(openStart) + Number(openEnd))) {
      throw this.fault('invalid_wildcard_pattern', 'takes the patterns *text*, text* and *text, and no others.');
    }
    const match = openStart ? (openEnd ? 'contains' : 'endsWith') : openEnd ? 'startsWith' : 'equals';
    return { kind: 'text', ...this.operand, match, value: core, ignoreCase };
  }

  private scalar({ text, quoted }: RsqlValue, type = this.operand.type): Scalar {
    const { values } = this.resolved.field;
    const isNull = !quoted && text === 'null';
    const value = isNull ? undefined : parseScalar(type, text, values);
    if (value !== undefined) return value;
    const expected = type === 'enum' && values ? `one of ${values.join(', ')}` : EXPECTED[type];
    const isList = type === 'enum' && text.includes(',');
    const detail = isNull
      ? 'is compared with null by == and != only. For the text, write "null".'
      : `takes ${expected}, not ${quote(text)}.${isList ? ' For any of several values, use =in=(a,b) or repeat filter[field].' : ''}`;
    throw this.fault('value_type_mismatch', detail, { expected_type: type });
  }

  private fault(code: ErrorCode, complaint: string, meta?: object): ApiError {
    return refusalOf(this.written, this.parameter)(code, complaint, meta);
  }
}
