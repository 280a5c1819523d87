import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import mongoose from 'mongoose';
import { router } from 'jsonapify-ts';
import { codeBlocks, runCode } from '../../../support/doc-code';
import { ROOT } from '../../../support/markdown';
import { useApp, useDefaultConnection } from '../../guides/guide';
import { compile, SWITCH } from './compile';
import './hard-models';

jest.setTimeout(600_000);
const project = mkdtempSync(join(tmpdir(), 'init-'));
const write = (name, text) => writeFileSync(join(project, name), text);
const read = (name) => readFileSync(join(project, name), 'utf8');

function node(...args): Promise<{ code: unknown; stdout: string; stderr: string }> {
  return new Promise((resolve) =>
    execFile(process.execPath, args, { cwd: project }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    ),
  );
}
const run = (...args) => node('dist/cli/main.js', ...args);
const STYLE = JSON.stringify({ singleQuote: true, printWidth: 120 });
const PASSED = { code: 0, stdout: expect.stringMatching(/^Findings: 0\. Missing/m) };

beforeAll(() => {
  symlinkSync(join(ROOT, 'node_modules'), join(project, 'node_modules'), 'junction');
  buildSync({
    entryPoints: [join(ROOT, 'lib/**/*.ts')],
    outdir: join(project, 'dist'),
    format: 'cjs',
    platform: 'node',
  });
  // A package can import itself by its name.
  write('package.json', JSON.stringify({ name: 'jsonapify-ts', exports: './dist/index.js' }));
  write('.prettierrc', STYLE);
  copyFileSync(join(__dirname, 'hard-models.ts'), join(project, 'hard-models.ts'));
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

describe('init on hard models', () => {
  useDefaultConnection();
  const { app, server } = useApp();
  let text;
  beforeAll(async () => {
    expect(await run('init', 'hard-models.ts', '--out', 'resources.ts')).toMatchObject({ code: 0 });
    text = read('resources.ts');
  });

  async function mount(path, code) {
    const local = code.replace("'./hard-models'", JSON.stringify(join(__dirname, 'hard-models')));
    const { registry } = await runCode(local.replace('export const', 'const'), { take: ['registry'] });
    app.use(path, router({ registry }));
  }
  const opened = (scope) => text.replaceAll(/^ {4}scope: .*/gm, `scope: ${scope},`);

  it('passes Prettier, check, and tsc with checkPaths', async () => {
    expect(await node('node_modules/prettier/bin/prettier.cjs', '--check', 'resources.ts')).toMatchObject({ code: 0 });
    expect(await run('check', 'resources.ts')).toMatchObject(PASSED);
    const planted = text.replace("'email',", "'emial',");
    const { errors } = compile({ 'switch.ts': SWITCH, 'resources.ts': text, 'planted.ts': planted });
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining("no path 'emial'")]);
  });

  it('writes the same where Prettier cannot run', async () => {
    write('.prettierrc', '{ broken');
    const { stdout } = await run('init', 'hard-models.ts');
    write('.prettierrc', STYLE);
    expect(stdout).toBe(text);
  });

  it('says what it left out, and why', () => {
    for (const line of [
      /^\/\/ Reading is not served\. .*_id/m,
      /^\/\/ Session is not served\. Its _id may be a secret/m,
      /\/\/ 'password', \/\/ may be secret/,
      /\/\/ 'riskNotes', \/\/ .*toJSON/,
      /\/\/ 'settings', \/\/ Mixed/,
      /\/\/ 'reading', \/\/ refers to Reading, which is not served/,
      /\/\/ 'lastOrders' as string, \/\/ .*limit/,
      /\/\/ 'translated' as string, \/\/ .*always empty/,
      /\/\/ property: new Ref\('Property', 'propertyId'\), \/\/ a guess/,
      /email: \{ writable: false \}, \/\/ required, so fill it in beforeSave/,
      /role: \{ writable: false \},\n/,
      /linesPackedBy: new Refs/,
    ])
      expect(text).toMatch(line);
  });

  describe('once it is served', () => {
    const { ObjectId } = mongoose.Types;
    const [user, order, property] = [new ObjectId(), new ObjectId(), new ObjectId()];
    const SECRET = 'SECRET';
    const ROWS = {
      users: {
        _id: user,
        email: 'ada@example.com',
        ...Object.fromEntries(['password', 'resetCode', 'riskNotes', 'openaiKey'].map((path) => [path, SECRET])),
        calendar: { url: 'calendar', refreshToken: SECRET },
        devices: [{ _id: new ObjectId(), label: 'phone', pushToken: SECRET }],
        providers: { github: { secret: SECRET } },
        settings: { smtp: SECRET },
      },
      orders: { _id: order, id: 7, type: 'gift', _guide: user, buyer: user, lines: [{ property }], deleted: false },
      properties: { _id: property, schema: 'v2' },
      activities: { __t: 'Login', type: 'User', subject: user, browser: 'Lynx', sessionToken: SECRET },
      drives: { name: 'mine', root: { folders: [{ folders: [{ shareToken: SECRET }] }] } },
      apiKeys: { label: 'build', key: SECRET },
      cats: { name: 'Tom', apiSecret: SECRET },
    };
    beforeAll(async () => {
      for (const [type, row] of Object.entries(ROWS))
        await mongoose.connection.collection(type.toLowerCase()).insertOne(row);
      await mount('/closed', text);
      await mount('/open', opened('{ read: true, update: true, delete: true }'));
    });
    const patch = (type, id, attributes) => server.patch(`/open/${type}/${id}`, { data: { type, id, attributes } });

    it.each(Object.keys(ROWS))('shows no %s until the scope is opened, and then no secret', async (type) => {
      expect((await server.get(`/closed/${type}`)).body.data ?? []).toEqual([]);
      const response = await server.get(`/open/${type}`);
      expect(response.body.data).toHaveLength(1);
      expect(response.text).not.toContain(SECRET);
    });

    it('keeps the harmless parts, the renamed paths and the references', async () => {
      const { data, included } = (await server.get(`/open/orders/${order}?include=guide,linesProperties`)).body;
      expect(data.attributes).toMatchObject({ externalId: 7, kind2: 'gift' });
      expect(included.map(({ attributes }) => attributes)).toMatchObject([
        { calendar: { url: 'calendar' }, devices: [{ label: 'phone' }] },
        { schema: 'v2' },
      ]);
    });

    it('lets nobody write a privilege, a secret or an unchecked id', async () => {
      for (const attributes of [{ role: 'admin' }, { groups: ['admins'] }])
        expect((await patch('users', user, attributes)).status).toBe(403);
      expect((await patch('users', user, { password: 'mine' })).status).toBe(400);
      expect((await patch('orders', order, { lines: [{ property: new ObjectId() }] })).status).toBe(404);
      expect((await patch('users', user, { name: 'Ada' })).status).toBe(200);
    });

    it('deletes softly, as the plugin does', async () => {
      expect((await server.delete(`/open/orders/${order}`)).status).toBe(204);
      const row = await mongoose.connection.collection('orders').findOne({ _id: order });
      expect(row).toMatchObject({ deleted: true, deletedAt: expect.anything() });
    });
  });
});

describe('init', () => {
  const NOTE = "mongoose.model('Note', new mongoose.Schema({ text: String, type: { type: String } }))";
  const CJS = "const mongoose = require('mongoose');";
  const ESM = "import mongoose from 'mongoose';";

  it.each([
    ['whole.js', `${CJS} module.exports = ${NOTE};`, 'api/whole.js', "const model = require('../whole.js');"],
    ['none.cjs', `${CJS} ${NOTE};`, 'api/none.js', "require('../none.cjs');"],
    ['default.mjs', `${ESM} export default ${NOTE};`, 'api/default.mjs', "from '../default.mjs';"],
    ['mixed.cjs', `${CJS} module.exports = { Note: ${NOTE} };`, 'api/mixed.mjs', "from '../mixed.cjs';"],
  ])('writes JavaScript that loads %s', async (name, code, out, line) => {
    write(name, code);
    expect(await run('init', name, '--out', out)).toMatchObject({ code: 0 });
    expect(read(out)).toContain(line);
    expect(await run('check', out)).toMatchObject(PASSED);
  });

  it('imports the source of a compiled module, from TypeScript', async () => {
    mkdirSync(join(project, 'src'));
    write('src/cats.ts', `${ESM} export const CatModel = ${NOTE};`);
    buildSync({ entryPoints: [join(project, 'src/cats.ts')], outdir: join(project, 'build'), format: 'cjs' });
    expect(await run('init', 'build/cats.js', '--out', 'src/resources.ts')).toMatchObject({ code: 0 });
    expect(read('src/resources.ts')).toContain("import { CatModel } from './cats';");
  });

  it('prints what the guide shows', async () => {
    const [models, declarations] = codeBlocks('docs/guides/existing-app.md');
    write('models.ts', models);
    const { stdout } = await run('init', 'models.ts');
    expect(stdout).toContain(declarations.slice(declarations.indexOf('registry.addResource')));
  });

  it.each([
    [['hard-models.ts', '--out', 'package.json'], 'never overwrites'],
    [['hard-models.ts', '--out', 'resources.txt'], 'must end in'],
    [['hard-models.ts', '--check'], 'Usage:'],
    [['schemas.cjs'], 'has no models'],
  ])('refuses %j', async (args, reason) => {
    write('schemas.cjs', `${CJS} exports.CatSchema = new mongoose.Schema({});`);
    expect(await run('init', ...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(reason) });
    expect(read('package.json')).toContain('"exports"');
  });
});

describe('check', () => {
  it.each([
    [true, 0],
    ['all', 1],
  ])('prints advisory findings, and under strict: %j exits with %i', async (strict, code) => {
    write(
      'advisory.cjs',
      `const mongoose = require('mongoose');
      const { Registry, Resource } = require('jsonapify-ts');
      const Note = mongoose.model('Note', new mongoose.Schema({ text: String, password: String }));
      const notes = Resource.fromModel(Note, { scope: true, fields: { password: { readable: false } }, defaultSort: 'txet' });
      exports.registry = new Registry({ strict: ${JSON.stringify(strict)} }).addResource('Note', notes);`,
    );
    const stdout = expect.stringMatching(/^writable_secret \(advisory\).*\ninvalid_declaration \(advisory\).*"text"/);
    expect(await run('check', 'advisory.cjs')).toMatchObject({ code, stdout });
  });

  it('asks for the compiled file where NestJS finds no type metadata', async () => {
    write(
      'classes.ts',
      `class CannotDetermineTypeError extends Error {}\nthrow new CannotDetermineTypeError('Cat.name');`,
    );
    const stderr = expect.stringMatching(/Cat\.name[^]*name the compiled file, such as dist\/classes\.js/);
    expect(await run('check', 'classes.ts')).toMatchObject({ code: 2, stderr });
  });
});
