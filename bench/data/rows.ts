// The data set, as functions of a row's index, so that checks know what to expect without asking a server.

export const ARTICLES = 10_000;
export const ARTICLES_PER_PERSON = 10;
export const TAGS = 40;
export const CATEGORIES = ['science', 'travel', 'food', 'music', 'sport', 'film', 'books', 'health', 'money', 'art'];

const WORDS = 'river stone lantern harbour meadow copper window thunder orchard café winter signal garden'.split(' ');
const FIRST_DAY = Date.UTC(2020, 0, 1);
const MINUTE = 60_000;
/** Who writes each comment, counted from the article's author: two readers, and one reply. */
const COMMENTERS = [1, 2, 0, 1, 2];

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

const text = (seed: number, words: number): string =>
  range(words)
    .map((place) => WORDS[(seed + place * (1 + (seed % 11))) % WORDS.length])
    .join(' ');

// Valid as ObjectIds.
const idsFrom = (prefix: string) => (index: number) => prefix + index.toString(16).padStart(23, '0');
export const articleId = idsFrom('a');
export const personId = idsFrom('b');
export const commentId = idsFrom('c');
export const tagId = idsFrom('d');
export const projectId = idsFrom('9');

/** In the application with rules, every request comes from this tenant, which owns the data set. */
export const TENANT = idsFrom('e')(0);
export const OTHER_TENANT = idsFrom('e')(1);
/** The ids of rows that the rules must hide. Each collection has one of another tenant, and one that is soft-deleted. */
export const HIDDEN = { foreign: idsFrom('f')(0), deleted: idsFrom('f')(1) };

export const person = (index: number) => ({
  name: `Person ${index}`,
  email: `person${index}@example.com`,
  bio: text(index, 12),
});

export const tag = (index: number) => ({ name: `tag-${index}` });

export const comment = (index: number) => ({
  body: text(index, 20),
  postedAt: new Date(FIRST_DAY + index * 2 * MINUTE),
});

export const article = (index: number) => ({
  title: `${text(index, 5)} ${index}`,
  slug: `article-${index}`,
  body: `"${text(index, 30)}"\n${text(index + 1, 30)}`,
  category: CATEGORIES[index % CATEGORIES.length]!,
  views: (index * 37) % 5000,
  rating: (index % 50) / 10,
  featured: index % 7 === 0,
  publishedAt: new Date(FIRST_DAY + index * 10 * MINUTE),
});

/** The indexes of the rows that an article is related to. Neighbours in a category share tags, and no people. */
export function relatedTo(index: number, articles = ARTICLES) {
  const people = articles / ARTICLES_PER_PERSON;
  const place = Math.floor(index / CATEGORIES.length);
  const author = (place * 3 + (index % CATEGORIES.length) * 100) % people;
  return {
    author,
    tags: range(3).map((offset) => (place * 3 + offset) % TAGS),
    comments: COMMENTERS.map((offset, nth) => ({
      index: index * COMMENTERS.length + nth,
      author: (author + offset) % people,
    })),
  };
}

/** The indexes of the newest articles in the first category, newest first. */
export const newest = (size: number, articles = ARTICLES): number[] =>
  range(size).map((nth) => articles - (nth + 1) * CATEGORIES.length);
