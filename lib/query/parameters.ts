import type { ApiError } from '../errors/api-error';
import { failure, type ErrorCode } from '../errors/catalogue';
import { didYouMean, isMemberName, isWellFormed, quote } from '../util/names';

/** A decoded query parameter. */
export interface Parameter {
  readonly name: string;
  readonly value: string;
}

const STANDARD_FAMILIES = ['filter', 'sort', 'fields', 'include', 'page'];

export function queryFault(
  code: ErrorCode,
  parameter: string,
  detail: string,
  meta?: Record<string, unknown>,
): ApiError {
  return failure(code, detail, { source: { parameter }, meta });
}

export const malformedQuery = (parameter: string, detail: string): ApiError =>
  queryFault('invalid_query_string', parameter, detail);

export const sortFault = (detail: string, field?: string): ApiError =>
  queryFault('sort_not_allowed', 'sort', detail, field === undefined ? {} : { field });

export const searchFault = (detail: string, parameter = 'filter[search]'): ApiError =>
  queryFault('field_not_allowed', parameter, detail, { field: 'search' });

export const pageFault = (parameter: string, detail: string): ApiError =>
  queryFault('page_parameter_invalid', parameter, detail);

/** A fault in the use of one field. The complaint follows the field's name. */
export function fieldFault(code: ErrorCode, parameter: string, field: string, complaint: string): ApiError {
  return queryFault(code, parameter, `${quote(field)} ${complaint}`, { field });
}

function decode(raw: string, parameter: string): string {
  let text = raw.includes('+') ? raw.replaceAll('+', ' ') : raw;
  try {
    // A "%" that starts no escape is text, by the URL standard.
    if (text.includes('%')) text = decodeURIComponent(text.replace(/%(?![0-9a-f]{2})/gi, '%25'));
    if (isWellFormed(text)) return text;
  } catch {
    // Reported below.
  }
  throw malformedQuery(parameter, `${quote(parameter)} is not UTF-8. Percent-encode its UTF-8 bytes.`);
}

export function parseQueryString(queryString: string): Parameter[] {
  const parameters: Parameter[] = [];
  for (const pair of (queryString.startsWith('?') ? queryString.slice(1) : queryString).split('&')) {
    if (pair === '') continue;
    const equals = pair.indexOf('=');
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const name = decode(rawName, rawName);
    parameters.push({ name, value: equals < 0 ? '' : decode(pair.slice(equals + 1), name) });
  }
  return parameters;
}

/** `filter` for `filter[title]`. */
export function familyOf(name: string): string {
  const bracket = name.indexOf('[');
  return bracket < 0 ? name : name.slice(0, bracket);
}

/** `['title', '']` for `filter[title][]`; undefined when the brackets are malformed. */
export function bracketsOf(name: string): string[] | undefined {
  const brackets = name.slice(familyOf(name).length);
  if (brackets === '') return [];
  const keys = brackets.slice(1, -1).split('][');
  return brackets.endsWith(']') && !keys.some((key) => /[[\]]/.test(key)) ? keys : undefined;
}

/** The members of comma-separated parameters, with repeats merged in order. */
export function commaList(parameters: readonly Parameter[], expectedName: string): string[] {
  const members: string[] = [];
  for (const { name, value } of parameters) {
    if (name !== expectedName) {
      const detail = `${quote(name)} is no parameter. Send one list with commas, as in ${expectedName}=a,b.`;
      throw malformedQuery(name, detail);
    }
    if (value.trim() !== '') for (const member of value.split(',')) members.push(member.trim());
  }
  return members;
}

/** Throws for a parameter that no filter has read, unless JSON:API reserves such names for the application. */
export function checkUnclaimed(name: string): void {
  const family = familyOf(name);
  const wellFormed = bracketsOf(name)?.every((key) => key === '' || key.split('.').every(isMemberName));
  if (wellFormed && isMemberName(family) && /[^a-z]/.test(family)) return;
  const detail = STANDARD_FAMILIES.includes(family)
    ? `${quote(name)} does not apply to this request. Remove it.`
    : `${quote(name)} is no known query parameter. Remove it, or write it as filter[...] or page[...].${didYouMean(family, STANDARD_FAMILIES)}`;
  throw malformedQuery(name, detail);
}
