import { pointerTo } from '../util/json';
import { Property } from './accessors';
import { checkFieldOptions } from './checks/field-options';
import type { Field, ResourceMembers } from './contract';
import type { FieldOptions } from './declaration';
import { optionsOnly, type DeclaredField, type Section } from './declared-fields';
import { rowRulesOf, type RowRules } from './field-rules';
import { canDeserialize, hiddenSource, sourceOf, type FieldSource } from './field-sources';
import { Count } from './gathered';
import { Relation } from './references';
import { relationSource } from './relation-source';
import type { Storage } from './stores';

/** What binding needs of the resource that a field belongs to. */
export type FieldOwner = ResourceMembers & Storage;

/** A declared field, checked against its store and under its public name. */
export interface BoundField extends Field, FieldSource, RowRules, Pick<DeclaredField, 'accessor' | 'options'> {
  readonly section: Section;
  /** The name as it was declared, before `keyForAttribute`. */
  readonly declaredName: string;
  /** A subtype's field that only adds options to its base's. */
  readonly isOptionsOnly: boolean;
  /** The public name, split where it is nested. */
  readonly segments: readonly string[];
  /** Unique in its resource: the name, after `links.` or `meta.` in those sections. */
  readonly key: string;
  readonly readable: NonNullable<FieldOptions['readable']>;
  readonly writable: NonNullable<FieldOptions['writable']>;
  /** For a `Count`: the public name of its relationship. */
  readonly counted: string | undefined;
}

export const isField = ({ section }: { section: Section }): boolean =>
  section === 'attributes' || section === 'relationships';

function writableRule(field: DeclaredField, { kind, shape }: FieldSource, owner: string): BoundField['writable'] {
  const { readable, writable, writableWhere } = field.options;
  if (!isField(field)) return false;
  const canBeWritten = kind === 'custom' ? canDeserialize(field.accessor) : kind === 'stored' && !shape.locked;
  if (canBeWritten) return writable ?? (shape.managed ? false : typeof readable === 'function' ? readable : true);
  if (writable || writableWhere)
    throw new TypeError(`${owner} has nowhere to store a value, so it cannot be writable.`);
  return false;
}

export function bindField(resource: FieldOwner, declared: DeclaredField, spell: (name: string) => string): BoundField {
  const { section, accessor, options } = declared;
  const segments = isField(declared) ? declared.names.map((name) => spell(name)) : declared.names;
  const name = segments.join('.');
  const declaredName = declared.names.join('.');
  const owner = `The field "${declaredName}" of "${resource.type}"`;
  if (accessor instanceof Relation ? section !== 'relationships' || segments.length > 1 : section === 'relationships') {
    throw new TypeError(
      `${owner} is misplaced. Ref, Refs and Inverse, and nothing else, belong directly under "relationships".`,
    );
  }
  const source =
    accessor instanceof Relation
      ? relationSource(resource, accessor as Relation<string>, owner)
      : accessor instanceof Property && isBareRule(options)
        ? hiddenSource(resource.store, accessor.path as string, owner)
        : sourceOf(resource.store, accessor, section === 'links' && !segments.includes('meta', 1), owner);
  checkFieldOptions(resource, declared, source, owner);
  return {
    ...source,
    ...rowRulesOf(options),
    counted: accessor instanceof Count ? spell(accessor.relationship) : undefined,
    name,
    key: isField(declared) ? name : `${section}.${name}`,
    resource,
    pointer: pointerTo('/data', section, ...segments),
    visitProperties: (callback) => accessor.visitProperties(callback),
    section,
    declaredName,
    isOptionsOnly: optionsOnly.has(accessor),
    segments,
    accessor,
    options,
    readable: options.readable ?? true,
    writable: writableRule(declared, source, owner),
  };
}

/** The stored paths that a write to a field is known to reach. A custom accessor need not name any. */
export const writtenPaths = ({ kind, path, paths }: BoundField): readonly string[] =>
  kind === 'custom' && paths !== 'visible' ? paths : [path ?? []].flat();

/** A field that nobody can read or write. It only hides its path from the objects that hold that path. */
export const isBareRule = ({ readable, writable }: FieldOptions): boolean => readable === false && writable === false;

/** Whether a field can be set on a new or on a stored record, apart from any rule about the caller. */
export function isOpenToWrites({ writable, shape }: BoundField, isNew: boolean): boolean {
  return isNew || (writable !== 'create' && !shape.immutable);
}
