import { article, articleId, ARTICLES, CATEGORIES, personId } from '../data/rows';

export const JOBS = ['one', 'page', 'compound', 'update', 'create'] as const;
export type Job = (typeof JOBS)[number];

export const isWrite = (job: Job): job is 'update' | 'create' => job === 'update' || job === 'create';

/** A list runs the code for a row many times in each request, so it is warm after fewer of them. */
const WARMUP_SHARE: Record<Job, number> = { one: 1, page: 1 / 6, compound: 1 / 20, update: 1, create: 1 };
export const warmupFor = (job: Job, warmup: number): number => Math.ceil(warmup * WARMUP_SHARE[job]);

// Reads stay in the first category and writes out of it, so no write changes what a read job sends.
export const READ_CATEGORY = CATEGORIES[0]!;
export const READ_ARTICLE = ARTICLES / 2;
export const PAGE_SIZE = 50;
export const COMPOUND_RECORDS = 490;
export const UPDATED_ROWS = ARTICLES / CATEGORIES.length;
export const CREATED_CATEGORY = 'drafts';
export const CREATING_AUTHOR = personId(0);

// Above every seeded value and never repeated, so each write changes `views` and can be found afterwards.
let serial = 1_000_000;
export const nextSerial = (): number => ++serial;
export const lastSerial = (): number => serial;

/** Updates take turns over many rows, so that they do not measure one row's lock. */
export const updatedIndex = (views: number): number => (views % UPDATED_ROWS) * CATEGORIES.length + 1;
export const updatedId = (views: number): string => articleId(updatedIndex(views));

const DRAFT = { ...article(1), category: CREATED_CATEGORY };
export const draft = (views: number) => ({ ...DRAFT, views });
