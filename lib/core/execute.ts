import { Abandoned } from '../access/access';
import { asOutage } from '../declare/stores';
import type { Call } from './call';
import { requests, type RequestReport } from './diagnostics';
import { toApiError } from './failures';
import { contextOf, type RequestContext, type Progress } from './request-context';
import { action } from './operations/actions';
import { batch } from './operations/batch';
import { removeMany, updateMany } from './operations/bulk';
import { enumerate, read } from './operations/reads';
import { related, relationship } from './operations/relationships';
import { assign, create, modify, remove, update } from './operations/writes';
import { replyOf, type Answer, type Reply } from './reply';
import type { Operation } from './routes';

/** Each gives its answer, or nothing when it has answered early. */
const OPERATIONS: Readonly<Record<Operation, (context: RequestContext) => Promise<Answer | undefined>>> = {
  enumerate,
  read,
  related,
  relationship,
  create,
  update,
  assign,
  modify,
  remove,
  updateMany,
  removeMany,
  operations: batch,
  action,
};

/** Connect reads nothing, or the text "route", as "carry on". So a failure is always made an object. */
export function asFailure(thrown: unknown, timeMs?: number): object {
  if (typeof thrown === 'object' && thrown !== null) return asOutage(thrown, timeMs) ?? thrown;
  return new Error(`A handler threw ${String(thrown)}.`);
}

async function perform(call: Call, progress: Progress, reject: (error: unknown) => void): Promise<void> {
  const { commands } = progress;
  const began = commands ? performance.now() : 0;
  let context: RequestContext | undefined;
  let error: object | undefined;
  try {
    context = contextOf(call, progress);
    call.negotiate(context.options);
    const answer = await OPERATIONS[call.endpoint.operation](context);
    if (answer) progress.answer(answer);
  } catch (thrown) {
    error = asFailure(thrown, progress.timeMs);
    if (progress.receipt && !(error instanceof Abandoned)) progress.answer(progress.receipt);
    if (progress.status === undefined) reject(error);
    else context?.caller.report(error);
  }
  if (!commands) return;
  requests.publish({
    req: call.req,
    operation: call.endpoint.operation,
    route: call.route(),
    type: context?.registry.types.find(({ name }) => name === call.endpoint.links.at(-1)?.name)?.type,
    actionName: call.endpoint.action,
    plan: progress.plan,
    commands,
    status: progress.status ?? (error instanceof Abandoned ? undefined : toApiError(error).status),
    error,
    durationMs: performance.now() - began,
  } satisfies RequestReport);
}

/**
 * The whole API: every way in makes a call and sends the reply. It rejects with the error as it was thrown, for
 * `failureReply` or the application to render, or with `Abandoned` when the caller has left.
 */
export function execute(call: Call): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const progress: Progress = {
      plan: undefined,
      timeMs: undefined,
      body: undefined,
      receipt: undefined,
      status: undefined,
      commands: requests.hasSubscribers ? [] : undefined,
      answer(answer) {
        if (progress.status !== undefined) return;
        // The events of a live query have no preconditions, and need no ETag.
        const reply = replyOf(answer, call.method === 'GET' && !call.beforeRead ? call.preconditions : undefined);
        progress.status = reply.status;
        resolve(reply);
      },
    };
    perform(call, progress, reject).catch(reject);
  });
}
