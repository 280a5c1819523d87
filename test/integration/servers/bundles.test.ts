import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { ROOT } from '../../support/markdown';

const connection = useDatabase();
const Book = connection.model('Book', new Schema({ title: String }));
beforeAll(() => Book.create({ title: 'Tides' }));

const APPLICATION = `
  import mongoose from 'mongoose';
  import { Registry, Resource, router } from 'jsonapify-ts';

  const Book = mongoose.model('Book', new mongoose.Schema({ title: String }));
  const books = Resource.fromModel(Book, { scope: { read: true } });
  const api = router({ registry: new Registry().addResource('Book', books) });
  const textAt = async (path) => (await api.fetch(new Request('http://localhost' + path))).text();

  mongoose.connect(process.env.TEST_MONGODB_URI, { dbName: process.argv[2] }).then(async () => {
    const [list, page, style] = await Promise.all(['/books', '/docs', '/docs?file=swagger-ui.css'].map(textAt));
    console.log(JSON.stringify({ list: JSON.parse(list), page, style: style.slice(0, 200) }));
    await mongoose.disconnect();
  });`;

const scratch = mkdtempSync(join(tmpdir(), 'jsonapify-bundle-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** Bundles the application into a project that has only these packages, and runs it there or from another folder. */
async function runBundle({ packages = ['swagger-ui-dist'], file = 'main.cjs', isRunInside = true, ...options }) {
  const project = mkdtempSync(join(scratch, 'project-'));
  mkdirSync(join(project, 'node_modules'));
  for (const name of ['mongoose', ...packages])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  const outfile = join(project, 'build', file);
  const { warnings } = buildSync({
    stdin: { contents: APPLICATION, resolveDir: ROOT },
    alias: { 'jsonapify-ts': join(ROOT, 'lib/index.ts') },
    bundle: true,
    platform: 'node',
    external: ['mongoose'],
    logLevel: 'silent',
    outfile,
    ...options,
  });
  expect(warnings).toEqual([]);
  const { stdout } = await promisify(execFile)(process.execPath, [outfile, connection.name], {
    cwd: isRunInside ? project : scratch,
    env: { TEST_MONGODB_URI: process.env.TEST_MONGODB_URI },
  });
  return JSON.parse(stdout);
}

// Webpack and Turbopack take over each `require.resolve` and `createRequire` that they see, and give a module a made-up name.
const LIKE_WEBPACK = {
  define: { 'require.resolve': 'takenOver', __filename: '"/index.js"' },
  alias: { 'jsonapify-ts': join(ROOT, 'lib/index.ts'), module: 'taken-over', 'node:module': 'taken-over' },
  banner: { js: 'const takenOver = () => process.exit(7);' },
};

// An ES module has no `__filename`. The library's dependencies need this `require` for Node's own modules.
const AS_ES_MODULE = {
  file: 'main.mjs',
  format: 'esm',
  banner: { js: 'const require = (name) => process.getBuiltinModule(name);' },
};

it.each([
  ['minified', { minify: true }],
  ['treated as webpack treats it', LIKE_WEBPACK],
  ['an ES module that is started from another folder', { ...AS_ES_MODULE, isRunInside: false }],
])('serves a list and the docs page from a bundle that is %s', async (_name, options) => {
  const { list, page, style } = await runBundle(options);
  expect(list.data).toMatchObject([{ attributes: { title: 'Tides' } }]);
  expect(page).toContain('?file=swagger-ui-bundle.js');
  expect(style).toContain('.swagger-ui');
});

it('says what to install, from a bundle with no Swagger UI beside it', async () => {
  const { page, style } = await runBundle({ packages: [] });
  expect(page).toContain('npm install swagger-ui-dist');
  expect(style).toContain('resource_not_found');
});
