import type { Mount } from '../core/call';
import type { MiddlewareOptions } from '../core/options';
import { encodedReply, type Reply } from '../core/reply';
import { RouteSurvey, type AddedRoute } from '../describe/route-survey';
import { Audience } from '../describe/audience';
import { describeRoutes, descriptionText, isFormat, type DescribeOptions } from '../describe/openapi/describe-api';
import { SECURITY } from '../describe/openapi/security';
import { locationOf } from '../describe/openapi/swagger';
import { pacer } from '../describe/pace';
import { digest } from '../document/version';
import { malformedQuery } from '../query/parameters';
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
const CHUNK_LENGTH = 65_536;

/** A description as bytes, without its closing brace. Where the API is mounted comes last, and differs by request. */
interface Encoded {
  readonly bytes: Buffer;
  readonly digest: string;
}

async function encode(pieces: Iterable<string>): Promise<Encoded> {
  const giveWay = pacer();
  const chunks: Buffer[] = [];
  let text = '';
  for (const piece of pieces) {
    text += piece;
    if (text.length > CHUNK_LENGTH) {
      chunks.push(Buffer.from(text));
      text = '';
    }
    await giveWay();
  }
  const bytes = Buffer.concat([...chunks, Buffer.from(text)]).subarray(0, -1);
  return { bytes, digest: digest(bytes) };
}

/** Serves `/openapi.json` and `/docs` for one router. */
export class DocsRoutes {
  private readonly info: Pick<DescribeOptions, 'title' | 'version' | 'security'>;
  /** Describing a large API takes a while, so callers who are allowed the same share the result. */
  private readonly kept = new Map<string, { registries: readonly CompiledRegistry[]; encoded: Promise<Encoded> }>();
  /** Descriptions are built one at a time, which bounds the memory that they take. */
  private lastBuild: Promise<unknown> = Promise.resolve();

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
    if (!isFormat(format)) throw malformedQuery('format', `There is no format ${quote(format)}. Ask for 3.1 or 2.0.`);
    const server = (options.baseUrl?.replace(/\/$/, '') ?? path) || '/';
    const location = format === '2.0' ? locationOf(server) : { servers: [{ url: server }] };
    const encoded = await this.describe(incoming, options, format);
    const end = `,${JSON.stringify(location).slice(1)}`;
    // It shows what this caller may see, so no shared cache may keep it.
    const headers = { Vary: 'Accept', 'Cache-Control': 'private, no-cache' };
    const answer = {
      status: 200,
      mediaType: 'application/json; charset=utf-8',
      etag: digest(encoded.digest + end),
      headers,
    };
    return encodedReply(answer, Buffer.concat([encoded.bytes, Buffer.from(end)]), preconditionsOf(req));
  }

  private async describe(
    { req, rawResponse }: Incoming,
    options: MiddlewareOptions,
    format: '3.1' | '2.0',
  ): Promise<Encoded> {
    const audience = new Audience(req);
    // The filters are only asked what they allow, so the headers that they set must not reach this response.
    const survey = new RouteSurvey(req, detachedResponse(req, rawResponse), audience, options);
    const routes = await survey.run(this.ownRoutes);
    const registries = [...new Set(routes.map(({ registry }) => registry))];
    const answers = registries.map((registry) => audience.answersIn(registry));
    const key = JSON.stringify([format, routes.length, answers, survey.findings]);
    const known = this.kept.get(key);
    if (known?.registries.every((registry, index) => registry === registries[index])) return known.encoded;
    const encoded = this.lastBuild.then(() => encode(descriptionText(routes, audience, { ...this.info, format })));
    this.lastBuild = encoded.catch(() => this.kept.delete(key));
    if (this.kept.size >= MOST_KEPT) this.kept.clear();
    this.kept.set(key, { registries, encoded });
    return encoded;
  }
}
