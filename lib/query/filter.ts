import { Faults } from '../errors/api-error';
import { own } from '../util/json';
import { quote } from '../util/names';
import { remembered } from '../util/remembered';
import { Comparison, refusalOf, throughAll, type Refuse } from './comparison';
import { compileFieldFilter, type FieldValues } from './field-filter';
import { tooComplex, type Limits } from './limits';
import { nearOf, type PlannedElement } from './nodes';
import { bracketsOf, malformedQuery, queryFault, searchFault, type Parameter } from './parameters';
import { placeTest } from './places';
import { combine, type Predicate, type QueryPlan } from './plan';
import { MODEL_OPERATORS, takesSome, targetPolicy, type ModelOperator, type Policy } from './policy';
import { parseWithin, type RsqlComparison, type RsqlNode } from './rsql';
import { resolveName } from './selector';

/** Where in a filter a comparison stands. */
interface Context {
  readonly parameter: string;
  readonly policy: Policy;
  /** Inside `=some=` on an array: its name and a dot. */
  readonly prefix: string;
  /** The relationships and arrays that lead here. */
  readonly depth: number;
  /** Set where not every row has to pass the comparison. */
  readonly place?: 'under "or"' | 'inside =some=';
}

const A_PLACE = 'a GeoJSON path with a 2dsphere index in a Mongoose model';
const NEEDS: Readonly<Record<ModelOperator, string>> = {
  '=some=': 'a joinable to-many relationship, or an array of objects in a Mongoose model',
  '=within=': A_PLACE,
  '=near=': A_PLACE,
};

class FilterCompiler {
  readonly predicates: Predicate[] = [];
  search: string | null = null;
  private readonly faults = new Faults();
  private comparisons = 0;
  private hasNear = false;

  constructor(
    private readonly policy: Policy,
    private readonly limits: Limits,
    private readonly modelOperators: readonly string[],
  ) {}

  compile(parameters: readonly Parameter[]): void {
    let byField: Map<string, FieldValues> | undefined;
    let length = 0;
    for (const { name, value } of parameters) {
      const [key, index, ...deeper] = name === 'filter' ? [] : (bracketsOf(name) ?? ['']);
      length += value.length + (key === undefined || byField?.has(key) ? 0 : key.length);
      if (length > this.limits.filterLength)
        throw tooComplex('The filter is too long', this.limits, 'filterLength', name);
      if (key === '' || deeper.length > 0 || (index !== undefined && !/^\d*$/.test(index))) {
        const detail = `${quote(name)} is no filter. Write filter[field]=value, or RSQL such as filter=field>value.`;
        throw malformedQuery(name, detail);
      }
      if (key === undefined || (key === this.policy.type && !this.isField(key))) this.rsql(value, name);
      else if (key === 'search' && !this.isField(key)) this.words(value, name);
      else {
        byField ??= new Map();
        const values = remembered(byField, key, () => ({ selector: key, parameter: name, texts: [], listed: false }));
        values.texts.push(value);
        values.listed ||= index !== undefined;
      }
    }
    byField?.forEach((values) => this.field(values));
    this.faults.throwIfAny();
  }

  private isField(name: string): boolean {
    return (own(this.policy.fields, name) ?? own(this.policy.relationships, name)) !== undefined;
  }

  private words(text: string, parameter: string): void {
    if (!this.policy.search)
      throw searchFault(`Type "${this.policy.type}" has no text search. Filter on a field instead.`, parameter);
    const words = `${this.search ?? ''} ${text.replaceAll('\0', ' ')}`.trim();
    this.search = words === '' ? null : words;
  }

  private field(values: FieldValues): void {
    const compiled = this.faults.attempt(() => compileFieldFilter(values, this.policy, this.limits));
    this.count(compiled?.length ?? 1, values.parameter);
    this.predicates.push(...(compiled ?? []));
  }

  private rsql(text: string, parameter: string): void {
    const context = { parameter, policy: this.policy, prefix: '', depth: 0 };
    if (text.trim() !== '') this.predicates.push(this.node(parseWithin(text, this.limits, parameter), context));
  }

  private node(node: RsqlNode, context: Context): Predicate {
    if (node.kind !== 'comparison') {
      const inner: Context = node.kind === 'or' ? { place: 'under "or"', ...context } : context;
      return { kind: node.kind, operands: node.operands.map((operand) => this.node(operand, inner)) };
    }
    this.count(1, context.parameter);
    const written = context.prefix ? { ...node, selector: context.prefix + node.selector } : node;
    // An invalid comparison gets a placeholder, so that later errors are found too. They are all thrown at the end.
    return this.faults.attempt(() => this.comparison(written, context)) ?? { kind: 'or', operands: [] };
  }

  private comparison(written: RsqlComparison, context: Context): Predicate {
    const { parameter } = context;
    const resolved = resolveName(context.policy, written.selector, this.limits, parameter);
    const { hops, byId, name, field } = resolved;
    const operator = written.operator as ModelOperator;
    const depth = context.depth + hops.length + Number(operator === '=some=');
    if (depth > this.limits.filterDepth)
      throw tooComplex('The filter nests too deeply', this.limits, 'filterDepth', parameter);
    if (!this.modelOperators.includes(operator))
      return new Comparison(written, resolved, this.limits, parameter).compile();

    const refuse = refusalOf(written, parameter);
    const inner: Context = { ...context, depth, place: 'inside =some=' };
    const target = byId && takesSome(byId.relationship) && targetPolicy(this.policy, byId.relationship);
    if (target && operator === '=some=') {
      const where = this.innerFilter(written, { ...inner, policy: target }, refuse);
      return throughAll(hops, { kind: 'related', relationship: byId.name, where });
    }
    if (!field.model?.operators.includes(operator)) {
      const complaint = `does not take ${operator}, which needs ${NEEDS[operator]}, open to filters.`;
      throw refuse('operator_not_allowed', complaint);
    }
    const { path } = field.model;
    if (operator === '=some=') {
      const owner = hops.reduce((policy, hop) => targetPolicy(policy, hop.relationship) as Policy, context.policy);
      const where = this.innerFilter(written, { ...inner, policy: owner, prefix: `${name}.` }, refuse);
      const test: PlannedElement = { kind: 'related', relationship: name, array: path, where };
      return throughAll(hops, test);
    }
    if (operator === '=near=') {
      const place = context.place ?? (hops.length > 0 ? 'through a relationship' : this.hasNear && 'more than once');
      if (place) throw refuse('operator_not_allowed', `cannot take =near= ${place}. Use =within= there.`);
      this.hasNear = true;
    }
    return throughAll(hops, placeTest(written, { field: name, path, type: 'float' }, refuse));
  }

  private innerFilter({ values: [value], list }: RsqlComparison, context: Context, refuse: Refuse): Predicate {
    if (list || !value?.quoted)
      throw refuse('invalid_filter_syntax', 'takes one filter in quotes after =some=, such as "size>5;colour==red".');
    return this.node(parseWithin(value.text, this.limits, context.parameter), context);
  }

  private count(comparisons: number, parameter: string): void {
    this.comparisons += comparisons;
    if (this.comparisons > this.limits.filterComparisons)
      throw tooComplex('The filter has too many comparisons', this.limits, 'filterComparisons', parameter);
  }
}

/** Adds the `filter` family to a plan, keeping any filter that it already has. */
export function withFilter(
  plan: QueryPlan,
  parameters: readonly Parameter[],
  policy: Policy,
  limits: Limits,
  hasDefaultSort: boolean,
  modelOperators: readonly ModelOperator[] = MODEL_OPERATORS,
): QueryPlan {
  if (parameters.length === 0) return plan;
  const compiler = new FilterCompiler(policy, limits, modelOperators);
  compiler.compile(parameters);
  const predicates = plan.filter ? [plan.filter, ...compiler.predicates] : compiler.predicates;
  const filter = predicates.length > 0 ? combine('and', predicates) : null;
  const near = nearOf(filter);
  if (near && (compiler.search ?? plan.search) !== null) {
    const detail = `${quote(near.field)} cannot take =near= beside a search. Use =within= there.`;
    throw queryFault('operator_not_allowed', 'filter', detail, { field: near.field, operator: '=near=' });
  }
  if (compiler.search === null && !near) return { ...plan, filter };
  // A search is ordered by relevance and `=near=` by distance, unless the client sent a sort.
  return { ...plan, filter, search: compiler.search, sort: hasDefaultSort ? [] : plan.sort };
}
