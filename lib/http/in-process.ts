import type { Client } from '../client/client-types';
import { checkOptions, type Check } from '../declare/option-checks';
import { answer } from './answer';
import type { Dispatcher } from './dispatcher';
import { inProcessClient, type Send } from './in-process-client';

/** The options of `api.as`. */
export interface InProcessOptions {
  /** A MongoDB session, whose open transaction the calls join. */
  session?: { inTransaction(): boolean } | null | undefined;
}

const SESSION: Check = [
  (value) => value === null || typeof (value as InProcessOptions['session'])?.inTransaction === 'function',
  'a MongoDB session',
];

/** The client of a router for one caller. */
export function clientFor(
  dispatcher: Dispatcher,
  caller: object,
  options: InProcessOptions & { results?: 'plain' } = {},
): Client {
  if (typeof caller !== 'object' || caller === null)
    throw new TypeError('api.as takes the request of a caller, or an object such as { user }.');
  checkOptions(options, { session: SESSION, results: [(value) => value === 'plain', "'plain'"] }, 'api.as()');
  const send: Send = (incoming, endpoint) => answer(incoming, endpoint, dispatcher.visit(incoming).mount);
  return inProcessClient(send, dispatcher.options, caller, options.session ?? undefined, options.results);
}
