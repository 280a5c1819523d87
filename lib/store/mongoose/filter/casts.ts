// The casts that Mongoose applies to stored values of another type, as aggregation expressions.
import type { ScalarType } from '../../../query/policy';
import type { Members } from '../../../util/json';

/** The stored types that a read casts to a path's type, and the name of that type in `$convert`. */
export const CASTS: Partial<Record<ScalarType, { from: string[]; to: string }>> = {
  string: { from: ['number', 'bool', 'objectId'], to: 'string' },
  enum: { from: ['number', 'bool', 'objectId'], to: 'string' },
  float: { from: ['string', 'bool'], to: 'double' },
  int: { from: ['string'], to: 'long' },
  decimal: { from: ['string'], to: 'decimal' },
  timestamp: { from: ['string', 'number'], to: 'date' },
  objectid: { from: ['string'], to: 'objectId' },
};
export const TRUE_FORMS = [true, 1, '1', 'true', 'yes'];
export const FALSE_FORMS = [false, 0, '0', 'false', 'no'];

/** Mongoose reads smaller numbers in text as years. */
const LEAST_MILLISECONDS = 275_761;
/** JavaScript reads these as UTC, and any other text that names no zone as local time. */
const ISO_DAY = /^\d{4}(-\d\d){0,2}$/;

/** A constant that the server cannot work out in advance: `count` would do that before it takes the collection's collation. */
export const perRow = (value: unknown): Members => ({ $cond: [{ $type: '$_id' }, { $literal: value }, null] });

const convert = (input: unknown, to: string): Members => ({ $convert: { input, to, onError: null } });

let local: { epoch: string; zone: string } | undefined;

/** The time zone of this process. It is slow to find, so it is kept until local time changes. */
function localZone(): string {
  const epoch = new Date(0).toString();
  if (local?.epoch !== epoch) local = { epoch, zone: new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC' };
  return local.zone;
}

/** An expression for the value that a read casts `$$this` to. It gives null where the cast fails. */
export function castOf(to: string): Members {
  if (to !== 'date' && to !== 'string') return convert('$$this', to);
  // The server makes no date of a 32-bit number, and writes a large double with an exponent.
  const whole = convert('$$this', 'long');
  const cast = convert({ $cond: [{ $eq: [whole, '$$this'] }, whole, '$$this'] }, to);
  if (to === 'string') return cast;
  // Text that names its own zone is an error here.
  const inZone = { $dateFromString: { dateString: '$$this', timezone: perRow(localZone()), onError: cast } };
  const ofText = { $cond: [{ $regexMatch: { input: '$$this', regex: ISO_DAY } }, cast, inZone] };
  const ofDigits = { $cond: [{ $gte: [whole, LEAST_MILLISECONDS] }, convert(whole, to), ofText] };
  return { $cond: [{ $eq: [{ $type: '$$this' }, 'string'] }, ofDigits, cast] };
}
