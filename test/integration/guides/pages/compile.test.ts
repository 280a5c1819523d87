import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeApi, generateClient } from 'jsonapify-ts/openapi';
import mongoose from 'mongoose';
import { library } from '../../client/library';
import { museum } from '../../openapi/museum';
import { markdownFiles, ROOT } from '../../../support/markdown';
import { blocksOf, errorsIn } from './compile';

const SLOW = 300_000;

/** These make one project, which has its own `req.user` and a page for the browser. */
const TUTORIAL = ['docs/tutorial.md', 'docs/guides/testing.md'];

const pages = ['README.md', ...markdownFiles('docs')].filter((page) => !TUTORIAL.includes(page));

/** A global declaration would change the other pages, so a page that has one is compiled alone. */
const standsAlone = (page) => blocksOf(page).some(({ code }) => code.includes('declare global'));

/** Each has one mistake, in its last block. They are compiled with the pages, to show that this run can fail. */
const MISTAKES = [
  [["import { router } from 'jsonapify-ts';", 'router({ registy: registry });'], /'registy' does not exist/],
  [["app.get('/me', (req, res) => res.json(req.user.id));"], /'req.user' is possibly 'undefined'/],
  [['(await Article.findOne())?.titel;'], /'titel' does not exist/],
  [['const save = (title) => title;'], /implicitly has an 'any' type/],
  [['const count = 1;', 'count.length;'], /'length' does not exist/],
  [['new Registry();'], /Cannot find name 'Registry'/],
  [["import { schema } from './nowhere';"], /'.\/nowhere'|explicit file extensions/],
] as const;
const planted = MISTAKES.flatMap(([codes], index) =>
  blocksOf(`mistake-${index}.md`, codes.map((code) => `\`\`\`ts\n${code}\n\`\`\`\n`).join('')),
);

function openapiTypesOf(description) {
  const command = join(ROOT, 'node_modules/openapi-typescript/bin/cli.js');
  return execFileSync(process.execPath, [command], {
    input: JSON.stringify(description),
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
}

describe('the examples of README.md and docs/', () => {
  let errors, modules;
  beforeAll(() => {
    const description = describeApi({ registry: museum(mongoose.createConnection()).registry });
    const schema = generateClient({ registry: library(mongoose.createConnection()).registry });
    modules = {
      'docs/guides/history.md': {
        caller: "export declare function isManager(req: import('jsonapify-ts').ApiRequest): boolean;",
      },
      'docs/reference/openapi.md': { api: openapiTypesOf(description) },
      'docs/reference/typed-client.md': { schema },
      'docs/guides/query-caches.md': { schema },
      'docs/guides/react-admin.md': { schema },
    };
    const blocks = pages.filter((page) => !standsAlone(page)).flatMap((page) => blocksOf(page));
    expect(blocks.length).toBeGreaterThan(80);
    errors = errorsIn([...blocks, ...planted], { modules });
  }, SLOW);

  it('compile under strict settings', () => {
    expect(errors.filter((error) => !error.startsWith('mistake-'))).toEqual([]);
  });

  it.each(MISTAKES.map(([codes, message], index) => ({ codes, message, index })))(
    'would not compile with $codes',
    ({ codes, message, index }) => {
      const found = errors.filter((error) => error.startsWith(`mistake-${index}.md:`));
      expect(found).toEqual([expect.stringMatching(message)]);
      expect(found[0]).toContain(`:${codes.length * 3 - 1} `);
    },
  );

  it.each(pages.filter(standsAlone))(
    'compile in %s, with its global declarations',
    (page) => expect(errorsIn(blocksOf(page), { modules })).toEqual([]),
    SLOW,
  );

  it(
    'compile at each step of the tutorial',
    () => {
      const schema = readFileSync(join(ROOT, 'examples/bookings/web/schema.ts'), 'utf8');
      const modules = Object.fromEntries(TUTORIAL.map((page) => [page, { 'web/schema': schema }]));
      const blocks = TUTORIAL.flatMap((page) => blocksOf(page));
      expect(errorsIn(blocks, { modules, lib: ['lib.dom.d.ts', 'lib.dom.iterable.d.ts'] })).toEqual([]);
    },
    SLOW,
  );
});
