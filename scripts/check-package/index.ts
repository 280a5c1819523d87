// Installs the package outside the checkout, from `npm pack` and from a git URL, and serves requests through it.
// The consumer's files end in .txt so that this project's compiler and linter leave them to the consumer's.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { freshDatabaseName, startDatabase } from '../mongod';

const ROOT = join(__dirname, '../..');
const SOURCES = ['app.cts', 'main.mts'];
/** It imports a module that the executable generates. */
const TYPED_SOURCE = 'typed.mts';
const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as {
  devDependencies: Record<string, string>;
};

/** It must not block: mongod logs into a pipe of this process, and stalls once that is full. */
async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, timeout: 600_000 })).stdout;
}

async function tryInstalled(project: string, packages: Record<string, string>, uri: string): Promise<void> {
  mkdirSync(project);
  const tools = ['express', 'typescript', '@types/express', '@types/node'].map(
    (name) => [name, devDependencies[name]] as const,
  );
  writeFileSync(
    join(project, 'package.json'),
    JSON.stringify({ private: true, dependencies: { ...Object.fromEntries(tools), ...packages } }),
  );
  for (const file of [...SOURCES, TYPED_SOURCE])
    copyFileSync(join(__dirname, 'consumer', `${file}.txt`), join(project, file));
  await run(project, 'npm', 'install', '--loglevel=error');
  const compile = (...files: string[]): Promise<string> =>
    run(project, 'npx', 'tsc', '--strict', '--module', 'node16', '--target', 'es2022', ...files);
  await compile(...SOURCES);
  await run(project, 'node', 'main.mjs', uri, freshDatabaseName('package'));

  const executable = (...args: string[]): Promise<string> =>
    run(project, 'npm', 'exec', '--no', '--', 'jsonapify-ts', ...args);
  // The consumer's resource has no scope, which is a finding.
  await assert.rejects(executable('check', 'app.cjs'), { code: 1, stdout: /^open_access: / });
  assert.match(await executable('openapi', 'app.cjs'), /"\/notes\/\{id\}"/);
  await executable('client', 'app.cjs', '--out', 'schema.mts');
  await executable('client', 'app.cjs', '--out', 'schema.mts', '--check');
  await compile(TYPED_SOURCE);
  await run(project, 'node', 'typed.mjs', uri, freshDatabaseName('package'));
}

async function main(): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), 'jsonapify-package-'));
  const database = await startDatabase();
  try {
    const tarball = join(
      scratch,
      (await run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', scratch)).trim().split('\n').at(-1) ?? '',
    );
    await run(ROOT, 'npx', 'publint', 'run', tarball, '--strict');
    await run(ROOT, 'npx', 'attw', tarball);
    await tryInstalled(join(scratch, 'packed'), { 'jsonapify-ts': tarball, mongoose: '^9' }, database.uri);
    console.log('The packed package works, with Mongoose 9.');
    // A git URL installs the last commit. It gets the oldest Mongoose that the package allows.
    await tryInstalled(
      join(scratch, 'cloned'),
      { 'jsonapify-ts': `git+${pathToFileURL(ROOT).href}`, mongoose: '8.10.0' },
      database.uri,
    );
    console.log('The package from a git URL works, with Mongoose 8.10.');
  } finally {
    await database.stop();
    rmSync(scratch, { recursive: true, force: true });
  }
}

main().catch((error: Error & { stdout?: string }) => {
  console.error(error.stdout ?? '', error.message);
  process.exitCode = 1;
});
