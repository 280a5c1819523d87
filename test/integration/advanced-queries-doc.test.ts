import { readFileSync } from 'node:fs';
import express from 'express';
import { Registry, router } from 'jsonapify-ts';
import { cursorOf } from '../support/cursors';
import { useDatabase } from '../support/database';
import { codeBlocks, runCode } from '../support/doc-code';
import { useServer } from '../support/http';
import { expectExchange } from './guides/guide';

const PAGE = 'docs/reference/advanced-queries.md';

const connection = useDatabase();
const registry = new Registry();
const api = useServer(express().use(router({ registry })));

it(`answers every request in ${PAGE} as the page says`, async () => {
  const take = ['Person', 'Article', 'Comment'];
  const { Person, Article, Comment } = await runCode(codeBlocks(PAGE)[0], { given: { connection, registry }, take });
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
  for (const [, url] of readFileSync(`${__dirname}/../../${PAGE}`, 'utf8').matchAll(/^\| `(\/\S+)`/gm)) {
    const { body } = await api.get(url.replace('after]=CURSOR', `after]=${first}`).replace('CURSOR', last));
    answers.push(body.data.map(({ attributes }) => attributes.title ?? attributes.name).join(' '));
  }
  expect(answers).toEqual([
    ...['Tides', 'Moons', 'Moons Anon', 'Tides Moons', 'Tides', 'Anon'],
    ...['Anon Moons Tides', 'Moons Tides Anon'],
    ...['Wren Ada', 'Tides', 'Moons Anon', 'Moons Tides'],
    ...['Tides', '', 'Tides', ''],
    ...['Tides', 'Tides'],
    ...['Tides Moons Anon', 'Moons Anon', 'Tides Moons', 'Moons'],
  ]);
});
