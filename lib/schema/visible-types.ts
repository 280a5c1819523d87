import { initialPlan } from '../query/compile';
import type { Limits } from '../query/limits';
import type { QueryPlan } from '../query/plan';
import type { Policy } from '../query/policy';
import type { BoundField } from '../declare/bound-field';
import { memoized, remembered } from '../util/remembered';
import type { CompiledRegistry, ResourceType } from './resource-type';
import { visibleFieldsOf, type VisibleFields } from './visible-fields';
import { collectionPolicy } from './field-policies';

/** Evaluates a `readable` or `writable` rule. */
export function isAllowed<Request>(
  rule: boolean | string | ((req: Request) => unknown),
  req: Request,
  field: BoundField,
): boolean {
  const answer = typeof rule === 'function' ? rule(req) : rule;
  if (typeof (answer as Partial<PromiseLike<unknown>> | null)?.then !== 'function') return Boolean(answer);
  // A promise is truthy, and would allow everyone.
  Promise.resolve(answer).catch(() => undefined);
  throw new TypeError(
    `A rule of the field "${field.name}" of "${field.resource.type}" gave a promise. Field rules are synchronous.`,
  );
}

/** The initial plan, without those keys of the default sort and include that the policy refuses. */
function planOfReadableDefaults(policy: Policy, limits: Limits): QueryPlan {
  const planWith = (defaultSort: string, defaultInclude: string): QueryPlan =>
    initialPlan(Object.assign(Object.create(policy) as Policy, { defaultSort, defaultInclude }), limits);
  const works = (sort: string, include: string): boolean => {
    try {
      return Boolean(planWith(sort, include));
    } catch {
      return false;
    }
  };
  const sorts = (policy.defaultSort ?? '').split(',').filter((key) => works(key, ''));
  const includes = (policy.defaultInclude ?? '').split(',').filter((path) => works('', path));
  return planWith(sorts.join(','), includes.join(','));
}

/** A registry as one caller sees it: visible fields, query policies and default plans. */
export class VisibleTypes {
  private readonly fieldSets = new Map<ResourceType, VisibleFields>();
  private readonly policies = new Map<ResourceType, Policy>();
  private readonly plans = new Map<ResourceType, WeakMap<Limits, QueryPlan>>();
  private related: Record<string, Policy> | undefined;

  constructor(
    private readonly registry: CompiledRegistry,
    private readonly canRead: (field: BoundField) => boolean,
    private readonly droppedKeys?: (type: ResourceType) => readonly string[],
  ) {}

  fieldsOf(type: ResourceType): VisibleFields {
    return remembered(this.fieldSets, type, this.makeFields);
  }

  policy(type: ResourceType): Policy {
    return remembered(this.policies, type, () => this.makePolicy(type));
  }

  /** The plan of a request with no query. A default that names what this caller cannot read is left out. */
  initialPlan(type: ResourceType, limits: Limits): QueryPlan {
    const plans = remembered(this.plans, type, () => new WeakMap<Limits, QueryPlan>());
    return remembered(plans, limits, () => this.makePlan(type, limits));
  }

  private readonly makeFields = (type: ResourceType): VisibleFields => {
    const unreadable = type.fields.filter((field) => !type.allows('read') || !this.canRead(field));
    const keys = unreadable.map(({ key }) => key);
    return visibleFieldsOf(type, keys, this.droppedKeys?.(type) ?? []);
  };

  private makePolicy(type: ResourceType): Policy {
    const subtypes = type.subtypes.filter((subtype) => subtype.allows('read'));
    const visible = this.fieldsOf(type);
    const ofSubtypes = subtypes.map((subtype) => this.fieldsOf(subtype));
    const inPublicNames = (list: string | undefined): string | undefined =>
      (type.allows('read') ? list : undefined)?.replace(/[^\s,+-][^,]*/g, (path) => type.publicPath(path.trim()));
    const relatedPolicies = (): Record<string, Policy> => this.relatedPolicies();
    return {
      type: type.type,
      ...collectionPolicy(visible, ofSubtypes),
      subtypes: subtypes.map((subtype) => subtype.type),
      includes: true,
      defaultSort: inPublicNames(type.options.defaultSort),
      defaultInclude: inPublicNames(type.options.defaultInclude),
      get related() {
        return relatedPolicies();
      },
    };
  }

  /** Throws when a default is a mistake. Naming a field that nobody can read is no mistake. */
  private makePlan(type: ResourceType, limits: Limits): QueryPlan {
    const policy = this.policy(type);
    const widest = widestTypes(this.registry);
    if (this !== widest) {
      const plan = widest.initialPlan(type, limits);
      const hasDefaults = policy.defaultSort !== undefined || policy.defaultInclude !== undefined;
      return hasDefaults ? planOfReadableDefaults(policy, limits) : plan;
    }
    try {
      return initialPlan(policy, limits);
    } catch {
      initialPlan(new VisibleTypes(this.registry, () => true).policy(type), limits);
      return planOfReadableDefaults(policy, limits);
    }
  }

  /** Each policy is made when it is asked for, since most requests need few of them. */
  private relatedPolicies(): Record<string, Policy> {
    if (this.related) return this.related;
    const readable = this.registry.types.filter((type) => type.allows('read'));
    const getters = readable.map((type) => [type.type, { enumerable: true, get: () => this.policy(type) }] as const);
    return (this.related = Object.defineProperties({}, Object.fromEntries(getters)));
  }
}

/** All that some caller could read. Where the registry `isStatic`, every caller sees exactly this. */
export const widestTypes = memoized(
  (registry: CompiledRegistry): VisibleTypes => new VisibleTypes(registry, ({ readable }) => readable !== false),
);
