import type { Limits } from '../../query/limits';
import { PAGE_PARAMETERS } from '../../query/page';
import type { CompiledRegistry, Relationship, ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import type { VisibleTypes } from '../../schema/visible-types';
import { remembered } from '../../util/remembered';
import { MAX_ROWS } from '../../write/bulk';
import { readableOf } from '../description';
import { hasTrash } from '../queries';
import { filterParameters, sortKeys } from './filter-parameters';
import { groupParameters, groupSchema } from './groups';
import type { Allowance } from '../routes';
import { codeList, listParameter, STRING, textOf, type Parameter, type Schema } from '../values/schema';

/** A parameter with more values than this is described in words, and has no enum. */
const MOST_LISTED = 60;
/** In a compact description, what differs from route to route names no more types or paths than this. */
const MOST_IN_COMPACT = 12;

const OTHER_FIELDSETS: Parameter = {
  name: 'fields',
  in: 'query',
  description: 'The fields to send of any other included type, as in `fields[TYPE]=a,b`.',
  style: 'deepObject',
  explode: true,
  schema: { type: 'object', additionalProperties: STRING },
};

export const trashParameter = (): Parameter => ({
  name: 'filter[trash]',
  in: 'query',
  description: 'Finds only deleted resources, or those with the others.',
  schema: textOf('only', 'with'),
});

export const MAX_ROWS_PARAMETER: Parameter = {
  name: MAX_ROWS,
  in: 'query',
  description: 'If more resources match, none is changed.',
  schema: { type: 'integer', minimum: 0 },
};

/** The data that a route's query parameters apply to. */
export interface Subject {
  /** The types of the primary data. */
  readonly types: readonly ResourceType[];
  /** The parameter families, such as `filter` and `sort`, that apply to this kind of response. */
  readonly families: readonly string[];
  /** On a relationship URL, the relationship that every include path starts with. */
  readonly through?: Relationship | undefined;
}

function firstOf(values: Iterable<string>, most = MOST_LISTED): { listed: string[]; isWhole: boolean } {
  const listed: string[] = [];
  for (const value of values) {
    if (listed.length >= most && value.includes('.')) return { listed, isWhole: false };
    listed.push(value);
  }
  return { listed, isWhole: true };
}

function pageParameter(name: string, { pageSize, maxPageSize }: Limits): Parameter {
  const page = (description: string, schema: Schema): Parameter => ({ name, in: 'query', description, schema });
  // A page must end at a row whose number is a safe integer.
  const lastOffset = Number.MAX_SAFE_INTEGER - maxPageSize - 1;
  if (name === 'page[number]')
    return page('The page, from 1.', {
      type: 'integer',
      minimum: 1,
      maximum: Math.floor(lastOffset / maxPageSize) + 1,
    });
  if (name === 'page[offset]') return page('Resources to skip.', { type: 'integer', minimum: 0, maximum: lastOffset });
  if (name === 'page[after]') return page('A cursor. An empty one starts a walk.', STRING);
  if (name === 'page[before]') return page('A cursor.', { ...STRING, minLength: 1 });
  // No `default`: Swagger UI would send it, and `page[size]` cannot be sent together with `page[limit]`.
  const partner = name === 'page[limit]' ? ' It goes with `page[offset]` alone.' : '';
  const schema = { type: 'integer', minimum: 1, maximum: maxPageSize };
  return page(`Resources in a page; ${pageSize} by default.${partner}`, schema);
}

const includable = new WeakMap<VisibleTypes, VisibleFields[]>();

/** Every type that a visible relationship leads to. */
function includableOf(visibleTypes: VisibleTypes, { types }: CompiledRegistry): VisibleFields[] {
  return remembered(includable, visibleTypes, () => {
    const relationships = types.flatMap((each) => visibleTypes.fieldsOf(each).whole.relationships);
    return readableOf(relationships.flatMap(({ targets }) => targets)).map((each) => visibleTypes.fieldsOf(each));
  });
}

/** What the query of a route takes, and what it can add to the response. */
export interface RouteQuery {
  readonly parameters: readonly Parameter[];
  readonly included: readonly VisibleFields[];
  /** The schema of one member of `meta.groups`, where the route can make groups. */
  readonly groups: Schema | undefined;
}

/** Works out each distinct query once, since many routes have the same. */
export class RouteQueries {
  private readonly known = new Map<VisibleTypes, Map<Limits, Map<string, RouteQuery>>>();

  constructor(private readonly isCompact: boolean) {}

  of(allowed: Allowance, subject: Subject): RouteQuery {
    const families = subject.families.filter((family) => allowed.families.includes(family));
    const pages = families.includes('page') && allowed.pageStyles;
    const key = JSON.stringify([subject.types.map(({ type }) => type), subject.through?.name, families, pages]);
    const byLimits = remembered(this.known, allowed.visibleTypes, () => new Map<Limits, Map<string, RouteQuery>>());
    const byKey = remembered(byLimits, allowed.limits, () => new Map<string, RouteQuery>());
    return remembered(byKey, key, () => new QueryParameters(allowed, { ...subject, families }, this.isCompact).all());
  }
}

class QueryParameters {
  constructor(
    private readonly allowances: Allowance,
    private readonly subject: Subject,
    private readonly isCompact: boolean,
  ) {}

  all(): RouteQuery {
    const { visibleTypes, limits, pageStyles } = this.allowances;
    const pages = [...new Set(pageStyles.flatMap((style) => PAGE_PARAMETERS[style]))];
    const type = this.subject.types[0] as ResourceType;
    const policy = this.takes('filter') ? visibleTypes.policy(type) : undefined;
    const reached = this.reached(limits.includeDepth);
    // Where relationships reach far, nearly every route would have a long list of its own.
    const isFar = this.isCompact && reached.length > MOST_IN_COMPACT;
    const parameters = [
      ...(policy ? filterParameters(policy, limits) : []),
      ...(policy && hasTrash(type) ? [trashParameter()] : []),
      ...(policy ? groupParameters(policy, limits) : []),
      ...(this.takes('sort') ? this.sort(type) : []),
      ...(this.takes('include') ? this.include() : []),
      ...(this.takes('fields') ? this.fieldsets(reached) : []),
      ...(this.takes('page') ? pages.map((name) => pageParameter(name, limits)) : []),
    ];
    const included = isFar ? includableOf(visibleTypes, type.registry) : reached;
    return { parameters, included, groups: policy && groupSchema(policy) };
  }

  private takes(family: string): boolean {
    return this.subject.families.includes(family);
  }

  /** The types that a response can include, by request or by default. A compact description needs only the nearest. */
  private reached(depth: number): VisibleFields[] {
    const hasDefault = this.subject.types.some(({ options }) => options.defaultInclude);
    const reached = new Set<ResourceType>();
    let steps = this.takes('include') || hasDefault ? this.firstSteps() : [];
    for (let step = 0; step < depth && steps.length > 0; step++) {
      const found = readableOf(steps.flatMap(({ targets }) => targets)).filter((type) => !reached.has(type));
      for (const type of found) reached.add(type);
      steps = this.isCompact && reached.size > MOST_IN_COMPACT ? [] : this.stepsFrom(found);
    }
    return [...reached].map((type) => this.allowances.visibleTypes.fieldsOf(type));
  }

  private stepsFrom(types: readonly ResourceType[]): Relationship[] {
    const relationships = readableOf(types).flatMap(
      (type) => this.allowances.visibleTypes.fieldsOf(type).whole.relationships,
    );
    return relationships.filter(({ targets }) => targets.some((target) => target.allows('read')));
  }

  private firstSteps(): Relationship[] {
    const { types, through } = this.subject;
    return this.stepsFrom(types).filter(({ name }) => !through || name === through.name);
  }

  private *includePaths(): Generator<string> {
    const { includeDepth, includePaths } = this.allowances.limits;
    const queue = [{ prefix: '', steps: this.firstSteps(), depth: 1 }];
    for (const { prefix, steps, depth } of queue) {
      for (const name of new Set(steps.map((step) => step.name))) {
        yield prefix + name;
        if (depth >= Math.min(includeDepth, includePaths)) continue;
        const targets = steps.filter((step) => step.name === name).flatMap((step) => step.targets);
        queue.push({ prefix: `${prefix}${name}.`, steps: this.stepsFrom(targets), depth: depth + 1 });
      }
    }
  }

  private include(): Parameter[] {
    const { includeDepth, includePaths } = this.allowances.limits;
    const { listed, isWhole } = firstOf(this.includePaths(), this.isCompact ? MOST_IN_COMPACT : MOST_LISTED);
    if (listed.length === 0) return [];
    const starts = codeList(listed.filter((path) => !path.includes('.')));
    const description = isWhole
      ? 'Related resources to send along.'
      : `Related resources to send along: dotted paths of up to ${includeDepth} relationships, starting with ${starts}.`;
    return [listParameter('include', description, isWhole ? textOf(...listed) : STRING, includePaths)];
  }

  private sort(type: ResourceType): Parameter[] {
    const { visibleTypes, limits } = this.allowances;
    const { listed, isWhole } = firstOf(sortKeys(visibleTypes.policy(type), limits));
    const isClosed = isWhole && !listed.some((key) => key.includes('*'));
    const keys = isClosed ? '' : ` Keys: ${codeList(listed)}${isWhole ? '' : ', and longer paths'}.`;
    const items = isClosed ? textOf(...listed.flatMap((key) => [key, `-${key}`])) : STRING;
    return [listParameter('sort', `The order; \`-\` reverses a key.${keys}`, items, limits.sortKeys)];
  }

  private fieldsets(reached: readonly VisibleFields[]): Parameter[] {
    const { types, through } = this.subject;
    const primary = through ? [] : readableOf(types).map((type) => this.allowances.visibleTypes.fieldsOf(type));
    const all = new Set([...primary, ...reached]);
    const listed = this.isCompact ? new Set([...primary, ...this.reached(1).slice(0, MOST_IN_COMPACT)]) : all;
    const parameters = [...listed].flatMap(({ type, whole }) => {
      const names = new Set([
        ...whole.attributes.map(({ segments }) => segments[0] as string),
        ...whole.relationships.map(({ name }) => name),
      ]);
      return names.size > 0 ? [listParameter(`fields[${type.type}]`, 'The fields to send.', textOf(...names))] : [];
    });
    return listed.size < all.size ? [...parameters, OTHER_FIELDSETS] : parameters;
  }
}
