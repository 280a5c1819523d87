import { DAY_MS } from '../query/dates';

const YEAR_10000 = Date.UTC(10_000, 0, 1);
const [DASH, COLON, POINT, T, Z] = Array.from('-:.TZ', (sign) => sign.charCodeAt(0)) as [
  number,
  number,
  number,
  number,
  number,
];

const digit = (value: number, place: number): number => 48 + (((value / place) | 0) % 10);

/** The same text as `toISOString`, which is slow enough to show in the time of a page. Undefined for an invalid date. */
export function isoDate(date: Date): string | undefined {
  const time = date.getTime();
  if (!(time >= 0 && time < YEAR_10000)) return Number.isNaN(time) ? undefined : date.toISOString();
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth() + 1;
  const day = date.getUTCDate();
  const ms = time % DAY_MS;
  const hour = (ms / 3_600_000) | 0;
  const minute = ((ms / 60_000) | 0) % 60;
  const second = ((ms / 1000) | 0) % 60;
  // prettier-ignore
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), DASH,
    digit(month, 10), digit(month, 1), DASH,
    digit(day, 10), digit(day, 1), T,
    digit(hour, 10), digit(hour, 1), COLON,
    digit(minute, 10), digit(minute, 1), COLON,
    digit(second, 10), digit(second, 1), POINT,
    digit(ms, 100), digit(ms, 10), digit(ms, 1), Z,
  );
}
