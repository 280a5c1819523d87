import { setTimeout as sleep } from 'node:timers/promises';
import { failure } from '../errors/catalogue';
import type { ApiError } from '../errors/api-error';

/** No pause takes more than this share of the time allowed. */
const LONGEST_PAUSE = 1 / 8;

export function tooContended(cause: unknown): ApiError {
  return failure('write_conflict', 'Other writes kept changing the same data, and nothing was applied. Try again.', {
    cause,
  });
}

/** Runs `attempt` until it ends in something other than a passing conflict, or the deadline has passed. */
export async function retrying<Result>(
  deadline: number,
  isPassing: (error: unknown) => boolean,
  attempt: () => Promise<Result>,
  leastTries = 1,
): Promise<Result> {
  const longestPause = Math.max(deadline - Date.now(), 0) * LONGEST_PAUSE;
  for (let tries = 1; ; tries++) {
    const began = Date.now();
    const isOver = (): boolean => tries >= leastTries && Date.now() >= deadline;
    try {
      return await attempt();
    } catch (error) {
      if (!isPassing(error) || isOver()) throw error;
      // Random pauses, in step with how long an attempt takes, spread rivals out however busy the machine is.
      await sleep(Math.random() * Math.min(2 ** (tries - 1) * (Date.now() - began + 1), longestPause));
      if (isOver()) throw error;
    }
  }
}
