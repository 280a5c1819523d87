import type { Action } from '../declare/declaration';
import { ACTIONS } from '../declare/option-checks';
import type { ApiRequest } from '../declare/request';
import { Runtime } from '../schema/registry';
import { dryAccess } from './dry-access';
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
  const access = await dryAccess({ req, type }, { ...options, filters: null });
  const allowed = type.allows(action) && (await access.select(type, {}, action).resolve());
  const selection = allowed || { filter: { kind: 'or', operands: [] } as const, rowScope: { conditions: [] } };
  return (await type.store.nativeFilter(selection, access.db)) as Record<string, unknown>;
}
