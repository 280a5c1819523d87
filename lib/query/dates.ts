const DAY = /^(\d{4}|[+-]\d{6})-(\d\d?)-(\d\d?)$/;
// A "+" that was not percent-encoded arrives as a space.
const INSTANT = /^(.{8,13}?)[Tt ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:[Zz]|([+-]| (?=\d\d:))(\d\d)(?::?(\d\d))?)$/;

export const DAY_MS = 86_400_000;

/** Midnight UTC of a real day, in milliseconds. */
export function parseDay(text: string): number | undefined {
  const match = DAY.exec(text);
  if (!match) return undefined;
  const month = Number(match[2]) - 1;
  const day = Number(match[3]);
  const date = new Date(0);
  date.setUTCFullYear(Number(match[1]), month, day);
  return date.getUTCMonth() === month && date.getUTCDate() === day ? date.getTime() : undefined;
}

/** An ISO 8601 date and time with `Z` or an offset, in milliseconds. */
export function parseInstant(text: string): number | undefined {
  const match = INSTANT.exec(text);
  const midnight = match ? parseDay(match[1] as string) : undefined;
  if (!match || midnight === undefined) return undefined;
  const part = (group: number): number => Number(match[group] ?? 0);
  if (part(2) > 23 || part(3) > 59 || part(4) > 59 || part(7) > 23 || part(8) > 59) return undefined;
  const offset = (match[6] === '-' ? -1 : 1) * (part(7) * 60 + part(8));
  const milliseconds = Number((match[5] ?? '').padEnd(3, '0').slice(0, 3));
  const time = midnight + ((part(2) * 60 + part(3) - offset) * 60 + part(4)) * 1000 + milliseconds;
  return Math.abs(time) <= 8.64e15 ? time : undefined;
}
