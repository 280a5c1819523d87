import type { ApiError } from '../../../errors/api-error';
import { failure, failureAt } from '../../../errors/catalogue';
import { queryFault, searchFault, sortFault } from '../../../query/parameters';
import type { Members } from '../../../util/json';
import { RejectedWrite } from '../../adapter';
import { unavailable } from '../../command';
import type { ValidatorRejection } from '../../draft';
import { trailOf } from '../../shape';
import type { PathShape } from '../schema/shapes';

interface DriverError {
  name?: string;
  message?: string;
  code?: number | string;
  value?: unknown;
  keyPattern?: object;
  errorLabels?: string[];
  errInfo?: { details?: unknown };
  cause?: unknown;
  /** The driver replaces an `IllegalOperation` of a write with advice on retryable writes, and keeps it here. */
  originalError?: unknown;
  /** What a `MongoBulkWriteError` wraps. */
  errorResponse?: unknown;
  errors?: Record<string, DriverError & { kind?: string; reason?: unknown }>;
}

export function inspect(error: unknown): DriverError {
  if (typeof error !== 'object' || error === null) return {};
  const { code } = error as { code?: { _bsontype?: string } };
  // With the connection option `promoteValues: false`, numbers in a reply are objects.
  return code?._bsontype ? (Object.create(error, { code: { value: Number(code) } }) as DriverError) : error;
}

const AWAY_NAMES =
  /^(Mongo(ose)?ServerSelection|MongoNetwork(Timeout)?|MongoPoolCl(ear|os)ed|PoolClearedOnNetwork|MongoWaitQueueTimeout|MongoNotConnected|Mongo(Topology|Client|Server)Closed|MongoWriteConcern|MongoOperationTimeout)Error$/;
/** Unreachable hosts, shutdowns, elections, lock waits, write concern, load shedding, and transactions that these ended. */
const AWAY_CODES = new Set<unknown>([
  6, 7, 24, 64, 89, 91, 100, 133, 134, 189, 251, 262, 290, 462, 9001, 10107, 11600, 11601, 11602, 13435, 13436,
]);
const UNAUTHORIZED = 13;
const TIME_LIMIT = 50;
const INVALID_OPTIONS = 72;
const WRITE_CONFLICT = 112;
const MEMORY_LIMIT = 146;
const SNAPSHOT_UNAVAILABLE = 246;
const NOT_IN_TRANSACTION = 263;
const DUPLICATE_KEY = 11000;
const UNKNOWN_ZONE = 40485;
const TOO_LARGE = new Set<unknown>([10334, 17419, 17420, 'ERR_OUT_OF_RANGE', 'ERR_BUFFER_OUT_OF_BOUNDS']);
/** Values that the server refuses: its own validation, field names, nesting, and what an index cannot hold. */
const REFUSED_VALUE = new Set<unknown>([
  2, 14, 15, 28, 52, 53, 55, 56, 57, 66, 121, 171, 13026, 13027, 13068, 16755, 16766, 16804, 17261, 17262,
]);
/** The codes with which a special kind of collection refuses a command. Only the message tells which kind it is. */
const UNSUPPORTED = new Set<unknown>([20, 72, 166, NOT_IN_TRANSACTION, 10003]);
const COLLECTION_KINDS = [
  [/time-?series/i, 'a time-series collection, which cannot change a single record in this way'],
  [/capped/i, 'a capped collection, which cannot delete a record or change its size'],
  [/\bview\b/i, 'a view, which is read-only'],
] as const;
const NO_TEXT_INDEX = new Set<unknown>([27, 17313]);
const BAD_PATTERN = new Set<unknown>([51091, 51108]);

export const hasLabel = (error: unknown, label: string): boolean =>
  inspect(error).errorLabels?.includes(label) === true;
/** The driver's error behind a failure, if it asks for the whole transaction to be run again. */
export const transientCause = (error: unknown): unknown =>
  [error, (error as Error | undefined)?.cause].find((each) => hasLabel(each, 'TransientTransactionError'));
export const isUnauthorized = (error: unknown): boolean => inspect(error).code === UNAUTHORIZED;
export const isOutOfMemory = (error: unknown): boolean => inspect(error).code === MEMORY_LIMIT;
export const isUnknownZone = (error: unknown): boolean => inspect(error).code === UNKNOWN_ZONE;
export const isWriteConflict = (error: unknown): boolean => inspect(error).code === WRITE_CONFLICT;
export const hasNoSnapshots = (error: unknown): boolean =>
  inspect(error).code === SNAPSHOT_UNAVAILABLE && /capped/.test(inspect(error).message ?? '');
/** Whether the storage engine reads no snapshots at all, like the `ephemeralForTest` of MongoDB 6. */
export const engineHasNoSnapshots = (error: unknown): boolean =>
  [error, inspect(error).cause]
    .map(inspect)
    .some(({ code, message = '' }) => code === INVALID_OPTIONS && /engine does not support read concern/.test(message));

export const noTransaction = (reason: string): ApiError =>
  failure('transaction_unavailable', `This write needs one transaction, but ${reason}. Nothing was changed.`);

/** The 4xx for a write that a time-series collection, a capped collection or a view cannot make. */
export function collectionRefusal(error: unknown): ApiError | undefined {
  const { name, code, message = '' } = inspect(inspect(error).originalError ?? error);
  if (name !== 'MongoServerError' || !UNSUPPORTED.has(code)) return undefined;
  const [, kind] = COLLECTION_KINDS.find(([pattern]) => pattern.test(message)) ?? [];
  if (!kind) return undefined;
  // MongoDB 8 tries an update of a time series in a transaction of its own.
  return /(?<!internal )transaction/i.test(message)
    ? noTransaction(`it changes ${kind.split(',')[0]}, which MongoDB does not allow in a transaction`)
    : failure('operation_not_allowed', `This type is stored in ${kind}. Nothing was changed.`);
}

/** The 503 for an error that means the database is away or slow. */
export function asOutage(error: unknown, limit?: number): ApiError | undefined {
  const { name = '', message = '', code, cause, errorResponse } = inspect(error);
  // `insertMany` and `bulkWrite` wrap the error that stopped them.
  if (name === 'MongoBulkWriteError' && inspect(errorResponse).name) return asOutage(errorResponse, limit);
  // A write that ran out of time while it waited for other members is already stored on the primary.
  const mayBeApplied = name === 'MongoWriteConcernError' || hasLabel(error, 'UnknownTransactionCommitResult');
  if (mayBeApplied || hasLabel(error, 'SystemOverloadedError')) return unavailable(error);
  if (name.startsWith('Mongo') && (name === 'MongoOperationTimeoutError' ? inspect(cause).code : code) === TIME_LIMIT) {
    const detail = 'The database took longer than the limit (queryTimeMs). Narrow the request, or try again shortly.';
    return failure('query_timeout', detail, { cause: error, meta: { limit, limit_name: 'queryTimeMs' } });
  }
  const isBuffering = name === 'MongooseError' && /buffering timed out|before initial connection/.test(message);
  const isAway = AWAY_NAMES.test(name) || (/^Mongo(Server|BulkWrite)Error$/.test(name) && AWAY_CODES.has(code));
  return isBuffering || isAway ? unavailable(error) : undefined;
}

/** Turns a failed read into a 400, where the client's query was the cause. */
export function explainReadError(error: unknown): unknown {
  const { code, message = '' } = inspect(error);
  if (BAD_PATTERN.has(code) || (code === 2 && /regular expression/i.test(message)))
    return queryFault('invalid_filter_syntax', 'filter', 'The database cannot use this pattern. Make it simpler.');
  if (code === 292 || (code === 2 && message.includes('parallel arrays')))
    return sortFault('The database cannot sort these rows in this way. Use fewer keys, or filter first.');
  if (NO_TEXT_INDEX.has(code) && message.includes('$text'))
    return searchFault(
      'A search needs a text index, and the database has none. It must be built, and a view cannot have one.',
    );
  if (code === 291 && /text/i.test(message) && !message.includes('$geoNear'))
    return searchFault('This search needs more: also filter, by equality, on the fields that its index starts with.');
  const tooLarge = 'The query matches too many related rows to send. Narrow it.';
  return TOO_LARGE.has(code) ? queryFault('filter_complexity_exceeded', 'filter', tooLarge) : error;
}

/** Likewise for a command that writes. `pathsOf` finds the paths of the values that the server refused. */
export function explainWriteError(error: unknown, pathsOf?: (error: unknown) => string[]): unknown {
  const { name, code, keyPattern = {} } = inspect(error);
  if (code === DUPLICATE_KEY) {
    const paths = Object.keys(keyPattern);
    return new RejectedWrite((paths.length > 0 ? paths : ['']).map((path) => ({ path, reason: 'duplicate' })));
  }
  if (TOO_LARGE.has(code))
    return failureAt('/data', 'body_too_large', 'The record would be larger than the database allows.');
  if (name !== 'BSONError' && !REFUSED_VALUE.has(code)) return collectionRefusal(error) ?? error;
  const paths = pathsOf?.(error) ?? [];
  if (paths.length > 0) return new RejectedWrite(paths.map((path) => ({ path, reason: 'invalid' })));
  return failureAt('/data', 'invalid_field_value', 'The database refused one of the values. Check their form.');
}

function validatorsAt(root: PathShape | undefined, path: string): readonly Members[] {
  const shape: PathShape | undefined = root && trailOf(root, path)?.at(-1);
  return shape?.type?.validators ?? [];
}

/** Turns Mongoose's `ValidationError` into rejections, and passes any other error through. */
export function explainValidationError(error: unknown, root?: PathShape): unknown {
  const { name, errors } = inspect(error);
  if (name !== 'ValidationError' || !errors) return error;
  const rejections: ValidatorRejection[] = [];
  for (const [path, { name, kind, message, reason, value }] of Object.entries(errors)) {
    // A validator that asks the database can fail for the database's reasons.
    if (asOutage(reason) || hasLabel(reason, 'TransientTransactionError')) return reason;
    const isOwnText =
      name === 'ValidatorError' && kind !== 'cast' && !/^(Mongo|Cast|Type)/.test(inspect(reason).name ?? '');
    if (name === 'ValidationError') continue;
    rejections.push({
      path,
      reason: kind === 'required' ? 'required' : 'invalid',
      message: isOwnText ? message : undefined,
      value,
      isFixedText: validatorsAt(root, path).some((validator) => validator.message === message),
    });
  }
  return new RejectedWrite(rejections.length > 0 ? rejections : [{ path: '', reason: 'invalid' }]);
}

/** For what an action's own queries throw. They may be about any model, so the answer names no field and quotes nothing. */
export function explainUserError(error: unknown): unknown {
  const { name, code, errors } = inspect(error);
  if (code === DUPLICATE_KEY) return new RejectedWrite([{ path: '', reason: 'duplicate' }]);
  const isInvalid = name === 'ValidationError' && errors && explainValidationError(error) instanceof RejectedWrite;
  return isInvalid ? new RejectedWrite([{ path: '', reason: 'invalid' }]) : error;
}

/** The value that Mongoose could not cast, if this is its `CastError`. */
export function uncastValue(error: unknown): unknown {
  const { name, value } = inspect(error);
  return name === 'CastError' ? value : undefined;
}
