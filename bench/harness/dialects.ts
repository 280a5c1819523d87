// How each job is put to a server, and how its answer is read as JSON:API.
import type { Document } from '../data/documents';
import { articleId, TENANT } from '../data/rows';
import { MEDIA_TYPE, TENANT_HEADER } from '../servers/contract';
import { CREATING_AUTHOR, draft, PAGE_SIZE, READ_ARTICLE, READ_CATEGORY, updatedId } from './jobs';

export interface Request {
  method: 'GET' | 'PATCH' | 'POST';
  path: string;
  headers: Record<string, string>;
  body?: string;
}

export interface Dialect {
  one: Request;
  page: Request;
  compound: Request;
  update(views: number, id?: string): Request;
  create(views: number, author?: string): Request;
  toDocument(body: unknown): Document;
}

export const get = (path: string, accept = MEDIA_TYPE): Request => ({
  method: 'GET',
  path,
  headers: { accept, [TENANT_HEADER]: TENANT },
});

export function write(method: Request['method'], path: string, body: object, type = MEDIA_TYPE): Request {
  return {
    method,
    path,
    headers: { accept: type, 'content-type': type, [TENANT_HEADER]: TENANT },
    body: JSON.stringify(body),
  };
}

const PAGE = `/articles?${new URLSearchParams({
  'filter[category]': READ_CATEGORY,
  sort: '-publishedAt',
  'page[offset]': '0',
  'page[limit]': String(PAGE_SIZE),
})}`;

export const jsonApi: Dialect = {
  one: get(`/articles/${articleId(READ_ARTICLE)}`),
  page: get(PAGE),
  compound: get(`${PAGE}&include=author,tags,comments.author`),
  update(views, id = updatedId(views)) {
    return write('PATCH', `/articles/${id}`, { data: { type: 'articles', id, attributes: { views } } });
  },
  create(views, id = CREATING_AUTHOR) {
    const relationships = { author: { data: { type: 'people', id } } };
    return write('POST', '/articles', { data: { type: 'articles', attributes: draft(views), relationships } });
  },
  toDocument: (body) => body as Document,
};
