import { ApiError, errorsIn, throwAll } from '../errors/api-error';
import { freezePlan, type QueryPlan } from '../query/plan';

interface Step {
  readonly refine: (plan: QueryPlan) => QueryPlan;
  /** A built-in step's refusal can stop applying, when a later filter claims the parameter that it refused. */
  readonly isBuiltIn: boolean;
  refusal: ApiError | undefined;
  runs: number;
}

/**
 * Builds a plan from the steps that filters add. If a later filter changes what the steps rest on, such as the visible
 * fields, they run again from the start. So a filter's place in the list cannot expose a field.
 */
export class Planner {
  private readonly steps: Step[] = [];
  private plan: QueryPlan | undefined;
  private done = 0;
  private running: Step | undefined;
  private isOutdated = false;

  constructor(private readonly initialPlan: () => QueryPlan) {}

  /** The step that is running has run before, so it is only repeating what it did then. */
  get isRepeating(): boolean {
    return this.running !== undefined && this.running.runs > 1;
  }

  add(refine: Step['refine'], isBuiltIn: boolean): void {
    this.steps.push({ refine, isBuiltIn, refusal: undefined, runs: 0 });
  }

  restart(): void {
    this.isOutdated = true;
  }

  /** The plan so far, without the steps that refused the request. Inside a step, it is the plan that the step was given. */
  current(): QueryPlan {
    while (!this.running) {
      if (this.isOutdated || !this.plan) [this.isOutdated, this.done, this.plan] = [false, 0, this.initialPlan()];
      const step = this.steps[this.done];
      if (!step) break;
      this.run(step, this.plan);
      this.done++;
    }
    return this.plan as QueryPlan;
  }

  /** The plan after every step. Throws all of their refusals. */
  final(): QueryPlan {
    const plan = this.current();
    if (this.steps.some(({ refusal }) => refusal))
      throwAll(this.steps.flatMap(({ refusal }) => (refusal ? errorsIn(refusal) : [])));
    return plan;
  }

  private run(step: Step, given: QueryPlan): void {
    this.running = step;
    step.runs++;
    if (step.isBuiltIn) step.refusal = undefined;
    try {
      const plan = step.refine(given);
      if (plan?.type !== given.type)
        throw new TypeError('transaction.refine takes a function that returns a plan of the same type.');
      if (plan !== given) this.plan = freezePlan(plan);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      step.refusal = error;
    } finally {
      this.running = undefined;
    }
  }
}
