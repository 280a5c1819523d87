import type { BoundField } from '../declare/bound-field';
import type { ApiRequest } from '../declare/request';
import { onlyValue } from '../declare/selectors';
import type { Grouping } from '../query/groups';
import type { Limits } from '../query/limits';
import type { PageStyle } from '../query/page';
import { queryFault, type Parameter } from '../query/parameters';
import type { QueryPlan } from '../query/plan';
import type { Policy } from '../query/policy';
import type { ResourceType } from '../schema/resource-type';
import { isAllowed, VisibleTypes, widestTypes } from '../schema/visible-types';
import { sameJson } from '../util/json';
import { quote } from '../util/names';
import type { ParameterClaims } from './parameter-claims';
import { Planner } from './planner';
import { Subscriptions } from './subscriptions';

export const TRASH = 'filter[trash]';

/** The values of `filter[trash]`. */
export type Trash = 'only' | 'with';

/** What the transaction filters have said about one request, for one type of primary data. */
export class RequestState {
  readonly planner = new Planner(() => this.visibleTypes.initialPlan(this.type, this.limits));
  readonly subscriptions: Subscriptions;
  /** From `transaction.where`. */
  readonly conditions: object[] = [];
  /** The page styles that filters offer, the preferred one first. */
  readonly pageStyles: PageStyle[] = [];
  trash: Trash | undefined;
  /** Set where the request asks for groups in place of rows. */
  grouping: Grouping | undefined;
  /** Answers in place of the `readable` rules. A description sets it, since there a rule that throws only denies. */
  canRead: ((field: BoundField) => boolean) | undefined;
  private visible: VisibleTypes | undefined;

  constructor(
    readonly req: ApiRequest,
    readonly type: ResourceType,
    readonly limits: Limits,
    readonly parameters: ParameterClaims,
    private readonly preferredPages: PageStyle = 'number',
    /** The further types that the primary data can have. */
    private readonly alternatives: readonly ResourceType[] = [],
  ) {
    this.subscriptions = new Subscriptions(type.registry.byType);
  }

  /** Throws if any filter's step has refused the request. */
  get plan(): QueryPlan {
    return this.planner.final();
  }

  get visibleTypes(): VisibleTypes {
    if (this.visible) return this.visible;
    const { registry } = this.type;
    if (registry.isStatic && !this.subscriptions.has('view')) return (this.visible = widestTypes(registry));
    const dropped = (type: ResourceType): string[] => this.subscriptions.droppedFrom(type);
    const canRead = this.canRead ?? ((field: BoundField) => isAllowed(field.readable, this.req, field));
    return (this.visible = new VisibleTypes(registry, canRead, dropped));
  }

  get policy(): Policy {
    const policy = this.visibleTypes.policy(this.type);
    const others = this.alternatives.map(({ type }) => type);
    return others.length === 0 ? policy : { ...policy, subtypes: [...(policy.subtypes ?? []), ...others] };
  }

  /** Whether neither the client nor the application chose a plan's order. A copy of the default sort is still the default. */
  hasDefaultSort({ type, sort }: QueryPlan): boolean {
    const initial = this.visibleTypes.initialPlan(this.type.registry.byType.get(type) ?? this.type, this.limits);
    if (sort === initial.sort) return true;
    const isSent = this.parameters.all.some(({ name, value }) => name === 'sort' && value.trim() !== '');
    return !isSent && sameJson(sort, initial.sort);
  }

  readTrash(parameters: readonly Parameter[]): void {
    const value = onlyValue(parameters, TRASH);
    if (value !== undefined && value !== 'only' && value !== 'with')
      throw queryFault('value_type_mismatch', TRASH, `${TRASH} takes "only" or "with", not ${quote(value)}.`);
    this.trash = value ?? this.trash;
  }

  forgetVisibleTypes(): void {
    this.visible = undefined;
    // A step that subscribes each time it runs would otherwise restart the plan for ever.
    if (!this.planner.isRepeating) this.planner.restart();
  }

  offerPages(style: PageStyle): void {
    if (style === this.preferredPages) this.pageStyles.unshift(style);
    else this.pageStyles.push(style);
    this.planner.restart();
  }

  /** For a label that turns out to name many records. */
  becomeCollection(): void {
    this.parameters.answers = 'collection';
    this.planner.restart();
  }

  /** Throws all that is wrong with the query. */
  checkQuery(): QueryPlan {
    const { plan } = this;
    this.parameters.checkAllClaimed();
    return plan;
  }
}
