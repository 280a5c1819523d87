import type { Client } from '../client/client-types';
import type { Call, Endpoint, Mount } from '../core/call';
import { execute } from '../core/execute';
import type { Reply } from '../core/reply';
import { limitsFor, optionsOf, typeOf } from '../core/request-context';
import { LIVE_OPERATIONS } from '../core/routes';
import type { ActionApiContext } from '../declare/action-types';
import { definedOptions } from '../declare/option-checks';
import { LiveQueries } from '../live/live-queries';
import { readQueue } from '../live/read-queue';
import { Runtime } from '../schema/registry';
import { inProcessClient } from './in-process-client';
import { callOf, type Incoming } from './incoming';
import { prefersEvents } from './negotiate';
import { detachedResponse } from './respond';

/** What a router tells its endpoints, with the parts that only HTTP needs. */
export interface RouterMount extends Mount {
  readonly liveQueries: LiveQueries;
}

/** The live queries of middleware that is mounted without a router. */
const unmounted = new LiveQueries();

async function answerLive(call: Call, mount: RouterMount | undefined): Promise<Reply> {
  const { req, rawResponse } = call;
  const { registry = Runtime, onError } = optionsOf(call);
  const type = typeOf({ registry: registry.compiled, call });
  const { live } = type.options;
  if (!live) return execute(call);
  const lastEventId = req.headers['last-event-id'];
  return (mount?.liveQueries ?? unmounted).start(call, {
    options: live === true ? {} : live,
    limits: limitsFor(call, type),
    onError,
    lastEventId: lastEventId === undefined ? undefined : String(lastEventId),
    spareResponse: () => detachedResponse(req, rawResponse),
  });
}

/** Runs an endpoint for a request: once, or as a live query. */
export function answer(incoming: Incoming, endpoint: Endpoint, mount: RouterMount | undefined): Promise<Reply> {
  const call = callOf(incoming, endpoint, mount);
  const isLive = call.method === 'GET' && prefersEvents(call.req) && LIVE_OPERATIONS.includes(endpoint.operation);
  if (isLive) return answerLive(call, mount);
  readQueue.noteOrdinaryRequest();
  return execute(
    endpoint.operation === 'action' ? { ...call, clientFor: (session) => actionClient(call, mount, session) } : call,
  );
}

/** The `api` of an action: the routes of its router, or the default ones where it is mounted by hand. */
function actionClient(
  { req, endpoint }: Call,
  outer: RouterMount | undefined,
  session: ActionApiContext['session'],
): Client {
  const { registry, limits, baseUrl, onError } = endpoint.options;
  const options = { ...outer?.options, ...definedOptions({ registry, limits, baseUrl, onError }) };
  const mount = { path: '', isDescribed: false, liveQueries: unmounted, ...outer, options };
  return inProcessClient((incoming, inner) => answer(incoming, inner, mount), options, req, session);
}
