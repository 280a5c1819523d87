import { parseDay, parseInstant } from '../query/dates';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const AS_SHOWN = /^[\d-]{10}T[\d:.]{12}Z$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +/i;
const YEAR_FIRST = /^(\d{4})[/.](\d\d?)[/.](\d\d?)/;
const DAY_THEN_MONTH = /^(?<day>\d\d?)[ -](?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4})/i;
const MONTH_THEN_DAY = /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})/i;

function withNumberedMonth(text: string): string {
  const match = DAY_THEN_MONTH.exec(text) ?? MONTH_THEN_DAY.exec(text);
  if (!match?.groups) return text;
  const { year, month = '', day } = match.groups;
  const number = MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  return `${year}-${number}-${day}${text.slice(match[0].length)}`;
}

/** The instant that a date stands for, in any spelling that can mean only one thing. A bare day is midnight UTC. */
export function parseWrittenDate(written: string): number | undefined {
  if (written.length > 100) return undefined;
  if (AS_SHOWN.test(written)) return parseInstant(written);
  const iso = withNumberedMonth(written.trim().replace(WEEKDAY, ''))
    .replace(YEAR_FIRST, '$1-$2-$3')
    .replace(/ \([^()]*\)$/, '')
    .replace(/ ?(?:GMT|UTC)?(?=[+-]\d\d:?\d\d$)/, '')
    .replace(/ ?(?:GMT|UTC)$/, 'Z');
  // In a body, a space before the offset is no lost "+".
  return / \d\d:\d\d$/.test(iso) ? undefined : (parseDay(iso) ?? parseInstant(iso));
}
