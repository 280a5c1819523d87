import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { progress } from '../report/format';

/** The commit that this checkout is compared with. */
export const RELEASE_COMMIT = '0ec4504';

export const BENCH = join(__dirname, '..');
export const ROOT = join(BENCH, '..');
/** Packages resolve from here as they do from the sources, and git and the linters skip it. */
export const COMPILED = join(BENCH, 'node_modules/.cache/compiled');
/** The library's dependencies resolve from here as they do from dist/. */
export const RELEASE = join(ROOT, 'node_modules/.cache/releases', RELEASE_COMMIT);

const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.Node16, esModuleInterop: true };

function buildPackage(folder: string): void {
  rmSync(join(folder, 'dist'), { recursive: true, force: true });
  const tsc = [require.resolve('typescript/bin/tsc'), '--project', 'tsconfig.build.json'];
  execFileSync(process.execPath, tsc, { cwd: folder, stdio: ['ignore', 2, 2] });
}

/** Whatever is timed runs on plain Node, compiled as dist/ is: tsx adds helpers that would slow some code and not the rest. */
function compileChildren(): void {
  const inFolder = (folder: string) => readdirSync(join(BENCH, folder)).map((name) => join(folder, name));
  for (const file of ['library.ts', 'harness/answer.ts', ...['data', 'servers'].flatMap(inFolder)]) {
    const source = readFileSync(join(BENCH, file), 'utf8');
    const target = join(COMPILED, file.replace(/\.ts$/, '.js'));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, ts.transpileModule(source, { compilerOptions, fileName: 'module.cts' }).outputText);
  }
}

export function buildCheckout(): void {
  progress('building this checkout');
  buildPackage(ROOT);
  compileChildren();
}

/** Builds the release from git's history, once. It uses this checkout's Mongoose, so only the library differs. */
export function buildRelease(): void {
  if (existsSync(RELEASE)) return;
  const files = ['lib', 'package.json', 'tsconfig.json', 'tsconfig.build.json'];
  const archive = spawnSync('git', ['archive', RELEASE_COMMIT, ...files], { cwd: ROOT, maxBuffer: Infinity });
  if (archive.status !== 0) {
    throw new Error(
      `The benchmark compares with commit ${RELEASE_COMMIT}, which git cannot read here. ` +
        'In a shallow clone, run "git fetch --unshallow". Or leave the release out, with "--sections rules --servers ours". ' +
        `(${archive.error?.message ?? String(archive.stderr).trim()})`,
    );
  }
  progress(`building the release, ${RELEASE_COMMIT}`);
  // Under another name at first, so that an interrupted build is not taken for a finished one.
  const unfinished = `${RELEASE}-unfinished`;
  mkdirSync(unfinished, { recursive: true });
  execFileSync('tar', ['-xf', '-'], { cwd: unfinished, input: archive.stdout });
  buildPackage(unfinished);
  renameSync(unfinished, RELEASE);
}
