import type { Test } from '../../../query/plan';
import { parseScalar } from '../../../query/scalars';
import type { Members } from '../../../util/json';
import { escapePattern } from '../../../util/names';
import { allOf, isOneOf, listAt, toBson } from './conditions';
import type { Driver } from '../types';

/** Ids that are longer than this in all would make a slow pattern, or one that the server refuses. */
const LONGEST_PATTERN = 2000;
const ISO_DATE = /^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/;

/** An expression that tells apart texts which a collation calls equal. */
export const hashOf = (value: unknown): Members => ({ $toHashedIndexKey: value });

/** An expression for an id beside its hash, so that a collation cannot call two texts equal. */
export const exactly = (id: string): Members => ({
  id,
  hash: { $cond: [{ $eq: [{ $type: id }, 'string'] }, hashOf(id), '$$REMOVE'] },
});

/** The values of other BSON types that a read shows as this text. */
export function valuesShownAs(driver: Driver, text: string): unknown[] {
  for (const type of ['objectid', 'uuid', 'int', 'float', 'bool'] as const) {
    const value = parseScalar(type, text);
    if (value !== undefined && String(value) === text) return [toBson(driver, type, value)];
  }
  return ISO_DATE.test(text) && !Number.isNaN(Date.parse(text)) ? [new Date(text)] : [];
}

/** Likewise for decimals and binary data. Many ordinary words are base64, so text ids are spared these. */
function rareIdsShownAs(driver: Driver, text: string): unknown[] {
  const bytes = Buffer.from(text, 'base64');
  return [
    ...(parseScalar('decimal', text) === undefined ? [] : [toBson(driver, 'decimal', text)]),
    ...(bytes.toString('base64') === text ? [new driver.Binary(bytes)] : []),
  ];
}

/** Matches these values and no others, under any collation. The first condition is the one that an index serves. */
function isExactly(path: string, values: readonly unknown[]): Members {
  const texts = values.filter((value) => typeof value === 'string');
  if (texts.length === 0) return isOneOf(path, values);
  const pattern = texts.map(escapePattern).join('|');
  if (pattern.length > LONGEST_PATTERN) {
    const wanted = { $map: { input: { $literal: values }, in: hashOf('$$this') } };
    const isWanted = { $map: { input: listAt(path), in: { $setIsSubset: [[hashOf('$$this')], wanted] } } };
    return allOf([isOneOf(path, values), { $expr: { $anyElementTrue: [isWanted] } }]);
  }
  // A pattern ignores the collation. "$" would also match before a final line break, and the look-ahead does not.
  const exact = new RegExp(`^(?:${pattern})(?![\\s\\S])`);
  const others = values.filter((value) => typeof value !== 'string');
  return allOf([isOneOf(path, values), { [path]: { $in: [exact, ...others] } }]);
}

/** Whether some of the ids can only be stored as text, or as a type that the path does not have. */
const hasFreeText = ({ type, values }: Test & { kind: 'in' }, texts: readonly string[]): boolean =>
  type === 'string' || values.length < texts.length;

/** Every value that an id may be stored as. Imported rows often hold an ObjectId as text, or the other way round. */
export function storedForms(driver: Driver, test: Test & { kind: 'in' }, texts: readonly string[]): unknown[] {
  const typed = test.type === 'string' ? [] : test.values.map((value) => toBson(driver, test.type, value));
  if (!hasFreeText(test, texts)) return typed.concat(texts);
  const others = texts.flatMap((text) => valuesShownAs(driver, text));
  return typed.concat(
    texts,
    others,
    test.type === 'string' ? [] : texts.flatMap((text) => rareIdsShownAs(driver, text)),
  );
}

export function holdsIds(driver: Driver, test: Test & { kind: 'in' }, texts: readonly string[]): Members {
  return (hasFreeText(test, texts) ? isExactly : isOneOf)(test.path, storedForms(driver, test, texts));
}
