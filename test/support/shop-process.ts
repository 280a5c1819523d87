import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { clientOf } from './http';

/** Serves the shop from a child process with a 256 MB heap. The child ends with its parent. */
export async function startShop(uri, connect, limits?, { hasCatalogue = false } = {}) {
  const child = fork(join(__dirname, 'shop-server.ts'), [JSON.stringify({ uri, connect, limits, hasCatalogue })], {
    cwd: join(__dirname, '../..'),
    execArgv: ['--import', 'tsx', '--max-old-space-size=256'],
  });
  const exited = once(child, 'exit');
  const [address] = await Promise.race([once(child, 'message'), exited]);
  if (!address?.port) throw new Error('The API process ended before it listened.');
  return {
    ...clientOf(() => `http://127.0.0.1:${address.port}`),
    isRunning: () => child.exitCode === null && child.signalCode === null,
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
