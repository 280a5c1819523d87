import type { Store } from '../store/store';
import { isArray, isWithin, type Members } from '../util/json';
import type { SoftDeleteOptions } from './action-types';
import { isField, type BoundField } from './bound-field';
import type { ResourceOptions } from './declaration';
import { checkedTrail } from './field-sources';
import { checkOptions, FUNCTION, isRule, TEXT, type Check } from './option-checks';
import type { ApiRequest } from './request';
import { rulesOf, type ScopeRule } from './scopes';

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
  also: [(value) => isArray(value) && value.every(TEXT[0]), 'a list of paths'],
  scope: [isRule, 'true, false or a function of the request'],
  purge: [isRule, 'true, false or a function of the request'],
  set: FUNCTION,
};

export function softDeleteOf(
  { softDelete, extends: base }: ResourceOptions,
  store: Store,
  type: string,
): SoftDelete | undefined {
  if (softDelete === undefined) return undefined;
  const owner = `"softDelete" of "${type}"`;
  if (base !== undefined)
    throw new TypeError(`${owner} must be declared on "${base}", which it extends. Subtypes inherit it.`);
  const options = typeof softDelete === 'string' ? { path: softDelete } : softDelete;
  checkOptions(options, OPTIONS, owner);
  if (options.path === undefined) throw new TypeError(`${owner} needs a "path".`);
  const paths = [options.path, ...(options.also ?? [])].map((path) => store.unalias(path));
  for (const path of paths) {
    const [shape, ...inner] = checkedTrail(store, path, owner);
    if (inner.length > 0 || shape?.virtual)
      throw new TypeError(`${owner} takes stored top-level paths, which "${path}" is not.`);
  }
  const path = paths[0] as string;
  const kind = store.trail(path)?.[0]?.kind;
  if (kind !== 'timestamp' && kind !== 'bool')
    throw new TypeError(`${owner} needs a Date or a Boolean path, which "${path}" is not.`);
  const isDate = kind === 'timestamp';
  const live = { [path]: isDate ? null : { $ne: true } };
  const deleted = { [path]: isDate ? { $ne: null } : true };
  return {
    path,
    isDate,
    paths,
    live,
    deleted,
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
  const written = field.kind === 'custom' && field.paths !== 'visible' ? field.paths : [field.path ?? ''];
  if (!written.some((each) => softDelete.paths.some((path) => isWithin(each, path)))) return field;
  if (field.options.writable) throw new TypeError(`${owner} "${field.name}" cannot be writable.`);
  return { ...field, writable: false };
}
