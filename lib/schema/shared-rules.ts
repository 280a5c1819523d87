// A rule belongs to a stored path. So a field with no rule of its own takes those of the other fields that hold its path.
import { isBareRule, type BoundField } from '../declare/bound-field';
import { strictestOf } from '../declare/field-rules';
import { isWithin } from '../util/json';

/**
 * Whether a field's `writable` binds the other fields on its path. A read-only attribute under another name, or beside a
 * relationship, is only a second view of the value. The library locks a soft delete's paths and timestamps itself.
 */
function binds(ruling: BoundField, field: BoundField): boolean {
  const { options, section, path, declaredName } = ruling;
  if (options.writable === undefined || options.writable === true || isBareRule(options) || ruling.isEmbedded)
    return false;
  return (
    options.writable !== false ||
    section === 'relationships' ||
    (field.section === 'attributes' && declaredName === path)
  );
}

/** The field, writable only where it and all of these are. */
function underAll(field: BoundField, others: readonly BoundField[]): BoundField {
  const all = [field, ...others].map(({ writable }) => writable);
  const writable = strictestOf(all);
  // One rule cannot be both a function and 'create', so the shape says the latter.
  const isCreateOnly = typeof writable === 'function' && all.includes('create');
  return { ...field, writable, shape: isCreateOnly ? { ...field.shape, immutable: true } : field.shape };
}

export function sharingRules(fields: readonly BoundField[]): BoundField[] {
  return fields.map((field) => {
    const { path } = field;
    if (path === undefined) return field;
    const holders = fields.filter((other) => other !== field && other.path && isWithin(path, other.path));
    if (holders.length === 0) return field;
    const twins = field.section === 'relationships' ? [] : holders.filter((other) => other.path === path);
    const readRules = field.readRules.length > 0 ? field.readRules : twins.flatMap((twin) => twin.readRules);
    const writeRules = field.writeRules.length > 0 ? field.writeRules : holders.flatMap((holder) => holder.writeRules);
    const rules = field.options.writable === undefined ? holders.filter((holder) => binds(holder, field)) : [];
    return { ...underAll(field, rules), readRules, writeRules };
  });
}
