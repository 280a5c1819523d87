// What the values in a body do to a row, and which of them are valid.
import { HIGHEST_RANK, LONGEST_TEXT, MOST_LINES, referencesOf, typeOf } from '../declaration';
import { same, setAt, valueAt } from '../plain';
import type { Model } from './model';

type Edit = [path: string, value: any];

function ruledEdit(model: Model, row, path: string, value): Edit[] {
  const { reads, writes } = model.rights(row, path);
  if (reads ? same(value, valueAt(row, path)) : writes && value === null) return [];
  if (!writes) model.refuse(`the caller may not write ${path}`);
  return [[path, value]];
}

/** An object is replaced, except for the parts that the caller may not write. */
function infoEdits(model: Model, row, info): Edit[] {
  const { reads, writes } = model.rights(row, 'info.code');
  const isCodeSent = info?.code !== undefined;
  if (!reads && isCodeSent) model.mayRefuse('the object has a part that the caller cannot see');
  return [
    ...['city', 'boss'].flatMap((key) => ruledEdit(model, row, `info.${key}`, info?.[key])),
    ...(writes || (reads && isCodeSent) ? ruledEdit(model, row, 'info.code', info?.code) : []),
  ];
}

/** A line is the stored one with its `_id`, or a stored one without `_id` that reads the same. Any other is new. */
function linesEdits(model: Model, row, sent): Edit[] {
  if (same(sent, model.show(row).lines)) return [];
  const stored = row.lines ?? [];
  const hasNoIds = !model.optionsOf(row).hasLineIds || stored.some(({ _id }) => !_id);
  if (hasNoIds && !model.rights(row, 'lines.cost').reads) model.mayRefuse('lines with hidden parts have no _id');
  const lines = sent.map((line) => {
    const old = stored.find((each) => (line._id ? each._id === line._id : same(model.showLine(row, each), line)));
    if (!old) return { ...line, isNew: true };
    const shown = model.showLine(row, old);
    const changed = Object.keys({ ...shown, ...line }).filter((key) => !same(shown[key], line[key]));
    return { ...old, ...Object.fromEntries(changed.map((key) => [key, line[key]])) };
  });
  return [['lines', lines]];
}

/** Members that the caller cannot see stay. */
function linkageEdits(model: Model, row, { name, path, kind, isMany }, linkage): Edit[] {
  if (same(linkage, model.show(row)[name])) return [];
  const hidden = [valueAt(row, path) ?? []].flat().filter((id) => !model.readable(kind, id));
  if ([linkage].flat().some((id) => hidden.includes(id))) model.mayRefuse('it names a stored member that is hidden');
  return [[path, isMany ? [...new Set([...linkage, ...hidden])] : linkage]];
}

function editsOf(model: Model, row, field: string, value): Edit[] {
  const reference = referencesOf(model.declaration, typeOf(row)).find(({ name }) => name === field);
  if (reference) return linkageEdits(model, row, reference, value);
  if (field === 'info') return infoEdits(model, row, value);
  if (field === 'lines') return linesEdits(model, row, value);
  if (field === 'owner' && value !== row.owner) model.refuse('owner is read-only');
  return ruledEdit(model, row, { title: 'name', code: 'info.code' }[field] ?? field, value);
}

/** Applies the fields of a body. A value that equals what a read shows changes nothing. */
export function applyValues(model: Model, row, values) {
  const edits = Object.entries(values).flatMap(([field, value]) => editsOf(model, row, field, value));
  for (const [path, value] of edits)
    if (edits.some(([other, rival]) => other === path && !same(value, rival)))
      model.refuse(`two fields change ${path} differently`);

  for (const { path, kind } of referencesOf(model.declaration, typeOf(row))) {
    const stored = [valueAt(row, path)].flat();
    const written = edits.filter(([each]) => each === path).flatMap(([, ids]) => ids ?? []);
    if (written.some((id) => !stored.includes(id) && !model.readable(kind, id)))
      model.refuse(`${path} names a row that the caller cannot read`);
  }
  for (const [path, value] of edits) setAt(row, path, value);
}

/** The values that break a validator, each with its path. */
export function invalidValues(model: Model, row): string[] {
  const lines = row.lines ?? [];
  const texts = [
    ...['name', 'secret', 'info.city', 'info.code'].map((path) => [path, valueAt(row, path)]),
    ...lines.map(({ label }) => ['lines.label', label]),
  ];
  return [
    ...texts.filter(([, text]) => text?.length > LONGEST_TEXT).map(([path, text]) => `${path} ${text}`),
    ...(row.name ? [] : ['no name']),
    ...(row.rank < 0 || row.rank > HIGHEST_RANK ? [`rank ${row.rank}`] : []),
    ...(model.optionsOf(row).limitsLines && lines.length > MOST_LINES ? ['too many lines'] : []),
  ];
}

/** What was invalid before does not block a change to anything else. */
export function validate(model: Model, row, previous) {
  const before = previous ? invalidValues(model, previous) : [];
  const invalid = invalidValues(model, row);
  for (const value of invalid) if (!before.includes(value)) model.refuse(`invalid: ${value}`);
  if (invalid.includes('too many lines') && !same(row.lines, previous?.lines))
    model.mayRefuse('it changes an array that was too long already');
  if (row.lines?.some(({ isNew, label }) => isNew && label?.length > LONGEST_TEXT))
    model.mayRefuse('it changes an invalid line that has no _id');

  const isRival = (other) => other !== row && ['kind', 'org', 'name'].every((key) => other[key] === row[key]);
  if (model.declaration.hasUniqueNames && model.rows.some(isRival)) model.refuse('the name is taken');
}
