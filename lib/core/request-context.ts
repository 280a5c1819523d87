import { Abandoned, Access, type Caller } from '../access/access';
import type { Limits } from '../query/limits';
import type { QueryPlan } from '../query/plan';
import { resolveChain, type Target } from '../read/target';
import { ParameterClaims, type AnswerKind } from '../request/parameter-claims';
import { RequestState } from '../request/request-state';
import { FilterTransaction, runFilters } from '../request/transaction';
import type { ChainLink } from '../schema/chain';
import { Runtime } from '../schema/registry';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import type { DatabaseCommand } from '../store/db-context';
import { requireCovered, surroundingSession } from '../write/transactions';
import type { Body, BodyFormat, Call } from './call';
import { report } from './failures';
import { layerLimits, type WriteMiddlewareOptions } from './options';
import type { Answer } from './reply';
import { DEFAULT_OPTIONS } from './routes';

/** How far a call has come. `execute` reads it to deal with a failure, and to report on the call. */
export interface Progress {
  /** Set once the query has been checked. */
  plan: QueryPlan | undefined;
  /** The time limit of its database commands. */
  timeMs: number | undefined;
  /** The request's document, once it has been read. */
  body: unknown;
  /** Set once a write is committed: what to answer if the full answer fails, since an error would invite a repeat. */
  receipt: Answer | undefined;
  /** The status that was sent. Whatever runs after that is `noWait` work. */
  status: number | undefined;
  /** Collects the database commands, while someone listens. */
  readonly commands: DatabaseCommand[] | undefined;
  /** Answers now. Any later answer is dropped. */
  readonly answer: (answer: Answer) => void;
}

/** A call with its options worked out, as each operation gets it. */
export interface RequestContext {
  readonly call: Call;
  readonly options: WriteMiddlewareOptions;
  readonly registry: CompiledRegistry;
  /** With no slash at its end. */
  readonly baseUrl: string | undefined;
  readonly caller: Caller;
  readonly progress: Progress;
}

/** A request whose transaction filters have run. */
export interface OpenRequest extends RequestContext {
  /** The caller's access under those filters. */
  readonly access: Access;
}

/** The layers of options that hold for an endpoint. */
export const optionsOf = ({ endpoint, mount }: Call): WriteMiddlewareOptions => ({
  ...DEFAULT_OPTIONS[endpoint.operation],
  ...mount?.options,
  ...endpoint.options,
});

export function contextOf(call: Call, progress: Progress): RequestContext {
  const { mount, req } = call;
  const options = optionsOf(call);
  const registry = options.registry ?? Runtime;
  registry.checkAtUse();
  const baseUrl = options.baseUrl?.replace(/\/$/, '');
  const caller: Caller = {
    links: {
      base: baseUrl ?? mount?.path ?? '',
      routed: mount !== undefined && (mount.options.registry ?? Runtime) === registry,
    },
    report: (error) => report(options.onError, error, req),
    scopes: new Map(),
  };
  return { call, options, registry: registry.compiled, baseUrl, caller, progress };
}

/** The type at the end of the chain. */
export const typeOf = ({ registry, call }: Pick<RequestContext, 'registry' | 'call'>): ResourceType =>
  registry.named((call.endpoint.links.at(-1) as ChainLink).name);

export function limitsFor({ endpoint, mount }: Call, type?: ResourceType): Limits {
  const defaults = DEFAULT_OPTIONS[endpoint.operation];
  return layerLimits(defaults.limits, mount?.options.limits, type?.limits, endpoint.options.limits);
}

/** Runs the transaction filters for a type. */
export async function open(
  context: RequestContext,
  type: ResourceType,
  answers: AnswerKind,
  alternatives?: readonly ResourceType[],
): Promise<OpenRequest> {
  const { call, options, progress } = context;
  const { claimed } = call.endpoint;
  const limits = limitsFor(call, type);
  progress.timeMs ??= limits.queryTimeMs;
  const parameters = new ParameterClaims(
    call.parameters(),
    options.allowParams ? [...claimed, ...options.allowParams] : claimed,
    answers,
  );
  const state = new RequestState(call.req, type, limits, parameters, options.pagination, alternatives);
  const transaction = new FilterTransaction(state, call.rawResponse);
  await runFilters(transaction, options.filters ?? []);
  // A live query outlasts any transaction.
  const session = call.session ?? (call.beforeRead ? undefined : surroundingSession(type));
  if (session && call.method !== 'GET') requireCovered([type], session);
  const access = new Access(transaction, context.caller, {
    timeMs: limits.queryTimeMs,
    session,
    fresh: call.method !== 'GET' || call.beforeRead !== undefined,
    beforeRead: call.beforeRead,
    commands: progress.commands,
    checkPresent: () => {
      if (progress.status === undefined && call.isAbandoned()) throw new Abandoned();
    },
  });
  return { ...context, access };
}

export const checkQuery = ({ progress, access }: OpenRequest): QueryPlan =>
  (progress.plan = access.request.checkQuery());

/** What the endpoint's chain selects. */
export const selectedBy = ({ call, access }: OpenRequest): Promise<Target> => resolveChain(access, call.endpoint.links);

export async function bodyOf(context: RequestContext & Partial<OpenRequest>, format: BodyFormat = {}): Promise<Body> {
  const { call, options, progress, access } = context;
  const body = await call.body(access?.limits ?? limitsFor(call), format, options);
  progress.body = body.document;
  return body;
}
