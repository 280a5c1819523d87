import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { Call, Reply } from './answer';
import { hold } from './cleanup';
import { COMPILED, ROOT } from './build';

const CALL_TIMEOUT_MS = 300_000;

type Arguments<Method> = Method extends (...args: infer Args) => unknown ? Args : never;
type Result<Method> = Method extends (...args: never[]) => infer Value ? Awaited<Value> : never;

export interface Child<Methods> {
  /** One call at a time. */
  call<Name extends keyof Methods & string>(
    method: Name,
    ...args: Arguments<Methods[Name]>
  ): Promise<Result<Methods[Name]>>;
  stop(): Promise<unknown>;
}

/** Runs a compiled file that calls `answerCalls`. */
export function startChild<Methods>(file: string, nodeOptions: readonly string[] = [], cwd = ROOT): Child<Methods> {
  const child = fork(join(COMPILED, file), {
    cwd,
    // Otherwise V8 tidies a process that waits for its turn, and it then runs at half speed for thousands of requests.
    execArgv: ['--expose-gc', '--no-memory-reducer', ...nodeOptions],
    env: { ...process.env, NODE_ENV: 'production', NODE_OPTIONS: '' },
    // Standard output is the report.
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  const gone = new AbortController();
  const exited = new Promise((resolve) => child.once('exit', resolve)).then(() => gone.abort());

  return {
    async call(method, ...args) {
      const replied = once(child, 'message', { signal: gone.signal }) as Promise<[Reply]>;
      const timer = setTimeout(() => child.kill('SIGKILL'), CALL_TIMEOUT_MS);
      child.send({ method, args } satisfies Call);
      const [{ result, error }] = await replied
        .catch((): [Reply] => [{ error: `${file} ended or stalled before it answered ${method}` }])
        .finally(() => clearTimeout(timer));
      if (error) throw new Error(error);
      return result as never;
    },
    stop: hold(() => {
      child.kill('SIGKILL');
      return exited;
    }),
  };
}
