import { quote } from '../util/names';
import type { Refuse } from './comparison';
import type { PlannedDistance } from './nodes';
import type { Operand } from './plan';
import type { RsqlComparison } from './rsql';
import { parseScalar } from './scalars';

/** More than the distance between any two places on Earth. */
export const ANY_DISTANCE = 20_100_000;

const ARGUMENTS = [
  { name: 'longitude', least: -180, most: 180, expected: 'from -180 to 180' },
  { name: 'latitude', least: -90, most: 90, expected: 'from -90 to 90' },
  { name: 'distance', least: 0, most: Infinity, expected: 'of 0 metres or more' },
];

/** Compiles `=within=(longitude,latitude,metres)`, and `=near=`, which needs no metres. */
export function placeTest({ operator, values }: RsqlComparison, operand: Operand, refuse: Refuse): PlannedDistance {
  const isNear = operator === '=near=';
  if (values.length !== 3 && !(isNear && values.length === 2)) {
    const forms = `${isNear ? '(longitude,latitude) or ' : ''}(longitude,latitude,metres)`;
    throw refuse('invalid_filter_syntax', `takes ${forms} after ${operator}.`);
  }
  const [longitude = 0, latitude = 0, metres = ANY_DISTANCE] = values.map(({ text }, index) => {
    const { name, least, most, expected } = ARGUMENTS[index] as (typeof ARGUMENTS)[number];
    const number = parseScalar('float', text) as number | undefined;
    if (number !== undefined && number >= least && number <= most) return number;
    const complaint = `takes a ${name} ${expected}, as a plain decimal number, not ${quote(text)}.`;
    throw refuse('value_type_mismatch', complaint, { expected_type: 'float' });
  });
  const value = Math.min(metres, ANY_DISTANCE);
  return { kind: 'compare', ...operand, operator: '<=', value, centre: [longitude, latitude], isNear };
}
