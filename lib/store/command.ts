import type { ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import type { DatabaseCommand, DbContext } from './db-context';

// The server's own time limit should fire first, since it also stops the work.
const GRACE_MS = 500;

export function unavailable(cause?: unknown): ApiError {
  const detail = 'The database did not answer. Try again shortly; a write may or may not have been applied.';
  return failure('database_unavailable', detail, { cause });
}

/** Gives up on the database after `timeMs`: a server that is away enforces no limit. */
export function within<Result>(timeMs: number, pending: PromiseLike<Result>): Promise<Result> {
  return new Promise<Result>((resolve, reject) => {
    const timer = setTimeout(() => reject(unavailable()), timeMs);
    const settle =
      <Outcome>(finish: (outcome: Outcome) => void) =>
      (outcome: Outcome): void => {
        clearTimeout(timer);
        finish(outcome);
      };
    pending.then(settle(resolve), settle(reject));
  });
}

/** Runs one database command, for a bounded time, and records it while someone listens. */
export function runCommand<Result>(
  start: () => PromiseLike<Result>,
  db: DbContext,
  describe: () => Omit<DatabaseCommand, 'durationMs'>,
  timeMs = db.timeMs + GRACE_MS,
): Promise<Result> {
  const { commands } = db;
  db.checkPresent();
  if (!commands) return within(timeMs, start());
  const began = performance.now();
  return within(timeMs, start()).finally(() => commands.push({ ...describe(), durationMs: performance.now() - began }));
}
