// Turns react-admin's filters into the client's.
import { isArray, isPlainObject } from '../client/members';
import type { Values } from './types';

/** The server's default limits on one list of values, and on the characters of a filter, less room for the rest. */
const MOST_IDS = 100;
const MOST_ID_TEXT = 3500;

/** A form leaves these behind in a filter that has been cleared. */
const isBlank = (value: unknown): boolean =>
  value === undefined || value === '' || (isArray(value) && value.length === 0);

/** An input whose source is `author.name` gives a nested object. */
function flattened(filter: Values, prefix = ''): [string, unknown][] {
  return Object.entries(filter).flatMap(([name, value]): [string, unknown][] =>
    isPlainObject(value) ? flattened(value, `${prefix}${name}.`) : isBlank(value) ? [] : [[prefix + name, value]],
  );
}

function conditionOf([source, value]: [string, unknown]): Values {
  const [, name = source, suffix = 'eq'] = /^(.+)_(ne|gte?|lte?|contains|isNull)$/.exec(source) ?? [];
  if (suffix === 'contains') return { [name]: { contains: value, ignoreCase: true } };
  const operator = !isArray(value) ? suffix : suffix === 'eq' ? 'in' : suffix === 'ne' ? 'notIn' : suffix;
  return { [name]: { [operator]: value } };
}

/** `also` holds further conditions, which no filter of the user's can replace. */
export function queryOf({ q, ...filter }: Values = {}, also: Values[] = []): { filter?: Values; search?: string } {
  const conditions = [...also, ...flattened(filter).map(conditionOf)];
  return {
    filter: conditions.length > 0 ? { $and: conditions } : undefined,
    search: (typeof q === 'string' || typeof q === 'number' ? String(q).trim() : '') || undefined,
  };
}

/** Splits ids into lists that each fit one request. */
export function inLists(ids: readonly string[]): string[][] {
  const lists: string[][] = [];
  let length = 0;
  for (const id of new Set(ids)) {
    const size = encodeURIComponent(id).length + '"",'.length;
    const last = lists.at(-1);
    const fits = last !== undefined && last.length < MOST_IDS && length + size <= MOST_ID_TEXT;
    if (fits) last.push(id);
    else lists.push([id]);
    length = fits ? length + size : size;
  }
  return lists;
}
