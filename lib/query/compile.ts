import { ApiError, errorsIn, type ErrorObject } from '../errors/api-error';
import { groupedBy, memoized } from '../util/remembered';
import { checkCondition } from './condition';
import { withFieldsets } from './fieldsets';
import { withFilter } from './filter';
import { defaultIncludesOf, withIncludes } from './includes';
import { checkLimits, resolveLimits, type Limits } from './limits';
import { PAGE_STYLES, withPage } from './page';
import { checkUnclaimed, familyOf, parseQueryString, type Parameter } from './parameters';
import { freezePlan, type QueryPlan } from './plan';
import type { Policy } from './policy';
import { defaultSortOf, withSort } from './sort';

/** A plan, or every error in the query. */
export type CompileResult =
  { readonly ok: true; readonly plan: QueryPlan } | { readonly ok: false; readonly errors: readonly ErrorObject[] };

/** What the application adds to a query. */
export interface CompileContext {
  /** Carried as `plan.scope`. When the key is there, it must hold a value with no `undefined` inside. */
  readonly scope?: unknown;
}

/** The plan of a request with no query. Throws if the policy does not allow its own default sort or include. */
export function initialPlan(policy: Policy, limits: Limits): QueryPlan {
  try {
    return freezePlan({
      type: policy.type,
      filter: null,
      search: null,
      scope: null,
      sort: defaultSortOf(policy, limits),
      page: { style: 'number', offset: 0, size: limits.pageSize },
      fields: {},
      includes: defaultIncludesOf(policy, limits),
    });
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const option = error.source?.parameter === 'sort' ? 'defaultSort' : 'defaultInclude';
    throw new TypeError(`Mend the ${option} of "${policy.type}": ${error.detail}`, { cause: error });
  }
}

/** Adds one family of parameters to a plan. */
export type PlanStep = (plan: QueryPlan, parameters: readonly Parameter[], policy: Policy, limits: Limits) => QueryPlan;

const STEPS = new Map<string, PlanStep>([
  ['filter', (plan, parameters, policy, limits) => withFilter(plan, parameters, policy, limits, true, [])],
  ['sort', withSort],
  ['fields', withFieldsets],
  ['include', withIncludes],
  ['page', (plan, parameters, _, limits) => withPage(plan, parameters, limits, PAGE_STYLES)],
]);

const prepared = memoized((policy: Policy): { limits: Limits; plan: QueryPlan } => {
  checkLimits(policy.limits);
  const limits = resolveLimits(policy.limits);
  return { limits, plan: initialPlan(policy, limits) };
});

/** Checks a query string against a policy. The policy's defaults and limits are read once, so do not change it later. */
export function compileQuery(queryString: string, policy: Policy, context: CompileContext = {}): CompileResult {
  const { limits, plan: initial } = prepared(policy);
  const errors: ErrorObject[] = [];
  const report = (error: unknown): void => {
    if (!(error instanceof ApiError)) throw error;
    for (const each of errorsIn(error)) errors.push(each.toJSON());
  };
  let plan = initial;
  try {
    if ('scope' in context) plan = { ...plan, scope: checkCondition(context.scope, 'context.scope') };
    const parameters = parseQueryString(queryString);
    const families = groupedBy(parameters, ({ name }) => familyOf(name));
    for (const [family, step] of STEPS) {
      const own = families.get(family);
      try {
        if (own || (family === 'page' && plan.filter)) plan = step(plan, own ?? [], policy, limits);
      } catch (error) {
        report(error);
      }
    }
    for (const { name } of parameters) if (!STEPS.has(familyOf(name))) checkUnclaimed(name);
  } catch (error) {
    report(error);
  }
  return errors.length > 0 ? { ok: false, errors } : { ok: true, plan: freezePlan(plan) };
}
