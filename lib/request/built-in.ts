import type { PlanStep } from '../query/compile';
import { cursorObstacle } from '../store/keyset';
import { withFieldsets } from '../query/fieldsets';
import { withFilter } from '../query/filter';
import { GROUP_FAMILIES, groupingOf } from '../query/groups';
import { withIncludes } from '../query/includes';
import { nearOf } from '../query/nodes';
import { withPage, type PageStyle } from '../query/page';
import { malformedQuery, type Parameter } from '../query/parameters';
import type { QueryPlan } from '../query/plan';
import { withSort } from '../query/sort';
import type { TransactionFilter } from '../declare/contract';
import { quote } from '../util/names';
import { TRASH, type RequestState } from './request-state';
import { FilterTransaction } from './transaction';

function reading(family: string, compile: PlanStep): TransactionFilter {
  return (transaction) => {
    const step = (plan: QueryPlan): QueryPlan =>
      compile(plan, transaction.params(family), transaction.policy, transaction.limits);
    // An application may hand a built-in filter its own wrapper of the transaction.
    if (transaction instanceof FilterTransaction) transaction.state.planner.add(step, true);
    else transaction.refine(step);
  };
}

/** The styles share `page[size]` and one set of links, so the first of these filters reads the page for all. */
function paging(style: PageStyle): TransactionFilter {
  return (transaction) => {
    const { state } = transaction as FilterTransaction;
    const { pageStyles, parameters, type, limits } = state;
    state.offerPages(style);
    if (pageStyles.length > 1) return;
    state.planner.add((plan) => {
      if (!parameters.takes('page')) return plan;
      // A sort that can have no cursors is paged in another style, unless the request insists.
      const avoidsCursors =
        pageStyles[0] === 'cursor' && (cursorObstacle(type.store, plan.sort) ?? nearOf(plan.filter)) !== undefined;
      const styles = avoidsCursors ? [...pageStyles.slice(1), 'cursor' as const] : pageStyles;
      return withPage(plan, parameters.claimFamily('page'), limits, styles);
    }, true);
  };
}

/** Takes `filter[trash]` out of its family, on a type that has a trash. */
function withoutTrash(state: RequestState, parameters: readonly Parameter[]): readonly Parameter[] {
  state.readTrash(parameters);
  return parameters.filter(({ name }) => name !== TRASH);
}

/** Reads the group parameters of a list. Groups hold no resources, so the parameters that shape those are refused. */
function readGroups(state: RequestState): void {
  const { parameters, limits } = state;
  state.planner.add((plan) => {
    if (!parameters.takes('filter')) return plan;
    const sent = GROUP_FAMILIES.flatMap((family) => parameters.claimFamily(family));
    state.grouping = groupingOf(sent, state.policy, limits);
    const [stray] = state.grouping
      ? ['sort', 'page', 'fields', 'include'].flatMap((family) => parameters.claimFamily(family))
      : [];
    if (!stray) return plan;
    const advice = 'To rank groups, use groupBy[sort] and groupBy[limit].';
    throw malformedQuery(stray.name, `${quote(stray.name)} does not apply to groups. Remove it. ${advice}`);
  }, true);
}

/** Reads `filter` as RSQL, `filter[field]`, `filter[search]` and `filter[trash]`, and the group parameters. */
export function filter(): TransactionFilter {
  return (transaction) => {
    const { state } = transaction as Partial<FilterTransaction>;
    if (state?.type.hasGroups) readGroups(state);
    return reading('filter', (plan, sent, policy, limits) => {
      const parameters = state?.type.softDelete ? withoutTrash(state, sent) : sent;
      return withFilter(plan, parameters, policy, limits, state?.hasDefaultSort(plan) ?? true);
    })(transaction);
  };
}

/** Reads `sort`. */
export function sort(): TransactionFilter {
  return reading('sort', withSort);
}

/** Reads `fields[TYPE]`, and a bare `fields`. */
export function select(): TransactionFilter {
  return reading('fields', withFieldsets);
}

/** Reads `include`. */
export function include(): TransactionFilter {
  return reading('include', withIncludes);
}

/** Reads `page[number]` and `page[size]`. */
export function paginate(): TransactionFilter {
  return paging('number');
}

/** Reads `page[offset]` and `page[limit]`. */
export function paginateOffset(): TransactionFilter {
  return paging('offset');
}

/** Reads `page[after]`, `page[before]` and `page[size]`. */
export function paginateCursor(): TransactionFilter {
  return paging('cursor');
}
