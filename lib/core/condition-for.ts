import { Access } from '../access/access';
import type { Action } from '../declare/declaration';
import { ACTIONS } from '../declare/option-checks';
import type { ApiRequest } from '../declare/request';
import { Runtime } from '../schema/registry';
import { dryTransaction } from './dry-transaction';
import type { MiddlewareOptions } from './options';

/** The database's own filter for the rows of a resource that a caller may apply an action to. */
export async function conditionFor(
  options: MiddlewareOptions,
  req: ApiRequest,
  name: string,
  action: Action,
): Promise<Record<string, unknown>> {
  if (typeof req !== 'object' || req === null)
    throw new TypeError('conditionFor() takes the request first, or an object such as { user }.');
  if (!ACTIONS.includes(action)) throw new TypeError(`The action of conditionFor() is one of: ${ACTIONS.join(', ')}.`);
  const { registry = Runtime } = options;
  registry.checkAtUse();
  const type = registry.compiled.named(name, 'conditionFor()');
  const transaction = dryTransaction(req, type, options);
  const { limits } = transaction;
  const db = { timeMs: limits.queryTimeMs, session: undefined, fresh: false, commands: undefined, checkPresent() {} };
  // No filter runs, so nothing reports late.
  const caller = { links: { base: '', routed: false }, report() {}, scopes: new Map() };
  const access = new Access(transaction, caller, db);
  const allowed = type.allows(action) && (await access.select(type, {}, action).resolve());
  const selection = allowed || { filter: { kind: 'or', operands: [] } as const, rowScope: { conditions: [] } };
  return (await type.store.nativeFilter(selection, db)) as Record<string, unknown>;
}
