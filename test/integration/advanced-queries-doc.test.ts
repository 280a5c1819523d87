import { readFileSync } from 'node:fs';
import express from 'express';
import { router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { cursorOf } from '../support/cursors';
import { useDatabase } from '../support/database';
import { codeBlocks, runCode } from '../support/doc-code';
import { useServer } from '../support/http';
import { expectExchange } from './guides/guide';

const PAGE = 'docs/reference/advanced-queries.md';

const connection = useDatabase();
const app = express();
const api = useServer(app);

const to = (ref) => ({ type: Schema.Types.ObjectId, ref });
const model = (name, paths): any => connection.model(name, new Schema(paths));
const Person = model('Person', { name: String, address: { city: String } });
const Comment = model('Comment', { stars: Number, article: to('Article') });
const Article = model('Article', {
  title: { type: String, text: true },
  author: to('Person'),
  sections: [{ heading: String, words: Number }],
  ratings: { type: Map, of: Number },
});

it(`answers every request in ${PAGE} as the page says`, async () => {
  app.use(router(await runCode(codeBlocks(PAGE)[0], { given: { Person, Article, Comment }, take: ['registry'] })));
  await Article.init();
  const [wren, ada] = await Person.create([
    { name: 'Wren', address: { city: 'Bern' } },
    { name: 'Ada', address: { city: 'Oslo' } },
  ]);
  const [tides, moons] = await Article.insertMany([
    {
      title: 'Tides',
      author: wren,
      sections: [{ heading: 'Intro' }, { heading: 'End', words: 200 }],
      ratings: { style: 4 },
    },
    { title: 'Moons', author: ada, ratings: { style: 5 } },
    { title: 'Anon' },
  ]);
  await Comment.create([
    { article: tides, stars: 5 },
    { article: tides, stars: 1 },
    { article: moons, stars: 5 },
  ]);
  await expectExchange(api, PAGE, 0);
  const [first, , last] = (await api.get('/articles?sort=-title&page[after]=')).body.data.map(cursorOf);

  const answers: string[] = [];
  const text = readFileSync(`${__dirname}/../../${PAGE}`, 'utf8');
  const urls = Array.from(text.matchAll(/^\| `(\/\S+)`/gm), ([, url]) => url);
  for (const url of [...urls, '/articles?sort=author.name', '/articles?sort=-author.address.city,title']) {
    const { body } = await api.get(url.replace('after]=CURSOR', `after]=${first}`).replace('CURSOR', last));
    answers.push(body.data.map(({ attributes }) => attributes.title ?? attributes.name).join(' '));
  }
  expect(answers).toEqual([
    ...['Moons', 'Moons Anon', 'Tides', 'Anon'],
    ...['Wren Ada', 'Tides', 'Moons Anon', 'Moons Tides'],
    ...['Tides', '', 'Tides', ''],
    ...['Tides', 'Tides'],
    ...['Tides Moons Anon', 'Moons Anon', 'Tides Moons', 'Moons'],
    ...['Anon Moons Tides', 'Moons Tides Anon'],
  ]);
});
