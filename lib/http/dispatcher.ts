import { asFailure } from '../core/execute';
import { locate, nothingAtUrl } from '../core/locate';
import type { MiddlewareOptions } from '../core/options';
import type { Reply } from '../core/reply';
import { allowHeader } from '../core/routes';
import { failure } from '../errors/catalogue';
import { LiveQueries } from '../live/live-queries';
import { Runtime } from '../schema/registry';
import { pathSegments } from '../util/uri';
import { answer, type RouterMount } from './answer';
import { DocsRoutes } from './docs-routes';
import { methodOf, type Incoming } from './incoming';
import { match, type OwnRoute } from './own-routes';
import { mountPathOf, pathOf } from './urls';

/** Where a request is within a router. */
export interface Visit {
  readonly incoming: Incoming;
  readonly mount: RouterMount;
  readonly segments: readonly (string | undefined)[];
  /** The user's own routes that fit its path, with any method. */
  readonly fitting: readonly OwnRoute[];
}

/** Answers OPTIONS, and any method that the URL does not have. */
function refuse(method: string | undefined, methods: readonly string[]): Reply {
  const headers = { Allow: allowHeader(methods) };
  if (method === 'OPTIONS') return { status: 204, headers, body: undefined };
  const hint = method === 'PUT' && methods.includes('PATCH') ? ' Use PATCH to update.' : '';
  throw failure('method_not_allowed', `This URL has no ${method}. It has: ${headers.Allow}.${hint}`, { headers });
}

const NO_RESOURCES =
  'Nothing is at this URL, because no resource is registered. Check that router() gets your registry: an import cycle can leave it undefined.';

/** The part of a router that Connect and Fetch share. */
export class Dispatcher {
  readonly ownRoutes: OwnRoute[] = [];
  readonly liveQueries = new LiveQueries();
  private readonly docs: DocsRoutes | undefined;

  constructor(
    readonly options: MiddlewareOptions,
    docs: unknown,
    /** `registry` was passed, but as undefined. */
    private readonly lacksRegistry: boolean,
  ) {
    this.docs = docs === false ? undefined : new DocsRoutes(docs, this.ownRoutes);
  }

  visit(incoming: Incoming): Visit {
    const { req } = incoming;
    const { options, liveQueries } = this;
    const segments = pathSegments(pathOf(req.url ?? ''));
    const mount = { path: mountPathOf(req), options, isDescribed: this.docs !== undefined, liveQueries };
    return { incoming, mount, segments, fitting: this.ownRoutes.filter((route) => match(route, segments)) };
  }

  /** The reply of the routes that the router makes itself. Undefined for a URL that is not the router's. */
  answer(visit: Visit): Promise<Reply> | undefined {
    try {
      const reply = this.route(visit);
      return reply && Promise.resolve(reply);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** The error for a URL that nothing serves. */
  notFound(): Error {
    return this.isEmpty() ? failure('resource_not_found', NO_RESOURCES) : nothingAtUrl();
  }

  private isEmpty(): boolean {
    return (this.options.registry ?? Runtime).compiled.types.length === 0;
  }

  private route({ incoming, mount, segments, fitting }: Visit): Promise<Reply> | Reply | undefined {
    const method = methodOf(incoming.req);
    const found = locate((this.options.registry ?? Runtime).compiled, method, segments);
    if (found?.endpoint) return answer(incoming, found.endpoint, mount);
    const docs = found ? undefined : this.docs?.at(segments);
    if (docs && method === 'GET')
      return docs(incoming, mount).catch((error: unknown) => Promise.reject(asFailure(error) as Error));
    const own = fitting.map((route) => route.method);
    if (found || docs || (own.length > 0 && !own.includes(method)))
      return refuse(incoming.req.method, [...(found?.allowed() ?? (docs ? ['GET'] : [])), ...own]);
    // The framework's own 404 would not name this mistake.
    if (this.lacksRegistry && this.isEmpty()) throw this.notFound();
    return undefined;
  }
}
