import type { Scalar } from '../query/plan';
import { EXPECTED, isInexactInteger, parseScalar } from '../query/scalars';
import { isWellFormed } from '../util/names';
import { isoDate } from './iso-date';
import type { Shape } from './shape';
import { parseWrittenDate } from './written-dates';

/** Why a value was refused, as the end of a sentence about its field. */
export class Complaint {
  constructor(readonly text: string) {}
}

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
export const INEXACT = new Complaint(
  'is a number too large to be exact. Where the field holds such numbers, send it as a string',
);
export const BROKEN_TEXT = new Complaint('holds half of a surrogate pair, which is not Unicode text');

const takes = (expected: string): Complaint => new Complaint(`takes ${expected}`);

function readFloat(value: unknown): Scalar | Complaint {
  const text = typeof value === 'string' ? value.trim() : '';
  if (typeof value !== 'number' && !NUMBER.test(text)) return takes('a number, written with a point and no separators');
  return Number.isFinite(Number(value)) && !isInexactInteger(text) ? Number(value) + 0 : INEXACT;
}

function readInt({ wide }: Shape, value: unknown): Scalar | Complaint {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return INEXACT;
  const whole =
    typeof value === 'number' || typeof value === 'string' ? parseScalar('int', String(value).trim()) : undefined;
  if (whole === undefined) return takes(EXPECTED.int);
  return wide ? String(whole) : whole;
}

function readDecimal(value: unknown): Scalar | Complaint {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return INEXACT;
  const text = typeof value === 'number' || typeof value === 'string' ? String(value).trim() : '';
  const [digits = '', exponent = '0'] = text.split(/e/i);
  if (typeof value === 'number' && digits.replace(/^[-0.]+|\./g, '').length > 15) {
    return new Complaint('has too many digits to be exact as a JSON number. Send it as a string');
  }
  const fits =
    text.length < 100 && digits.replace(/^[+\-0.]+|\./g, '').length <= 34 && Math.abs(Number(exponent)) <= 6000;
  return fits && NUMBER.test(text) ? text : takes('a decimal number of at most 34 digits');
}

function readDate({ kind }: Shape, value: unknown): Scalar | Complaint {
  const time = typeof value === 'string' ? parseWrittenDate(value) : undefined;
  const iso = time === undefined ? undefined : isoDate(new Date(time));
  if (kind === 'date') return iso?.endsWith('T00:00:00.000Z') ? iso.slice(0, -14) : takes(EXPECTED.date);
  return (
    iso ??
    takes(`${EXPECTED.timestamp}. A number, a day and month in an unclear order, or a time with no offset is ambiguous`)
  );
}

function readBase64(value: unknown): Scalar | Complaint {
  const text = typeof value === 'string' ? value.replace(/\r?\n/g, '') : '!';
  const canonical = Buffer.from(text, 'base64').toString('base64');
  const bare = (base64: string): string => base64.replace(/={1,2}$/, '');
  return bare(canonical) === bare(text).replaceAll('-', '+').replaceAll('_', '/') ? canonical : takes('base64 text');
}

/** Turns a sent value into the form that a read gives. Nothing is guessed: Mongoose's casts would misread in silence. */
export function readScalar(shape: Shape, value: unknown): Scalar | Complaint {
  switch (shape.kind) {
    case 'float':
      return readFloat(value);
    case 'int':
      return readInt(shape, value);
    case 'decimal':
      return readDecimal(value);
    case 'bool':
      if (typeof value === 'boolean') return value;
      return (
        (typeof value === 'string' ? parseScalar('bool', value.trim().toLowerCase()) : undefined) ??
        takes(EXPECTED.bool)
      );
    case 'date':
    case 'datetime':
    case 'timestamp':
      return readDate(shape, value);
    case 'binary':
      return readBase64(value);
    case 'uuid':
    case 'objectid':
      return (typeof value === 'string' ? parseScalar(shape.kind, value) : undefined) ?? takes(EXPECTED[shape.kind]);
    default:
      if (typeof value !== 'string') return takes('a string');
      return isWellFormed(value) ? value : BROKEN_TEXT;
  }
}
