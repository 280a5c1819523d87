import type { ApiRequest } from '../declare/request';
import { encodeRawBytes, pathSegments, toUriReference } from '../util/uri';

/** The path of a request target, safe to put into a link: with no host, whatever the client sent. */
export function pathOf(url: string): string {
  const path = url.slice(0, url.search(/[?#]|$/));
  if (/^(\/[\w-]+)+$/.test(path)) return path;
  return toUriReference(
    encodeRawBytes(path)
      .replace(/^[a-z][\w+.-]*:\/\/[^/]*/i, '')
      .replace(/^\/*/, '/'),
  );
}

/** The whole path, where `req.url` has lost its mount path. */
const fullPathOf = (req: ApiRequest): string => pathOf((req as { originalUrl?: string }).originalUrl ?? req.url ?? '');

/** The path that a middleware is mounted under. */
export function mountPathOf(req: ApiRequest): string {
  const { baseUrl, originalUrl } = req as { baseUrl?: unknown; originalUrl?: string };
  if (typeof baseUrl === 'string') return baseUrl && pathOf(baseUrl).replace(/\/$/, '');
  const [full, rest] = [pathOf(originalUrl ?? req.url ?? ''), pathOf(req.url ?? '')];
  return full.endsWith(rest) ? full.slice(0, -rest.length) : '';
}

/** A request's path with each parameter's name in place of its value. Express tells the pattern of a route of its own. */
export function routeOf(
  req: ApiRequest,
  mountPath: string | undefined,
  pattern: string | undefined,
): string | undefined {
  const { baseUrl = '', route } = req as { baseUrl?: string; route?: { path?: unknown } };
  const rest = pattern ?? route?.path;
  if (typeof rest !== 'string') return undefined;
  const ofMount = Object.entries(req.params ?? {}).filter(([name]) => !rest.split('/').includes(`:${name}`));
  const names = new Map<unknown, string>(ofMount.map(([name, value]) => [value, `:${name}`]));
  const mount = pathSegments(mountPath ?? baseUrl).map(
    (segment = '') => segment && `/${names.get(segment) ?? segment}`,
  );
  return mount.join('') + rest;
}

/** The request's own URL, without its query. `mount` is set under the router. */
export function selfUrlOf(req: ApiRequest, baseUrl: string | undefined, mount: string | undefined): string {
  if (mount !== undefined) return (baseUrl ?? mount) + pathOf(req.url ?? '');
  const path = fullPathOf(req);
  if (baseUrl === undefined) return path;
  // A path at the end of `baseUrl` may be the very one that the routes are mounted under.
  const prefix = pathOf(baseUrl);
  return baseUrl + (path.startsWith(`${prefix}/`) ? path.slice(prefix.length) : path);
}

/** The path of an `href` in a batch, without its origin and the path that the collections are served under. */
export function localPathOf(href: string, req: ApiRequest, baseUrl: string | undefined): string {
  const path = href.replace(/^([a-z][\w+.-]*:)?\/\/[^/]*/i, '').replace(/^\.\//, '');
  const bases = [pathOf(baseUrl ?? '/').replace(/\/$/, ''), fullPathOf(req).replace(/\/[^/]+\/?$/, '')];
  return path.slice(bases.find((base) => base !== '' && path.startsWith(`${base}/`))?.length);
}
