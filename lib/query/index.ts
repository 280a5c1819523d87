export { compileQuery, type CompileContext, type CompileResult } from './compile';
export { parseRsql, type RsqlComparison, type RsqlNode, type RsqlValue } from './rsql';
export type { ErrorObject, ErrorSource, ApiErrorOptions } from '../errors/api-error';
export type { Limits } from './limits';
export type { Logic, Operand, Page, Predicate, QueryPlan, RelatedTest, Scalar, SortKey, Test } from './plan';
export type { FieldPolicy, Operator, Policy, RelationshipPolicy, ScalarType } from './policy';
