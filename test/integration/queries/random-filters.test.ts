import express from 'express';
import fc from 'fast-check';
import { enumerate, errorHandler, Property, Registry, Resource } from 'jsonapify-ts';
import { Schema } from 'mongoose';
import { useDatabase } from '../../support/database';
import { idsOf, useServer } from '../../support/http';

const WORDS = ['', 'a', 'A', 'ab', 'a*', 'a.b', 'b a', 'null', 'a"\\', '(a', 'a\n'];
const NUMBERS = [-1, 0, 1, 1.5, 10];
const DAYS = ['2026-01-30', '2026-01-31', '2026-02-01'];
const INSTANTS = DAYS.flatMap((day) => [`${day}T00:00:00.000Z`, `${day}T23:59:59.999Z`]);
const oneOf = (values) => fc.constantFrom<any>(...values);
const date = oneOf(INSTANTS).map((text) => new Date(text));
const orNull = (arbitrary) => fc.option(arbitrary, { freq: 8 });

const row = fc.record(
  {
    word: orNull(oneOf(WORDS)),
    number: orNull(oneOf(NUMBERS)),
    flag: orNull(fc.boolean()),
    date: orNull(date),
    words: fc.array(oneOf(WORDS), { maxLength: 3 }),
    dates: fc.array(date, { maxLength: 3 }),
  },
  { requiredKeys: [] },
);
const rows: any[] = fc.sample(row, { seed: 3, numRuns: 60 }).map((values, _id) => ({ ...values, _id }));

const Row = useDatabase().model(
  'Row',
  new Schema({ _id: Number, word: String, number: Number, flag: Boolean, date: Date, words: [String], dates: [Date] }),
);
const attributes = {
  ...Object.fromEntries(['number', 'flag', 'date', 'dates'].map((name) => [name, new Property(name)])),
  ...Object.fromEntries(['word', 'words'].map((name) => [name, { value: new Property(name), wildcard: true }])),
};
const registry = new Registry().addResource('Row', new Resource(Row, { type: 'rows', attributes }));
const client = useServer(express().get('/rows', enumerate('Row', { registry }), errorHandler()));
beforeAll(() => Row.collection.insertMany(rows));

// Each generator gives RSQL `text` together with `holds`, its meaning as a plain function of a row.
const escaped = (text) => text.replace(/["\\*]/g, '\\$&');
const compare = (left, right) => (left < right ? -1 : left > right ? 1 : 0);
const some = (row, field, test) => [row[field] ?? []].flat().some(test);
const not = (holds) => (row) => !holds(row);

/** A value as it is written, and where a stored value stands against it. */
const literal = (field) =>
  field.startsWith('date')
    ? oneOf([...DAYS, ...INSTANTS]).map((text) => ({
        text,
        order: (stored) => compare(stored.toISOString().slice(0, text.length), text),
      }))
    : oneOf(field === 'number' ? NUMBERS : field === 'flag' ? [true, false] : WORDS).map((value) => ({
        text: typeof value === 'string' ? `"${escaped(value)}"` : String(value),
        order: (stored) => compare(stored, value),
      }));

const SIGNS = { '<': [-1], '=le=': [-1, 0], '=gt=': [1], '>=': [0, 1] };

const comparison = oneOf(Object.keys(attributes)).chain((field) => {
  const equalsAny = (values) => (row) => some(row, field, (stored) => values.some(({ order }) => order(stored) === 0));
  const either = (yes, no, holds) =>
    oneOf([
      { text: field + yes, holds },
      { text: field + no, holds: not(holds) },
    ]);
  // An absent array shows as [].
  const isNull = (row) => !field.endsWith('s') && (row[field] ?? null) === null;
  const kinds = [
    literal(field).chain((value) => either(`==${value.text}`, `!=${value.text}`, equalsAny([value]))),
    fc.array(literal(field), { minLength: 1, maxLength: 3 }).chain((values) => {
      const list = `(${values.map(({ text }) => text)})`;
      return either(`=in=${list}`, `=out=${list}`, equalsAny(values));
    }),
    fc.oneof(either('==null', '!=null', isNull), either('=isnull=true', '=isnull=false', isNull)),
  ];
  const ordered = fc.tuple(oneOf(Object.keys(SIGNS)), literal(field)).map(([sign, { text, order }]) => ({
    text: field + sign + text,
    holds: (row) => some(row, field, (stored) => SIGNS[sign].includes(order(stored))),
  }));
  const forms = oneOf([
    ['*', '*', 'includes'],
    ['', '*', 'startsWith'],
    ['*', '', 'endsWith'],
  ]);
  const pattern = fc.tuple(oneOf(WORDS.slice(1)), forms, fc.boolean()).map(([word, [start, end, method], anyCase]) => {
    const fold = (text) => (anyCase ? text.toLowerCase() : text);
    return {
      text: `${field}${anyCase ? '=ilike=' : '=='}"${start}${escaped(word)}${end}"`,
      holds: (row) => some(row, field, (stored) => fold(stored)[method](fold(word))),
    };
  });
  return fc.oneof(...kinds, ...(field === 'flag' ? [] : [ordered]), ...(field.startsWith('word') ? [pattern] : []));
});

const { filter } = fc.letrec<any>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    comparison,
    fc.tuple(tie('filter'), oneOf([';', ' and ']), tie('filter')).map(([left, sign, right]: any) => ({
      text: [left, right].map(({ text, isOr }) => (isOr ? `(${text})` : text)).join(sign),
      holds: (row) => left.holds(row) && right.holds(row),
    })),
    fc.tuple(tie('filter'), oneOf([',', ' or ']), tie('filter')).map(([left, sign, right]: any) => ({
      text: left.text + sign + right.text,
      holds: (row) => left.holds(row) || right.holds(row),
      isOr: true,
    })),
  ),
}));

function sorted(matching, keys) {
  const byKey = (key) => (left, right) => {
    const [a, b] = [left, right].map((row) => row[key.replace('-', '')] ?? null);
    const order = a === null || b === null ? Number(a !== null) - Number(b !== null) : compare(a, b);
    return key.startsWith('-') ? -order : order;
  };
  const comparers = [...keys, keys.at(-1)?.startsWith('-') ? '-_id' : '_id'].map(byKey);
  return matching.toSorted((left, right) => comparers.reduce((order, next) => order || next(left, right), 0));
}

it('gives the rows, order and total that a plain evaluation gives, for any filter, sort and page', async () => {
  const key = fc.tuple(oneOf(['', '-']), oneOf(['word', 'number', 'flag', 'date'])).map((parts) => parts.join(''));
  const keys = fc.uniqueArray(key, { maxLength: 2, selector: (name) => name.replace('-', '') });
  let selective = 0;
  await fc.assert(
    fc.asyncProperty(filter, keys, fc.nat(3), oneOf([5, 100]), async ({ text, holds }: any, sort, offset, limit) => {
      const query = new URLSearchParams({
        filter: text,
        sort: sort.join(),
        'page[offset]': `${offset}`,
        'page[limit]': limit,
      });
      const response = await client.get(`/rows?${query}`);
      const expected = sorted(rows.filter(holds), sort).map(({ _id }) => String(_id));
      if (expected.length > offset && expected.length < rows.length) selective++;
      expect(response.error).toBeUndefined();
      expect([idsOf(response), response.body.meta.total]).toEqual([
        expected.slice(offset, offset + limit),
        expected.length,
      ]);
    }),
    { seed: 3, numRuns: 300 },
  );
  expect(selective).toBeGreaterThan(200);
});
