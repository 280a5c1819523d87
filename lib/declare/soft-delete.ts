import { isWithin, type Members } from '../util/json';
import type { SoftDeleteOptions } from './action-types';
import { isField, writtenPaths, type BoundField } from './bound-field';
import type { ResourceOptions } from './declaration';
import { checkOptions, FUNCTION, isTextList, RULE, TEXT, type Check } from './option-checks';
import type { ApiRequest } from './request';
import { rulesOf, type ScopeRule } from './scopes';
import { checkedPath } from './field-sources';
import type { Storage } from './stores';

/** A resource's `softDelete`, checked against its model. */
export interface SoftDelete extends Pick<SoftDeleteOptions, 'path' | 'set'> {
  readonly isDate: boolean;
  /** `path` and those of `also`. */
  readonly paths: readonly string[];
  /** The condition that a row which is not deleted meets. */
  readonly live: object;
  readonly deleted: object;
  /** Gives `live`. It is one of the type's read rules, so every read obeys it as it does a scope. */
  readonly liveRule: ScopeRule;
  /** Which deleted rows a caller may see. */
  readonly trashRules: readonly ScopeRule[];
  /** Which of those a caller may erase. Undefined where no purge is declared. */
  readonly purgeRules: readonly ScopeRule[] | undefined;
}

const OPTIONS: Readonly<Record<keyof SoftDeleteOptions, Check>> = {
  path: TEXT,
  also: [isTextList, 'a list of paths'],
  scope: RULE,
  purge: RULE,
  set: FUNCTION,
};

export function softDeleteOf(resource: ResourceOptions, storage: Storage, type: string): SoftDelete | undefined {
  const { softDelete, extends: base } = resource;
  if (softDelete === undefined) return undefined;
  const owner = `"softDelete" of "${type}"`;
  if (!storage.survey) throw new TypeError(`${owner} needs a Mongoose model.`);
  if (base !== undefined)
    throw new TypeError(`${owner} must be declared on "${base}", which it extends. Subtypes inherit it.`);
  const options = typeof softDelete === 'string' ? { path: softDelete } : softDelete;
  checkOptions(options, OPTIONS, owner);
  if (options.path === undefined) throw new TypeError(`${owner} needs a "path".`);
  const paths = [options.path, ...(options.also ?? [])].map((declared) => {
    const { path, trail, shape } = checkedPath(storage.store, declared, owner);
    if (trail.length === 1 && !shape.virtual) return path;
    throw new TypeError(`${owner} takes stored top-level paths, which "${path}" is not.`);
  });
  const path = paths[0] as string;
  const kind = storage.store.trail(path)?.[0]?.kind;
  if (kind !== 'timestamp' && kind !== 'bool')
    throw new TypeError(`${owner} needs a Date or a Boolean path, which "${path}" is not.`);
  const isDate = kind === 'timestamp';
  const live = { [path]: isDate ? null : { $ne: true } };
  return {
    path,
    isDate,
    paths,
    live,
    deleted: { [path]: isDate ? { $ne: null } : true },
    liveRule: () => live,
    trashRules: rulesOf(options.scope ?? false),
    purgeRules: options.purge === undefined ? undefined : rulesOf(options.purge),
    set: options.set?.bind(options),
  };
}

/** Sets or clears the mark of a soft delete on a document. */
export async function markDeleted(
  req: ApiRequest,
  { path, isDate, set }: SoftDelete,
  document: object,
  isDeleted: boolean,
): Promise<void> {
  // Null and not undefined, or a read would show the path's default.
  (document as Members)[path] = isDate ? (isDeleted ? new Date() : null) : isDeleted;
  await set?.(document, isDeleted, { req });
}

/** A field on one of the deletion's paths is read-only. */
export function underSoftDelete(field: BoundField, softDelete: SoftDelete | undefined): BoundField {
  if (!softDelete || !isField(field)) return field;
  const owner = `"${field.resource.type}" has softDelete, so`;
  if (field.segments[0] === 'trash')
    throw new TypeError(`${owner} it cannot have a field named "trash". Rename that field.`);
  if (!writtenPaths(field).some((each) => softDelete.paths.some((path) => isWithin(each, path)))) return field;
  if (field.options.writable) throw new TypeError(`${owner} "${field.name}" cannot be writable.`);
  return { ...field, writable: false };
}
