// A record of react-admin is flat, and a relationship in it is an id.
import { isArray, isObject } from '../client/members';
import type { ClientSchema } from '../client/schema-types';
import type { Values } from './types';

/** `etag` is the response's, and goes where a list puts it. */
export function recordOf({ resources }: ClientSchema, resource: Values, etag?: string): Values {
  const { links: _links, relationships: _relationships, ...record } = resource;
  for (const [name, target] of Object.entries(resources[resource.type as string]?.relationships ?? {})) {
    // Where several types are possible, an id alone would not say which.
    const idOf = (related: unknown): unknown => (target !== null && isObject(related) ? related.id : related);
    const value = record[name];
    if (value !== undefined) record[name] = isArray(value) ? value.map(idOf) : idOf(value);
  }
  return etag ? { ...record, meta: { ...(record.meta as Values), etag } } : record;
}

/** The values to write: those that differ from the record as it was read. */
export function changesIn(data: object, previous: object = {}): Values {
  const { meta: _meta, ...values } = data as Values;
  const differs = ([name, value]: [string, unknown]): boolean =>
    JSON.stringify(value) !== JSON.stringify((previous as Values)[name]);
  // An input that is cleared may give undefined, which the client would leave out.
  const changes = Object.entries(values).filter(differs);
  return Object.fromEntries(changes.map(([name, value]) => [name, value ?? null]));
}
