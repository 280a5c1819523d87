import { isPlainObject, mapValues, type Json } from '../util/json';
import { isMemberName, quote } from '../util/names';
import { toUriReference } from '../util/uri';
import type { Links } from './types';
import { toJson } from './values';

const LINK_MEMBERS = ['href', 'rel', 'describedby', 'title', 'type', 'hreflang', 'meta'];
const IPV6_ORIGIN = /^(?:[a-z][a-z0-9+.-]*:)?\/\/\[[0-9a-f:.]+\]/i;

/** The brackets around an IPv6 address are the only ones that a URI may hold. */
function encode(url: string): string {
  const origin = IPV6_ORIGIN.exec(url)?.[0] ?? '';
  return origin + toUriReference(url.slice(origin.length));
}

function evaluate(option: unknown, values: unknown[]): unknown {
  return typeof option === 'function' ? (option as (...values: unknown[]) => unknown)(...values) : option;
}

/** Evaluates an option that is an object of values and functions, or a function that returns one. */
export function membersOf(option: unknown, values: unknown[], where: string): Record<string, Json> | undefined {
  const table = evaluate(option, values);
  if (table == null) return undefined;
  if (!isPlainObject(table)) throw new TypeError(`${where} must be a plain object.`);
  const members: Record<string, Json> = {};
  for (const [name, member] of Object.entries(table)) {
    if (!isMemberName(name)) throw new TypeError(`${where} holds ${quote(name)}, a name that JSON:API does not allow.`);
    const value = toJson(evaluate(member, values), `${quote(name)} in ${where}`);
    if (value !== undefined) members[name] = value;
  }
  return Object.keys(members).length > 0 ? members : undefined;
}

function checkNames(members: object, allowed: readonly string[], where: string): void {
  const stray = Object.keys(members).find((name) => !allowed.includes(name));
  if (stray !== undefined)
    throw new TypeError(`${where} holds ${quote(stray)}. JSON:API allows: ${allowed.join(', ')}.`);
}

function linkOf(link: Json, where: string): Links[string] {
  if (link === null) return null;
  if (typeof link === 'string') return encode(link);
  if (!isPlainObject(link) || typeof link.href !== 'string') {
    throw new TypeError(`${where} must be a string, null or an object with an "href".`);
  }
  checkNames(link, LINK_MEMBERS, where);
  return { ...link, href: encode(link.href) };
}

/** Evaluates an option that describes links, and encodes their URLs. */
export function linksOf(option: unknown, values: unknown[], where: string, names?: string[]): Links | undefined {
  const members = membersOf(option, values, where);
  if (!members) return undefined;
  if (names) checkNames(members, names, where);
  return mapValues(members, (link, name) => linkOf(link, `${quote(name)} in ${where}`));
}
