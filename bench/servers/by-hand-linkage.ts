// What a person adds to the hand-written route, so that it shows no id of a row that the caller may not see.
import { type ArticleRow, distinct, type Id } from './by-hand';

interface Identifier {
  id: string;
}

interface Rendered extends Identifier {
  relationships?: { author: { data: Identifier | null }; tags?: { data: Identifier[] } };
}

/** Each finds the visible rows among some ids. */
export type Lookups = Record<'people' | 'tags', (ids: Id[]) => Promise<{ _id: Id }[]>>;

/** No id is used in two collections, so one set serves for all types. */
function keepLinksTo(visible: Set<string>, records: Rendered[]): void {
  for (const { relationships } of records) {
    if (!relationships) continue;
    const { author, tags } = relationships;
    if (author.data && !visible.has(author.data.id)) author.data = null;
    if (tags) tags.data = tags.data.filter(({ id }) => visible.has(id));
  }
}

/** One query for each related type, side by side. */
export async function checkLinkage(records: Rendered[], articles: ArticleRow[], find: Lookups): Promise<void> {
  const found = await Promise.all([
    find.people(distinct(articles.map((article) => article.author))),
    find.tags(distinct(articles.flatMap((article) => article.tags))),
  ]);
  keepLinksTo(new Set(found.flat().map((row) => row._id.toString())), records);
}

/** A compound document has loaded every visible row that it links to, so it needs no further query. */
export function withoutMissingLinks<Compound extends { data: Rendered[]; included: Rendered[] }>(
  document: Compound,
): Compound {
  keepLinksTo(new Set(document.included.map(({ id }) => id)), [...document.data, ...document.included]);
  return document;
}
