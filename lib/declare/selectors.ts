import { malformedQuery, parseQueryString, type Parameter } from '../query/parameters';
import { encodeRawBytes } from '../util/uri';
import { checkText, readPath } from './accessors';
import type { ApiRequest, OfRequest } from './request';

/** Gives a value for a chain, maybe as a promise. `parent` is the document that the link before it found. */
export type SelectorFunction = OfRequest<unknown, [parent: unknown]>;

/** The public id, from a function; or a condition on stored paths, with functions where its values go. */
export type Selector = SelectorFunction | { readonly [path: string]: SelectorValue | undefined };

/** A function, a constant, or an operator with more of these inside. */
export type SelectorValue =
  SelectorFunction | Selector | readonly SelectorValue[] | object | string | number | bigint | boolean | null;

/** Where a built-in selector gets its value. */
export const selectorOrigins = new WeakMap<object, { kind: 'param' | 'query' | 'parent'; name: string }>();

function tagged(kind: 'param' | 'query' | 'parent', name: string, selector: SelectorFunction): SelectorFunction {
  checkText(name, `The argument of ${kind}()`);
  selectorOrigins.set(selector, { kind, name });
  return selector;
}

/** The query parameters of a request, from its URL and never from `req.query`. */
export function parametersOf({ url = '' }: ApiRequest): Parameter[] {
  const start = url.indexOf('?');
  if (start < 0) return [];
  return parseQueryString(encodeRawBytes(url.slice(start)));
}

export function onlyValue(parameters: readonly Parameter[], name: string): string | undefined {
  const [first, second] = parameters.filter((parameter) => parameter.name === name);
  if (second) throw malformedQuery(name, `"${name}" is given twice. Send it once.`);
  return first?.value;
}

/** Selects by a route parameter. */
export function param(name: string): SelectorFunction {
  return tagged('param', name, (req) => req.params?.[name]);
}

/** Selects by a query parameter, which the request must then have. */
export function query(name: string): SelectorFunction {
  return tagged('query', name, (req) => {
    const value = onlyValue(parametersOf(req), name);
    if (value !== undefined) return value;
    throw malformedQuery(name, `This request needs the query parameter "${name}". Add it.`);
  });
}

/** Selects by a path of the record that the link before this one found. */
export function parent(path: string): SelectorFunction {
  return tagged('parent', path, (_req, record) => readPath(record, path));
}
