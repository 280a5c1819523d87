import type { Mount } from '../core/call';
import type { MiddlewareOptions } from '../core/options';
import { replyOf, type Reply } from '../core/reply';
import { RouteSurvey, type AddedRoute } from '../describe/route-survey';
import { Audience } from '../describe/audience';
import { describeRoutes, isFormat, type DescribeOptions } from '../describe/openapi/describe-api';
import { SECURITY } from '../describe/openapi/security';
import { locationOf } from '../describe/openapi/swagger';
import { queryFault } from '../query/parameters';
import type { CompiledRegistry } from '../schema/resource-type';
import { checkOptions, TEXT } from '../declare/option-checks';
import { onlyValue, parametersOf } from '../declare/selectors';
import { Runtime } from '../schema/registry';
import { isPlainObject } from '../util/json';
import { quote } from '../util/names';
import { docsPage } from './docs-page';
import { preconditionsOf, type Incoming } from './incoming';
import { detachedResponse } from './respond';

type Handler = (incoming: Incoming, mount: Mount) => Promise<Reply>;

const MOST_KEPT = 8;

/** Serves `/openapi.json` and `/docs` for one router. */
export class DocsRoutes {
  private readonly info: Pick<DescribeOptions, 'title' | 'version' | 'security'>;
  /** Describing a large API takes a while, so callers who are allowed the same share the result. */
  private readonly kept = new Map<string, { registries: readonly CompiledRegistry[]; document: object }>();

  constructor(
    docs: unknown,
    private readonly ownRoutes: readonly AddedRoute[],
  ) {
    if (docs !== true && !isPlainObject(docs))
      throw new TypeError('router(): "docs" must be true or false, or { title, version, security }.');
    this.info = docs === true ? {} : docs;
    checkOptions(this.info, { title: TEXT, version: TEXT, security: SECURITY }, '"docs" of router()');
  }

  /** What answers a GET of this path, if it is one of the two. */
  at(segments: readonly (string | undefined)[]): Handler | undefined {
    if (segments.length !== 1) return undefined;
    if (segments[0] === 'openapi.json') return (incoming, mount) => this.description(incoming, mount);
    if (segments[0] !== 'docs') return undefined;
    const login = this.info.security && describeRoutes([], new Audience(undefined), this.info);
    return ({ req }, { options }) => docsPage(req, { title: this.info.title, login }, options.baseUrl);
  }

  private async description(incoming: Incoming, { path, options }: Mount): Promise<Reply> {
    const { req } = incoming;
    (options.registry ?? Runtime).checkAtUse();
    const format = onlyValue(parametersOf(req), 'format') ?? '3.1';
    if (!isFormat(format))
      throw queryFault('invalid_query_string', 'format', `There is no format ${quote(format)}. Ask for 3.1 or 2.0.`);
    const server = (options.baseUrl?.replace(/\/$/, '') ?? path) || '/';
    const location = format === '2.0' ? locationOf(server) : { servers: [{ url: server }] };
    const document = { ...(await this.describe(incoming, options, format)), ...location };
    // It shows what this caller may see, so no shared cache may keep it.
    const headers = { 'Cache-Control': 'private, no-cache' };
    return replyOf(
      { status: 200, document, mediaType: 'application/json; charset=utf-8', headers },
      preconditionsOf(req),
    );
  }

  private async describe(
    { req, rawResponse }: Incoming,
    options: MiddlewareOptions,
    format: '3.1' | '2.0',
  ): Promise<object> {
    const audience = new Audience(req);
    // The filters are only asked what they allow, so the headers that they set must not reach this response.
    const survey = new RouteSurvey(req, detachedResponse(req, rawResponse), audience, options);
    const routes = await survey.run(this.ownRoutes);
    const registries = [...new Set(routes.map(({ registry }) => registry))];
    const answers = registries.map((registry) => audience.answersIn(registry));
    const key = JSON.stringify([format, routes.length, answers, await survey.findings()]);
    const known = this.kept.get(key);
    if (known?.registries.every((registry, index) => registry === registries[index])) return known.document;
    const document = describeRoutes(routes, audience, { ...this.info, format });
    if (this.kept.size >= MOST_KEPT) this.kept.clear();
    this.kept.set(key, { registries, document });
    return document;
  }
}
