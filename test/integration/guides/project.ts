import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { findBinary } from '../../../scripts/mongod/binary';
import { eventually } from '../../support/eventually';

export const ROOT = join(__dirname, '../../..');
const execute = promisify(execFile);

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as any;
  await once(probe.close(), 'close');
  return port;
}

function link(target, path) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

/** Builds the library into a project. It sees only its own dependencies and the project's packages. */
async function installLibrary(modules) {
  const home = join(modules, 'jsonapify-ts');
  const { dependencies, bin } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  await execute('npx', ['tsc', '-p', 'tsconfig.build.json', '--noCheck', '--outDir', join(home, 'dist')], {
    cwd: ROOT,
  });
  copyFileSync(join(ROOT, 'package.json'), join(home, 'package.json'));
  for (const name of Object.keys(dependencies))
    link(join(ROOT, 'node_modules', name), join(home, 'node_modules', name));
  chmodSync(join(home, bin['jsonapify-ts']), 0o755);
  link(join(home, bin['jsonapify-ts']), join(modules, '.bin/jsonapify-ts'));
}

/** A reader's project outside the checkout. It has only the named packages, linked from ours, so it needs no network. */
export async function newProject(packages) {
  const scratch = mkdtempSync(join(tmpdir(), 'jsonapify-tutorial-'));
  const folder = join(scratch, 'studio');
  for (const name of packages) link(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  for (const name of ['tsx', 'tsc'])
    link(join(ROOT, 'node_modules/.bin', name), join(folder, 'node_modules/.bin', name));
  writeFileSync(join(folder, 'package.json'), '{}');
  mkdirSync(join(folder, 'web'));
  await installLibrary(join(folder, 'node_modules'));
  const { path, version } = await findBinary();
  const env = {
    ...process.env,
    TMPDIR: scratch,
    NO_COLOR: '1',
    no_proxy: '*',
    npm_config_loglevel: 'error',
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
    MONGOMS_SYSTEM_BINARY: path,
    MONGOMS_VERSION: version,
  };
  const stops = new Set<() => Promise<void>>();
  const session = join(scratch, 'session.sh');
  writeFileSync(session, '');

  return {
    files: () => [...readdirSync(folder), ...readdirSync(join(folder, 'web')).map((name) => `web/${name}`)],
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    write: (name, text) => writeFileSync(join(folder, name), text),

    /** Runs commands as in one terminal: their variables and functions last until the next call. */
    async run(commands) {
      const keep = `{ declare -f; declare -p ${commands.match(/^[A-Z]+(?==)/gm)?.join(' ') ?? 'HOME'}; } >> "$0"`;
      const script = `source "$0"\n${commands}\nstatus=$?\n${keep}\nexit $status`;
      const {
        code = 0,
        stdout,
        stderr,
      } = await execute('bash', ['-c', script, session], { cwd: folder, env }).catch((failure) => failure);
      return { code, output: stdout + stderr };
    },

    /** Starts a command that keeps running, and waits until it says that it is ready. Gives a function that stops it. */
    async start(command) {
      const child = spawn('bash', ['-c', command], { cwd: folder, env, detached: true });
      const closed = once(child, 'close');
      let output = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
      async function stop() {
        if (stops.delete(stop) && child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
        await closed;
      }
      stops.add(stop);
      await eventually(`${command} is ready`, () => {
        if (child.exitCode !== null) throw new Error(`${command} ended:\n${output}`);
        return output.includes('is ready');
      });
      return stop;
    },

    async remove() {
      for (const stop of [...stops]) await stop();
      rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
