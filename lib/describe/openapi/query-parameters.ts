import type { Limits } from '../../query/limits';
import { PAGE_PARAMETERS, type PageStyle } from '../../query/page';
import { TRASH } from '../../request/request-state';
import type { Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import type { VisibleTypes } from '../../schema/visible-types';
import { mapDefined } from '../../util/json';
import { remembered } from '../../util/remembered';
import { MAX_ROWS } from '../../write/bulk';
import { readableOf } from '../description';
import { hasTrash } from '../queries';
import { filterParameters, groupParameters, sortParameter } from './policy-parameters';
import { Includes, keyOf, MOST_IN_COMPACT, type Step } from './includes';
import type { Allowance } from '../routes';
import {
  codeList,
  listParameter,
  MOST_LISTED,
  queryParameter,
  STRING,
  textOf,
  wholeNumber,
  type Parameter,
  type Schema,
} from '../values/schema';

const OTHER_FIELDSETS: Parameter = {
  name: 'fields',
  in: 'query',
  description: 'The fields to send of any other included type, as in `fields[TYPE]=a,b`.',
  style: 'deepObject',
  explode: true,
  schema: { type: 'object', additionalProperties: STRING },
};

/** A new object each time, so that each type gets a component of its own name. */
export const trashParameter = (): Parameter =>
  queryParameter(TRASH, 'Finds only deleted resources, or those with the others.', textOf('only', 'with'));

export const MAX_ROWS_PARAMETER = queryParameter(MAX_ROWS, 'If more resources match, none is changed.', wholeNumber(0));

/** The data that a route's query parameters apply to. */
export interface QuerySubject {
  /** The types of the primary data. */
  readonly types: readonly ResourceType[];
  /** The parameter families, such as `filter` and `sort`, that apply to this kind of response. */
  readonly families: readonly string[];
  /** On a relationship URL, the relationship that every include path starts with. */
  readonly through?: Relationship | undefined;
}

function pageParameter(name: string, { pageSize, maxPageSize }: Limits): Parameter {
  const page = (description: string, schema: Schema): Parameter => queryParameter(name, description, schema);
  // A page must end at a row whose number is a safe integer.
  const lastOffset = Number.MAX_SAFE_INTEGER - maxPageSize - 1;
  if (name === 'page[number]')
    return page('The page, from 1.', wholeNumber(1, Math.floor(lastOffset / maxPageSize) + 1));
  if (name === 'page[offset]') return page('Resources to skip.', wholeNumber(0, lastOffset));
  if (name === 'page[after]') return page('A cursor. An empty one starts a walk.', STRING);
  if (name === 'page[before]') return page('A cursor.', { ...STRING, minLength: 1 });
  // No `default`: Swagger UI would send it, and `page[size]` cannot be sent together with `page[limit]`.
  const partner = name === 'page[limit]' ? ' It goes with `page[offset]` alone.' : '';
  return page(`Resources in a page; ${pageSize} by default.${partner}`, wholeNumber(1, maxPageSize));
}

/** A type with no field has no such parameter. */
function fieldsetParameter({ type, whole }: VisibleFields): Parameter | undefined {
  const names = new Set([
    ...whole.attributes.map(({ segments }) => segments[0] as string),
    ...whole.relationships.map(({ name }) => name),
  ]);
  return names.size > 0 ? listParameter(`fields[${type.type}]`, 'The fields to send.', textOf(...names)) : undefined;
}

/** What the query of a route takes, and what it can add to the response. */
export interface RouteQuery {
  readonly parameters: readonly Parameter[];
  readonly included: readonly VisibleFields[];
  readonly hasGroups: boolean;
}

/** The queries of the routes that show the same fields. Each is worked out once, since many routes have the same. */
export class RouteQueries {
  private readonly includes: Includes;
  private readonly queries = new Map<Limits, Map<string, RouteQuery>>();
  private readonly pages = new Map<string, Parameter[]>();
  private readonly fieldsets = new Map<VisibleFields, Parameter | undefined>();

  constructor(
    private readonly visibleTypes: VisibleTypes,
    private readonly isCompact: boolean,
  ) {
    this.includes = new Includes(visibleTypes);
  }

  of(allowed: Allowance, { types, families: possible, through }: QuerySubject): RouteQuery {
    const families = possible.filter((family) => allowed.families.includes(family));
    const pages = families.includes('page') && allowed.pageStyles;
    const key = [keyOf(types), through?.name, families, pages].join('/');
    const byKey = remembered(this.queries, allowed.limits, () => new Map<string, RouteQuery>());
    return remembered(byKey, key, () => this.query(allowed, { types, families, through }));
  }

  private query({ limits, pageStyles }: Allowance, { types, families, through }: QuerySubject): RouteQuery {
    const takes = (family: string): boolean => families.includes(family);
    const type = types[0] as ResourceType;
    const policy = this.visibleTypes.policy(type);
    const steps = this.includes.stepsFrom(types).filter(({ name }) => !through || name === through.name);
    const canInclude = takes('include') || types.some(({ options }) => options.defaultInclude);
    const included = canInclude ? this.includes.reached(steps, limits.includeDepth) : [];
    const grouping = takes('filter') ? groupParameters(policy, limits) : [];
    const parameters: Parameter[] = [];
    if (takes('filter')) parameters.push(...filterParameters(policy, limits));
    if (takes('filter') && hasTrash(type)) parameters.push(trashParameter());
    parameters.push(...grouping);
    if (takes('sort')) parameters.push(sortParameter(policy, limits));
    if (takes('include') && steps.length > 0) parameters.push(this.include(steps, limits));
    if (takes('fields')) parameters.push(...this.fields(through ? [] : types, steps, included));
    if (takes('page')) parameters.push(...this.page(pageStyles, limits));
    return { parameters, included, hasGroups: grouping.length > 0 };
  }

  private page(styles: readonly PageStyle[], limits: Limits): Parameter[] {
    return remembered(this.pages, [styles, limits.pageSize, limits.maxPageSize].join(), () =>
      [...new Set(styles.flatMap((style) => PAGE_PARAMETERS[style]))].map((name) => pageParameter(name, limits)),
    );
  }

  private include(steps: readonly Step[], { includeDepth, includePaths }: Limits): Parameter {
    const paths = this.includes.paths(steps, Math.min(includeDepth, includePaths), MOST_LISTED);
    if (paths) return listParameter('include', 'Related resources to send along.', textOf(...paths), includePaths);
    const starts = codeList(steps.map(({ name }) => name));
    const description = `Related resources to send along: dotted paths of up to ${includeDepth} relationships, starting with ${starts}.`;
    return listParameter('include', description, STRING, includePaths);
  }

  /** A compact description names only the nearest of the included types, and has one parameter for the others. */
  private fields(
    types: readonly ResourceType[],
    steps: readonly Step[],
    included: readonly VisibleFields[],
  ): Parameter[] {
    const primary = readableOf(types).map((type) => this.visibleTypes.fieldsOf(type));
    const nearest = this.isCompact ? Math.min(this.includes.reached(steps, 1).length, MOST_IN_COMPACT) : Infinity;
    const listed = new Set([...primary, ...included.slice(0, nearest)]);
    const parameters = mapDefined(listed, (visible) =>
      remembered(this.fieldsets, visible, () => fieldsetParameter(visible)),
    );
    return included.every((visible) => listed.has(visible)) ? parameters : [...parameters, OTHER_FIELDSETS];
  }
}
