import { Complaint, readScalar } from '../store/scalar-input';
import { scalarTypeOf, type Shape } from '../store/shape';
import { ResourceNotFound } from '../errors/classes';
import { queryFault } from '../query/parameters';
import { isArray, isPlainObject, type Members } from '../util/json';
import type { ApiRequest } from '../declare/request';
import type { ResourceType } from './resource-type';
import { selectorOrigins, type Selector, type SelectorFunction } from '../declare/selectors';
import { checkedPath } from '../declare/field-sources';

/** A resource's name, or names that are each followed by a selector. The last selector may be left out. */
export type Chain = string | readonly (string | Selector)[];

export interface ChainLink {
  readonly name: string;
  readonly selector: Selector | undefined;
}

const LOGICAL = ['$and', '$or', '$nor'];
const TAKES_LIST = ['$in', '$nin', '$all'];
const TAKES_VALUE = ['$eq', '$ne', '$gt', '$gte', '$lt', '$lte', ...TAKES_LIST];

/** Each function in a selector, with the operator that it is under. */
function functionsIn(value: unknown, operator?: string): [SelectorFunction, string | undefined][] {
  if (typeof value === 'function') return [[value as SelectorFunction, operator]];
  if (isArray(value)) return value.flatMap((member) => functionsIn(member, operator));
  const holdsPaths = operator === undefined || LOGICAL.includes(operator) || operator === '$elemMatch';
  return Object.entries(isPlainObject(value) ? value : {}).flatMap(([key, member]) => {
    if (member === undefined)
      throw new TypeError(`The selector's "${key}" is undefined, which would match every row. Give it a value.`);
    if (!key.startsWith('$')) return functionsIn(member, holdsPaths ? undefined : operator);
    return functionsIn(member, operator === '$expr' ? operator : key);
  });
}

export function parseChain(chain: Chain): ChainLink[] {
  const items: readonly unknown[] = isArray(chain) ? chain : [chain];
  const links: ChainLink[] = [];
  for (let index = 0; index < Math.max(items.length, 1); index += 2) {
    const [name, selector] = [items[index], items[index + 1]];
    const isSelector = typeof selector === 'function' || isPlainObject(selector);
    if (typeof name !== 'string' || (index + 1 < items.length && !isSelector)) {
      throw new TypeError(
        "A chain is a resource's name, or names that are each followed by a selector: ['Team', param('team'), 'Person', { team: parent('_id') }].",
      );
    }
    for (const [each, operator] of functionsIn(selector)) {
      if (index === 0 && selectorOrigins.get(each)?.kind === 'parent')
        throw new TypeError(`"${name}" is first in its chain, so it has no parent().`);
      if (operator !== undefined && !TAKES_VALUE.includes(operator)) {
        throw new TypeError(
          `A selector's function gives a value, so it cannot stand under ${operator}. It can under: ${TAKES_VALUE.join(', ')}.`,
        );
      }
    }
    links.push({ name, selector: selector as Selector | undefined });
  }
  return links;
}

/** The query parameters that a chain's selectors claim. */
export function claimedBy(links: readonly ChainLink[]): string[] {
  const origins = links.flatMap(({ selector }) => functionsIn(selector)).map(([each]) => selectorOrigins.get(each));
  return origins.flatMap((origin) => (origin?.kind === 'query' ? origin.name : []));
}

/** Calls a selector's function. It throws on undefined, which would make the query match more rows. */
export async function selectedValue(
  selector: SelectorFunction,
  type: ResourceType,
  req: ApiRequest,
  parent: unknown,
): Promise<unknown> {
  const value = await selector(req, parent);
  if (isArray(value) ? !value.includes(undefined) : value !== undefined) return value;
  const origin = selectorOrigins.get(selector);
  const culprit = origin ? `${origin.kind}("${origin.name}")` : 'A selector';
  throw new TypeError(`${culprit} in the chain of "${type.name}" gave undefined. Check the route and the name.`);
}

const isOperatorObject = (value: unknown): boolean =>
  isPlainObject(value) && Object.keys(value).some((key) => key.startsWith('$'));

/** Whatever a function returns is compared as a value, even when it looks like an operator or a pattern. */
const asValue = (value: unknown): unknown =>
  isPlainObject(value) || isArray(value) || value instanceof RegExp ? { $eq: value } : value;

/** Turns a selector into a condition, by calling its functions. */
export class SelectorResolver {
  constructor(
    private readonly type: ResourceType,
    private readonly req: ApiRequest,
    private readonly parent: unknown,
  ) {}

  /** It adds to `values` what the condition compares for equality, which a new record gets. */
  async conditionOf(selector: Members, values?: Map<string, unknown>): Promise<Members> {
    const { store, name } = this.type;
    const condition: Members = {};
    for (const [key, written] of Object.entries(selector)) {
      if (LOGICAL.includes(key) && isArray(written)) {
        condition[key] = await Promise.all(
          written.map((inner) => this.conditionOf(inner as Members, key === '$and' ? values : undefined)),
        );
        continue;
      }
      const { path = key, shape } = key.startsWith('$') ? {} : checkedPath(store, key, `A selector of "${name}"`);
      const isFunction = typeof written === 'function';
      const value = isFunction ? await this.call(written as SelectorFunction, shape) : await this.fill(written, shape);
      const isValue = shape !== undefined && (isFunction || !(isOperatorObject(written) || written instanceof RegExp));
      if (isValue) values?.set(path, shape.kind === 'array' && !isArray(value) ? [value] : value);
      condition[path] = isFunction ? asValue(value) : value;
    }
    return condition;
  }

  private async fill(written: unknown, shape: Shape | undefined, operator?: string): Promise<unknown> {
    if (typeof written === 'function') {
      const value = await this.call(written as SelectorFunction, shape, TAKES_LIST.includes(operator ?? ''));
      return operator === undefined ? asValue(value) : value;
    }
    const ofMembers = LOGICAL.includes(operator ?? '') ? undefined : '$eq';
    if (isArray(written)) return Promise.all(written.map((member) => this.fill(member, shape, ofMembers)));
    if (!isPlainObject(written)) return written;
    const filled: Members = {};
    const holdsPaths = operator === '$elemMatch' || (operator === undefined && shape?.kind === 'array');
    const { members } = shape?.element ?? shape ?? {};
    for (const [key, member] of Object.entries(written)) {
      if (key.startsWith('$')) filled[key] = await this.fill(member, shape, key);
      else filled[key] = await this.fill(member, members?.get(key), holdsPaths ? undefined : '$eq');
    }
    return filled;
  }

  private async call(selector: SelectorFunction, shape: Shape | undefined, isList = false): Promise<unknown> {
    const value = await selectedValue(selector, this.type, this.req, this.parent);
    if (isList || (isArray(value) && shape?.kind === 'array'))
      return [value].flat().map((each) => this.checked(each, shape, selector));
    return this.checked(value, shape, selector);
  }

  /** Text from a URL is checked here, because Mongoose's casts would take "1" for a date. */
  private checked(value: unknown, shape: Shape | undefined, selector: SelectorFunction): unknown {
    const element = shape?.kind === 'array' ? shape.element : shape;
    const isInstance =
      typeof value === 'object' && !isPlainObject(value) && !isArray(value) && !(value instanceof RegExp);
    if (!element || !scalarTypeOf(element) || isInstance || typeof value === 'bigint') return value;
    const read = readScalar(element, typeof value === 'number' && element.kind === 'string' ? String(value) : value);
    if (!(read instanceof Complaint)) return read;
    const origin = selectorOrigins.get(selector);
    if (origin?.kind !== 'query') throw new ResourceNotFound(this.type.resource);
    const meta = { expected_type: element.kind };
    throw queryFault('value_type_mismatch', origin.name, `"${origin.name}" ${read.text}.`, meta);
  }
}
