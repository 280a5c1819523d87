import { rsqlOf } from './filter';
import { isArray, type Members } from './members';

const LISTS = ['sort', 'include', 'groupBy'];
const FAMILIES = ['fields', 'page', 'groupValues'];
const NOT_IN_URL = ['signal', 'ifMatch', 'idempotencyKey'];

function encoded(text: string): string {
  if (/\p{Surrogate}/u.test(text)) throw new TypeError('A URL cannot hold text with half of a surrogate pair.');
  return encodeURIComponent(text);
}

/** An id as one segment of a path. A URL parser would resolve `.` and `..`, and so reach another resource. */
export function segment(id: unknown): string {
  if (typeof id !== 'string' || /^\.{0,2}$/.test(id))
    throw new TypeError(`An id is a string other than "", "." and "..", but this is ${JSON.stringify(id)}.`);
  return `/${encoded(id)}`;
}

function parametersOf(option: string, value: unknown): [string, unknown][] {
  const members = (): [string, unknown][] => Object.entries(value as Members);
  if (option === 'filter') return [[option, rsqlOf(value as Members) || undefined]];
  if (option === 'search' || option === 'trash') return [[`filter[${option}]`, value]];
  if (option === 'params') return members();
  if (option === 'groupSort' || option === 'groupLimit') return [[`groupBy[${option.slice(5).toLowerCase()}]`, value]];
  if (option === 'groupZone' || option === 'maxRows' || LISTS.includes(option)) return [[option, value]];
  if (FAMILIES.includes(option)) return members().map(([key, member]) => [`${option}[${key}]`, member]);
  if (NOT_IN_URL.includes(option)) return [];
  throw new TypeError(`The client has no option "${option}".`);
}

/** The query string of a call, with its `?`, or else an empty text. */
export function queryString(options: object): string {
  const pairs = Object.entries(options)
    .flatMap(([option, value]) => (value === undefined ? [] : parametersOf(option, value)))
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${encoded(name)}=${encoded(isArray(value) ? value.join() : String(value))}`);
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}
