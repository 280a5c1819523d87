import type { Members } from '../../util/json';
import { MEDIA_TYPE } from '../../util/media-types';
import { freeName } from '../../util/names';
import { remembered } from '../../util/remembered';
import { encodeSegment } from '../../util/uri';
import type { Description } from '../description';
import { pascalCase, type Components, type JsonTable } from '../values/components';
import { errorResponses, IDEMPOTENCY_KEY, response } from './messages';
import { RouteOutlines, type Outline } from './route-outlines';
import type { ConcreteRoute, Segment, ServedRoute } from '../routes';
import { STRING, type Parameter } from '../values/schema';

const BATCH_TAG = 'Atomic operations';

const nameOf = (segment: Segment): string => (typeof segment === 'string' ? segment : segment.parameter);

/** A path as OpenAPI writes it, with the operations on it as JSON text, by method. */
interface PathItem {
  readonly path: string;
  readonly parameterNames: readonly string[];
  readonly operations: Map<string, string>;
}

const templateOf = (path: readonly Segment[], braced: (name: string) => string): string =>
  `/${path.map((each) => (typeof each === 'string' ? encodeSegment(each) : `{${braced(each.parameter)}}`)).join('/')}`;

function newItem({ path }: ConcreteRoute): PathItem {
  const parameterNames: string[] = [];
  const braced = (name: string): string => {
    parameterNames.push(freeName(name, (candidate) => !parameterNames.includes(candidate)));
    return parameterNames.at(-1) as string;
  };
  return { path: templateOf(path, braced), parameterNames, operations: new Map() };
}

/**
 * Finds the path item of each route. In OpenAPI, two paths that differ only in the names of their parameters are the
 * same path, and here the first route gives the names. A route of the user's hides the router's, and any later one.
 */
function placed(routes: readonly ServedRoute[]): Iterable<[ServedRoute, PathItem]> {
  const items = new Map<string, PathItem>();
  const winners = new Map<string, [ServedRoute, PathItem]>();
  for (const route of routes) {
    const template = templateOf(route.path, () => '');
    const item = remembered(items, template, () => newItem(route));
    const key = route.method + template;
    if (!winners.get(key)?.[0].own) winners.set(key, [route, item]);
  }
  return winners.values();
}

/** The paths of a description, with the tags and components that they refer to. */
export class Paths {
  readonly tags = new Map<string, { name: string; description: string | undefined }>();
  private readonly components: Components;
  private readonly outlines: RouteOutlines;
  private readonly described = new Set<PathItem>();
  private readonly ids = new Set<string>();
  private readonly references = new Map<Parameter | string, object>();
  private readonly failures = new Map<string, Members>();

  constructor(description: Description) {
    this.components = description.components;
    this.outlines = new RouteOutlines(description);
  }

  /** Yields after each step, so that its caller can pause. */
  *addAll(routes: readonly ServedRoute[]): Generator<'', void> {
    for (const [route, item] of placed(routes)) {
      const outline = route.type ? this.outlines.of(route, route.type) : yield* this.outlines.batch(route);
      if (outline) {
        item.operations.set(route.method.toLowerCase(), JSON.stringify(this.operation(route, item, outline)));
        this.described.add(item);
      }
      yield '';
    }
    this.outlines.responses.finish();
  }

  *items(): JsonTable {
    for (const { path, operations } of this.described)
      yield [path, `{${Array.from(operations, ([method, text]) => `"${method}":${text}`).join()}}`];
  }

  private operation(route: ServedRoute, { parameterNames }: PathItem, outline: Outline): object {
    const { method, type, own, options } = route;
    const wanted = own ? method.toLowerCase() + pascalCase(...route.path.map(nameOf)) : outline.id;
    const operationId = freeName(wanted, (id) => !this.ids.has(id));
    this.ids.add(operationId);
    const tag = type?.type ?? BATCH_TAG;
    if (!this.tags.has(tag)) this.tags.set(tag, { name: tag, description: type?.options.description });
    const { body } = outline;
    const asJson = options.acceptJson && body?.[MEDIA_TYPE];
    const takesKey = options.idempotency && method !== 'GET' && !outline.isOutsideTransaction;
    const keys = takesKey ? [this.components.parameters.add('IdempotencyKey', IDEMPOTENCY_KEY)] : [];
    const isDeferred = options.noWait && method !== 'GET';
    return {
      tags: [tag],
      // Only an action has a summary that says more than its method and path.
      summary: this.components.isCompact && route.operation !== 'action' ? undefined : outline.summary,
      operationId,
      parameters: [...this.pathParameters(route, parameterNames), ...this.otherParameters(route, outline), ...keys],
      requestBody: body && { required: true, content: asJson ? { ...body, 'application/json': asJson } : body },
      responses: Object.assign(
        isDeferred
          ? { 202: response('Valid, and being saved.', this.outlines.responses.accepted()) }
          : outline.successes,
        this.errors(outline.failures),
      ),
    };
  }

  private errors(statuses: readonly number[]): Members {
    const make = (): Members => errorResponses(this.components, this.outlines.responses.errors(), statuses);
    return remembered(this.failures, statuses.join(), make);
  }

  private pathParameters({ path }: ConcreteRoute, names: readonly string[]): object[] {
    const written = path.filter((segment) => typeof segment !== 'string').map(nameOf);
    return names.map((name, index) =>
      remembered(this.references, `${name}/${written[index]}`, () => {
        const description = written[index] === name ? undefined : `Here it is the \`${written[index]}\`.`;
        const parameter = { name, in: 'path', required: true, description, schema: STRING };
        return this.components.parameters.share(pascalCase('Path', name), parameter);
      }),
    );
  }

  private otherParameters({ type, own, allowances }: ServedRoute, { parameters }: Outline): object[] {
    const required = own?.requiredParameters ?? [];
    const claimed = new Set(required);
    for (const allowance of allowances.values()) for (const name of allowance.parameters) claimed.add(name);
    const [subject = type] = allowances.keys();
    const shared = parameters
      .filter((parameter) => parameter.in !== 'query' || !claimed.has(parameter.name))
      .map((parameter) =>
        remembered(this.references, parameter, () => {
          const owner = /^(filter|sort|include)\b/.test(parameter.name) ? subject : undefined;
          return this.components.parameters.add(pascalCase(owner?.name ?? '', parameter.name), parameter);
        }),
      );
    return [
      ...[...claimed].map((name) => ({ name, in: 'query', required: required.includes(name), schema: STRING })),
      ...shared,
    ];
  }
}
