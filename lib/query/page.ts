import { ApiError } from '../errors/api-error';
import { quote } from '../util/names';
import { pastLimit, type Limits } from './limits';
import { pageFault, type Parameter } from './parameters';
import type { Page, Predicate, QueryPlan } from './plan';

/** The three ways to page. */
export type PageStyle = Page['style'];

export const CURSOR_PROFILE = 'https://jsonapi.org/profiles/ethanresnick/cursor-pagination';

export const PAGE_PARAMETERS: Readonly<Record<PageStyle, readonly string[]>> = {
  number: ['page[number]', 'page[size]'],
  offset: ['page[offset]', 'page[limit]'],
  cursor: ['page[after]', 'page[before]', 'page[size]'],
};
export const PAGE_STYLES = Object.keys(PAGE_PARAMETERS) as readonly PageStyle[];

function tooLarge(subject: string, limits: Limits, parameter: string, style: PageStyle): ApiError {
  const error = pastLimit('page_parameter_invalid', subject, limits, 'maxPageSize', { parameter });
  if (style !== 'cursor') return error;
  const meta = { ...error.meta, page: { maxSize: limits.maxPageSize } };
  return new ApiError({ ...error.toJSON(), meta, links: { type: `${CURSOR_PROFILE}/max-size-exceeded` } });
}

/** How many ids a filter lists. Clients that fetch by id send no page size, and expect every listed row. */
function listedIds(filter: Predicate | null): number {
  if (filter?.kind === 'and') return Math.max(0, ...filter.operands.map(listedIds));
  return filter?.kind === 'in' && filter.field === 'id' ? filter.values.length : 0;
}

/** The first of `styles` that has every parameter sent. */
function styleOf(parameters: readonly Parameter[], styles: readonly PageStyle[]): PageStyle {
  let fitting = styles;
  const seen = new Set<string>();
  for (const { name } of parameters) {
    fitting = fitting.filter((style) => PAGE_PARAMETERS[style].includes(name));
    if (fitting.length === 0) {
      const choices = styles.map((style) => PAGE_PARAMETERS[style].join(', ')).join('; or ');
      throw pageFault(name, `${quote(name)} does not fit. Page with one of these sets: ${choices}.`);
    }
    if (seen.has(name)) throw pageFault(name, `${name} is given twice. Send it once.`);
    seen.add(name);
  }
  return fitting[0] ?? 'number';
}

/** Adds the `page` family. `styles` lists the allowed styles, with the default first. */
export function withPage(
  plan: QueryPlan,
  parameters: readonly Parameter[],
  limits: Limits,
  styles: readonly PageStyle[],
): QueryPlan {
  const textOf = (name: string): string | undefined => parameters.find((each) => each.name === name)?.value;
  const whole = (name: string, least: number): number | undefined => {
    const text = textOf(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw pageFault(name, `${name} takes a whole number of ${least} or more, not ${quote(text)}.`);
  };
  const style = styleOf(parameters, styles);

  const sizeName = style === 'offset' ? 'page[limit]' : 'page[size]';
  if (textOf('page[before]') === '')
    throw pageFault('page[before]', 'page[before] takes a cursor. To start a walk, send an empty page[after].');
  const [after, before] = [textOf('page[after]') || null, textOf('page[before]') || null];
  const ids = parameters.length === 0 ? listedIds(plan.filter) : 0;
  if (ids > limits.maxPageSize) throw tooLarge('The filter lists more ids than fit a page', limits, 'filter', style);
  const size = whole(sizeName, 1) ?? (after && before ? limits.maxPageSize : Math.max(limits.pageSize, ids));
  if (size > limits.maxPageSize) throw tooLarge(`${sizeName} is too large`, limits, sizeName, style);
  if (style === 'cursor') return { ...plan, page: { style, after, before, size } };

  const offset = style === 'offset' ? (whole('page[offset]', 0) ?? 0) : ((whole('page[number]', 1) ?? 1) - 1) * size;
  if (!Number.isSafeInteger(offset + size + 1)) {
    const name = `page[${style}]`;
    throw pageFault(name, `${name} is too large: a page must end before row ${Number.MAX_SAFE_INTEGER}.`);
  }
  return { ...plan, page: { style, offset, size } };
}
