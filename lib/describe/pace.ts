import { setImmediate } from 'node:timers/promises';

const LONGEST_TURN_MS = 10;

/** Gives a function to await between the steps of long work. Now and then, it lets other requests run. */
export function pacer(): () => Promise<void> {
  let turnBegan = performance.now();
  return async () => {
    if (performance.now() - turnBegan < LONGEST_TURN_MS) return;
    await setImmediate();
    turnBegan = performance.now();
  };
}
