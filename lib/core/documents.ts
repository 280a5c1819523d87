import type { ResourceObject, TransactionResponse } from '../declare/contract';
import { digest } from '../document/version';
import { runEndHandlers } from '../request/transaction';
import { CURSOR_PROFILE } from '../query/page';
import type { Listing } from '../read/list';
import type { Presented } from '../read/presenter';
import type { Members } from '../util/json';
import { MEDIA_TYPE } from '../util/media-types';
import type { OpenRequest } from './request-context';
import { pageLinks, queryOf } from './page-links';
import { JSONAPI, type Answer } from './reply';

const isEmpty = (members: object): boolean => Object.keys(members).length === 0;

/** What an operation has found, to go into its document. */
export interface Content extends Partial<Pick<Presented, 'included' | 'version'>> {
  readonly data?: TransactionResponse['data'];
  /** Members for the document's `meta`. */
  readonly meta?: Members | undefined;
  readonly listing?: Listing | undefined;
  readonly related?: unknown;
}

function ownLinks({ call, baseUrl, access: { request } }: OpenRequest, listing: Listing | undefined): Members {
  const parameters = request.parameters.all;
  const url = call.selfUrl(baseUrl);
  const self = parameters.length === 0 ? url : `${url}?${queryOf(parameters)}`;
  return listing && request.pageStyles.length > 0 ? { self, ...pageLinks(url, parameters, listing) } : { self };
}

function describePage(
  { meta }: TransactionResponse,
  { page, total, hasMore, cursors }: Listing,
  data: ResourceObject[],
): void {
  if (total !== undefined) Object.assign(meta, { total, count: total });
  if (page.style !== 'cursor') return;
  if (hasMore && page.after !== null && page.before !== null) meta.page = { rangeTruncated: true };
  data.forEach((resource, index) => (resource.meta = { ...resource.meta, page: { cursor: cursors?.[index] } }));
}

/** The version alone where it covers the whole body. Otherwise a digest of the rest follows, for `If-None-Match`. */
function etagOf(request: OpenRequest, version: string, isCustomised: boolean, content: readonly unknown[]): string {
  const { call, registry, access } = request;
  const [data, included, meta] = content;
  const { parameters } = access.request;
  const type = registry.byType.get((data as ResourceObject | null | undefined)?.type ?? '') ?? access.request.type;
  const { links, relationships, gathered } = access.fieldsOf(type).whole;
  const hasDeclaredLinks = links.length > 0 || relationships.some(({ extras }) => extras.length > 0);
  const hasOwnExtras = hasDeclaredLinks || gathered.length > 0 || type.options.beforeRender !== undefined;
  const hasMore = isCustomised || included || meta || hasOwnExtras;
  const isShapedWrite = call.method !== 'GET' && (parameters.has('fields') || parameters.has('include'));
  return hasMore && !isShapedWrite ? `${version}.${digest(JSON.stringify(content))}` : version;
}

/** Builds the top-level document, with whatever the filters' `end` handlers add to it. */
export async function documentAnswer(context: OpenRequest, content: Content, status = 200): Promise<Answer> {
  const { data, included, version, listing, related } = content;
  const { access } = context;
  const { transaction } = access;
  const { response } = transaction;
  Object.assign(response.meta, content.meta);
  const links = context.call.method === 'GET' ? ownLinks(context, listing) : {};
  if (related !== undefined) links.related = related;
  if (context.call.mount?.isDescribed) links.describedby = `${context.caller.links.base}/openapi.json`;
  if (listing) describePage(response, listing, data as ResourceObject[]);
  const hasEnd = access.request.subscriptions.has('end');
  const isCustomised = hasEnd || !isEmpty(response.links);
  const allLinks = Object.assign(response.links, isCustomised ? { ...links, ...response.links } : links);
  response.data = data;
  if (hasEnd) await runEndHandlers(transaction);

  const isCursorPage = listing?.page.style === 'cursor';
  const meta = isEmpty(response.meta) ? undefined : response.meta;
  const jsonapi = isCursorPage ? { ...JSONAPI, profile: [CURSOR_PROFILE] } : JSONAPI;
  return {
    status,
    document: { jsonapi, data: response.data, included, meta, links: isEmpty(allLinks) ? undefined : allLinks },
    mediaType: isCursorPage ? `${MEDIA_TYPE};profile="${CURSOR_PROFILE}"` : undefined,
    etag: version && etagOf(context, version, isCustomised, [response.data, included, meta]),
  };
}
