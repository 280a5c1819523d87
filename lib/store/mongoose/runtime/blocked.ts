// A write with no session waits for a transaction that has changed its row. If the transaction waits for that write too,
// neither ends until the server gives the transaction up, which takes a minute.
import type { ApiError } from '../../../errors/api-error';
import { failure } from '../../../errors/catalogue';
import { escapePattern } from '../../../util/names';
import type { DbContext } from '../../db-context';
import type { AnyModel } from '../types';

const LOOK_EVERY_MS = 250;

/** Whether a write outside any transaction has waited for a row for longer than any of ours could. */
async function isWriteBlocked({ db: connection }: AnyModel, { timeMs }: DbContext): Promise<boolean> {
  const waiting = {
    active: true,
    'transaction.parameters.autocommit': { $ne: false },
    writeConflicts: { $gt: 0 },
    microsecs_running: { $gt: 1000 * (timeMs + LOOK_EVERY_MS) },
    ns: { $regex: `^${escapePattern(connection.name)}\\.` },
  };
  const admin = connection.getClient().db('admin');
  const operations = admin.aggregate([{ $currentOp: {} }, { $match: waiting }, { $limit: 1 }], {
    readPreference: 'primary',
  });
  // A slow transaction is no fault, so where the server will not tell, it goes on.
  return operations.toArray().then(
    (found) => found.length > 0,
    () => false,
  );
}

function blockedError({ timeMs }: DbContext): ApiError {
  const detail = 'The write waited for longer than the limit (queryTimeMs), and was undone.';
  const error = failure('query_timeout', detail, { meta: { limit: timeMs, limit_name: 'queryTimeMs' } });
  error.message = `${detail} Most likely a hook, an action or Mongoose middleware writes a row of the transaction with no session. Pass the session to every query.`;
  return error;
}

/** Waits for the work of a transaction, but fails once that seems to wait for itself. */
export function unlessBlocked<Result>(model: AnyModel, db: DbContext, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    let isDone = false;
    const look = async (): Promise<void> => {
      if (await isWriteBlocked(model, db)) reject(blockedError(db));
      else if (!isDone) timer = setTimeout(() => void look(), LOOK_EVERY_MS);
    };
    let timer = setTimeout(() => void look(), db.timeMs + 2 * LOOK_EVERY_MS);
    const stop = (): void => {
      isDone = true;
      clearTimeout(timer);
    };
    work.finally(stop).then(resolve, reject);
  });
}
