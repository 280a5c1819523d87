// What a person writes for exactly these requests, with no library.

export type Id = { toString(): string };
type Fields<Name extends string> = { _id: Id } & Partial<Record<Name, unknown>>;

export type ArticleRow = Fields<
  'title' | 'slug' | 'body' | 'category' | 'views' | 'rating' | 'featured' | 'publishedAt' | 'createdAt' | 'updatedAt'
> & { author: Id; tags: Id[] };
export type CommentRow = Fields<'body' | 'postedAt'> & { author: Id; article: Id };
export type PersonRow = Fields<'name' | 'email' | 'bio'>;
export type TagRow = Fields<'name'>;

export interface Body {
  data: { attributes: Record<string, string>; relationships: { author: { data: { id: string } } } };
}

export const dataOf = (req: { body?: unknown }) => (req.body as Body).data;

const identifier = (type: string, id: Id) => ({ type, id: id.toString() });

export const renderArticle = (row: ArticleRow, comments?: CommentRow[]) => ({
  type: 'articles',
  id: row._id.toString(),
  attributes: {
    title: row.title,
    slug: row.slug,
    body: row.body,
    category: row.category,
    views: row.views,
    rating: row.rating,
    featured: row.featured,
    publishedAt: row.publishedAt,
    createdAt: row.createdAt,
    updatedAt: row.updatedAt,
  },
  relationships: {
    author: { data: identifier('people', row.author) },
    tags: { data: row.tags.map((tag) => identifier('tags', tag)) },
    comments: comments && { data: comments.map((comment) => identifier('comments', comment._id)) },
  },
});

const renderPerson = (row: PersonRow) => ({
  type: 'people',
  id: row._id.toString(),
  attributes: { name: row.name, email: row.email, bio: row.bio },
});

const renderTag = (row: TagRow) => ({ type: 'tags', id: row._id.toString(), attributes: { name: row.name } });

const renderComment = (row: CommentRow) => ({
  type: 'comments',
  id: row._id.toString(),
  attributes: { body: row.body, postedAt: row.postedAt },
  relationships: { author: { data: identifier('people', row.author) } },
});

export function distinct(ids: Id[], except: Id[] = []): Id[] {
  const byText = new Map(ids.map((id) => [id.toString(), id]));
  for (const id of except) byText.delete(id.toString());
  return [...byText.values()];
}

export interface Loaders {
  people(ids: Id[]): Promise<PersonRow[]>;
  tags(ids: Id[]): Promise<TagRow[]>;
  commentsOn(articleIds: Id[]): Promise<CommentRow[]>;
}

/** `include=author,tags,comments.author`: one query a path, side by side, and nobody fetched twice. */
export async function renderCompound(articles: ArticleRow[], load: Loaders) {
  const authorIds = distinct(articles.map((article) => article.author));
  async function loadDiscussion() {
    const comments = await load.commentsOn(articles.map((article) => article._id));
    const commenterIds = comments.map((comment) => comment.author);
    return { comments, commenters: await load.people(distinct(commenterIds, authorIds)) };
  }
  const [authors, tags, { comments, commenters }] = await Promise.all([
    load.people(authorIds),
    load.tags(distinct(articles.flatMap((article) => article.tags))),
    loadDiscussion(),
  ]);

  const commentsOn = new Map(articles.map((article) => [article._id.toString(), [] as CommentRow[]]));
  for (const comment of comments) commentsOn.get(comment.article.toString())?.push(comment);
  return {
    data: articles.map((article) => renderArticle(article, commentsOn.get(article._id.toString()))),
    included: [
      ...[...authors, ...commenters].map(renderPerson),
      ...tags.map(renderTag),
      ...comments.map(renderComment),
    ],
  };
}

export function readListQuery(query: Record<string, unknown>) {
  const direction: 1 | -1 = query.sort === '-publishedAt' ? -1 : 1;
  return {
    filter: { category: String(query['filter[category]']) },
    sort: { publishedAt: direction, _id: direction },
    skip: Number(query['page[offset]'] ?? 0),
    limit: Math.min(Number(query['page[limit]'] ?? 25), 100),
    compound: query.include !== undefined,
  };
}
