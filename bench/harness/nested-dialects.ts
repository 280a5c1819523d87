// The dialects of servers that send plain JSON, with related rows nested in their owners.
import type { Document, Identifier, ResourceObject } from '../data/documents';
import { articleId } from '../data/rows';
import { type Dialect, get, write } from './dialects';
import { CREATING_AUTHOR, draft, PAGE_SIZE, READ_ARTICLE, READ_CATEGORY, updatedId } from './jobs';

type Nested = Record<string, unknown>;

const JSON_TYPE = 'application/json';
const RELATED_TYPES = { author: 'people', tags: 'tags', comments: 'comments' };

function fromNested(rows: Nested | Nested[], total?: unknown): Document {
  const included = new Map<string, ResourceObject>();

  function link(type: string, value: Nested | string): Identifier {
    if (typeof value === 'string') return { type, id: value };
    const record = flatten(type, value);
    included.set(record.id, record);
    return { type, id: record.id };
  }

  function flatten(type: string, { _id, id = _id, __v, article, ...attributes }: Nested): ResourceObject {
    const relationships: ResourceObject['relationships'] = {};
    for (const [name, target] of Object.entries(RELATED_TYPES)) {
      const member = attributes[name] as Nested | undefined;
      if (member === undefined) continue;
      // Payload wraps the rows of a join in a page.
      const value = (member.docs ?? member) as Nested | Nested[];
      relationships[name] = {
        data: Array.isArray(value) ? value.map((row) => link(target, row)) : link(target, value),
      };
      delete attributes[name];
    }
    return { type, id: String(id), attributes, relationships };
  }

  const data = Array.isArray(rows) ? rows.map((row) => flatten('articles', row)) : flatten('articles', rows);
  return { data, included: [...included.values()], meta: total ? { total: Number(total) } : {} };
}

type Query = Record<string, string>;

/** `always` goes with every request, `page` with both lists, and `compound` with the compound page alone. An empty value removes a parameter. */
function requests(base: string, always: Query, page: Query, compound: Query): Omit<Dialect, 'toDocument'> {
  function url(path: string, query: Query = {}): string {
    const search = new URLSearchParams(Object.entries({ ...always, ...query }).filter(([, value]) => value !== ''));
    return base + path + (search.size > 0 ? `?${search}` : '');
  }
  return {
    one: get(url(`/${articleId(READ_ARTICLE)}`), JSON_TYPE),
    page: get(url('', page), JSON_TYPE),
    compound: get(url('', { ...page, ...compound }), JSON_TYPE),
    update: (views, id = updatedId(views)) => write('PATCH', url(`/${id}`), { views }, JSON_TYPE),
    create: (views, author = CREATING_AUTHOR) => write('POST', url(''), { ...draft(views), author }, JSON_TYPE),
  };
}

export const feathers: Dialect = {
  ...requests(
    '/articles',
    {},
    { category: READ_CATEGORY, '$sort[publishedAt]': '-1', '$sort[_id]': '-1', $limit: String(PAGE_SIZE) },
    { $populate: 'true' },
  ),
  toDocument(body) {
    const { data = body, total } = body as Nested;
    return fromNested(data as Nested, total);
  },
};

// By default Payload would populate two levels, join the comments, and nest each comment's article in it again.
export const payload: Dialect = {
  ...requests(
    '/api/articles',
    { depth: '0', joins: 'false' },
    { 'where[category][equals]': READ_CATEGORY, sort: '-publishedAt,-id', limit: String(PAGE_SIZE) },
    { depth: '2', joins: '', 'populate[comments][article]': 'false' },
  ),
  toDocument(body) {
    const { docs, doc, totalDocs } = body as Nested;
    return fromNested((docs ?? doc ?? body) as Nested, totalDocs);
  },
};
