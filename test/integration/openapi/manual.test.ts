import { execFile } from 'node:child_process';
import { copyFile, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import express from 'express';
import { router } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { codeBlocks, runCode } from '../../support/doc-code';
import { useServer } from '../../support/http';
import { expectValid, fetchDescription } from './description';
import { museum } from './museum';

const [mounting, describing] = codeBlocks('docs/reference/openapi.md');
const connection = useDatabase();
const { registry } = museum(connection);
const app = express();
const server = useServer(app);
const museumServer = useServer(express().use('/api', router({ registry })));
const modules = join(__dirname, '../../../node_modules');
let folder;

beforeAll(async () => {
  const Room = connection.model('Gallery', new Schema({ floor: Number }));
  await runCode(mounting, { given: { Room, app } });
  folder = await mkdtemp(join(tmpdir(), 'typed-client-'));
});
afterAll(() => rm(folder, { recursive: true, force: true }));

it('serves the description of the first example', async () => {
  const { openapi, info, paths } = await fetchDescription(server, '/api/openapi.json');
  expect({ openapi, info }).toEqual(JSON.parse(codeBlocks('docs/reference/openapi.md', 'http')[0].split('200\n')[1]));
  expect(paths).toHaveProperty(['/floors/{floor}/rooms', 'get']);
});

it('makes valid descriptions without a server', async () => {
  const { description, swagger } = await runCode(describing, { given: { registry }, take: ['description', 'swagger'] });
  await expectValid(description);
  await expectValid(swagger);
});

it('compiles and runs a client made with openapi-typescript and openapi-fetch', async () => {
  const node = async (...args) => {
    const result = await promisify(execFile)(process.execPath, args, { cwd: folder }).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    return result.stdout;
  };
  await symlink(modules, join(folder, 'node_modules'), 'junction');
  await copyFile(join(__dirname, 'manual.ts.txt'), join(folder, 'manual.ts'));
  await copyFile(join(__dirname, 'client.mts.txt'), join(folder, 'main.mts'));
  await node(
    join(modules, 'openapi-typescript/bin/cli.js'),
    `${museumServer.origin}/api/openapi.json`,
    '-o',
    'api.d.ts',
  );
  const flags = '--strict --noEmit --skipLibCheck --types node --module preserve --target es2022'.split(' ');
  await node(join(modules, 'typescript/bin/tsc'), ...flags, 'main.mts');
  const output = await node('--import', 'tsx', 'main.mts', `${museumServer.origin}/api`);
  expect(JSON.parse(output)).toEqual([90, 'shown', 'B', 2, ['Ines'], 204, 'resource_not_found']);
}, 120_000);
