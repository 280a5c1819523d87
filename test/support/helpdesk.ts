import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from './markdown';

/** Starts examples/helpdesk as its command does, and waits until it has printed its logins. */
export async function startHelpdesk() {
  const child = spawn(process.execPath, ['--import', 'tsx', 'examples/helpdesk/start.ts'], {
    cwd: ROOT,
    env: { ...process.env, PORT: '0', MONGODB_URI: process.env.TEST_MONGODB_URI },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let printed = '';
  await new Promise<void>((resolve, reject) => {
    child.stdout.on('data', (text) => (printed += text).includes('Bearer') && resolve());
    child.on('exit', (code) => reject(new Error(`The example ended with ${code}.`)));
  });
  return {
    printed,
    origin: /http:\/\/[\d.:]+/.exec(printed)![0],
    async stop() {
      if (child.kill()) await once(child, 'exit');
    },
  };
}
