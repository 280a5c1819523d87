import type { Members } from '../../util/json';
import { MEDIA_TYPE } from '../../util/media-types';
import { remembered } from '../../util/remembered';
import { encodeSegment } from '../../util/uri';
import type { Description } from '../description';
import { freeName, pascalCase, type Components } from '../values/components';
import { errorResponses, IDEMPOTENCY_KEY, response } from './messages';
import { RouteOutlines, type Outline } from './route-outlines';
import type { ConcreteRoute, Segment, ServedRoute } from '../routes';
import { STRING } from '../values/schema';

const BATCH_TAG = 'Atomic operations';

const nameOf = (segment: Segment): string => (typeof segment === 'string' ? segment : segment.parameter);

/** In OpenAPI, two paths that differ only in the names of their parameters are the same path. */
const templateOf = (path: readonly Segment[], braced: (name: string) => string = () => ''): string =>
  `/${path.map((each) => (typeof each === 'string' ? encodeSegment(each) : `{${braced(each.parameter)}}`)).join('/')}`;

/** On the same path, a user's route wins over the router's, and an earlier route of the user's wins over a later one. */
function unshadowed(routes: readonly ServedRoute[]): ServedRoute[] {
  const winners = new Map<string, ServedRoute>();
  for (const route of routes) {
    const key = `${route.method} ${templateOf(route.path)}`;
    if (!winners.get(key)?.own) winners.set(key, route);
  }
  return [...winners.values()];
}

/** The paths of a description, with the tags and components that they refer to. */
export class Paths {
  readonly items: Record<string, Record<string, object>> = {};
  readonly tags = new Map<string, { name: string; description: string | undefined }>();
  readonly components: Components;
  private readonly outlines: RouteOutlines;
  private readonly spellings = new Map<string, { path: string; names: string[] }>();
  private readonly ids = new Set<string>();
  private readonly references = new Map<object, object>();
  private readonly failures = new Map<string, Members>();

  constructor(description: Description) {
    this.components = description.components;
    this.outlines = new RouteOutlines(description);
  }

  /** Yields after each step, so that its caller can pause. */
  *addAll(routes: readonly ServedRoute[]): Generator<'', void> {
    // When a user's route has the same path as a built-in one, the built-in route's parameter names are used.
    for (const route of routes) this.spell(route);
    for (const route of unshadowed(routes)) {
      const outline = route.type ? this.outlines.of(route, route.type) : yield* this.outlines.batch(route);
      if (outline) this.add(route, outline);
      yield '';
    }
  }

  private add(route: ServedRoute, outline: Outline): void {
    const { method, type, own, options } = route;
    const { path, names } = this.spell(route);
    const wanted = own ? method.toLowerCase() + pascalCase(...route.path.map(nameOf)) : outline.id;
    const operationId = freeName(wanted, (id) => !this.ids.has(id));
    this.ids.add(operationId);
    const tag = type?.type ?? BATCH_TAG;
    if (!this.tags.has(tag)) this.tags.set(tag, { name: tag, description: type?.options.description });
    const asJson = options.acceptJson && outline.body?.[MEDIA_TYPE];
    const takesKey = options.idempotency && method !== 'GET' && !outline.isOutsideTransaction;
    const keys = takesKey ? [this.components.add('parameters', 'IdempotencyKey', IDEMPOTENCY_KEY)] : [];
    const isDeferred = options.noWait && method !== 'GET';
    (this.items[path] ??= {})[method.toLowerCase()] = {
      tags: [tag],
      summary: outline.summary,
      operationId,
      parameters: [...this.pathParameters(route, names), ...this.otherParameters(route, outline), ...keys],
      requestBody: outline.body && {
        required: true,
        content: { ...outline.body, ...(asJson && { 'application/json': asJson }) },
      },
      responses: {
        ...(isDeferred
          ? { 202: response('Valid, and being saved.', this.outlines.responses.accepted()) }
          : outline.successes),
        ...this.errors(outline.failures),
      },
    };
  }

  private errors(statuses: readonly number[]): Members {
    const make = (): Members => errorResponses(this.components, this.outlines.responses.errors(), statuses);
    return remembered(this.failures, statuses.join(), make);
  }

  private spell({ path }: ConcreteRoute): { path: string; names: string[] } {
    const names: string[] = [];
    const braced = (name: string): string => {
      names.push(freeName(name, (candidate) => !names.includes(candidate)));
      return names.at(-1) as string;
    };
    return remembered(this.spellings, templateOf(path), () => ({ path: templateOf(path, braced), names }));
  }

  private pathParameters({ path }: ConcreteRoute, names: readonly string[]): object[] {
    const written = path.filter((segment) => typeof segment !== 'string').map(nameOf);
    return names.map((name, index) => {
      const description = written[index] === name ? undefined : `Here it is the \`${written[index]}\`.`;
      const parameter = { name, in: 'path', required: true, description, schema: STRING };
      return this.components.share('parameters', pascalCase('Path', name), parameter);
    });
  }

  private otherParameters({ type, own, allowances }: ServedRoute, { parameters }: Outline): object[] {
    const required = own?.requiredParameters ?? [];
    const claimed = new Set([...required, ...[...allowances.values()].flatMap((each) => each.parameters)]);
    const shared = parameters
      .filter((parameter) => parameter.in !== 'query' || !claimed.has(parameter.name))
      .map((parameter) =>
        remembered(this.references, parameter, () => {
          const owner = /^(filter|sort|include)\b/.test(parameter.name)
            ? ([...allowances.keys()][0] ?? type)
            : undefined;
          return this.components.add('parameters', pascalCase(owner?.name ?? '', parameter.name), parameter);
        }),
      );
    return [
      ...[...claimed].map((name) => ({ name, in: 'query', required: required.includes(name), schema: STRING })),
      ...shared,
    ];
  }
}
