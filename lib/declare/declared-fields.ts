import { isPlainObject, type Members } from '../util/json';
import { Accessor, Const } from './accessors';
import type { FieldOptions } from './declaration';
import { nestedOptions } from './field-rules';
import { checkOptions, FIELD_OPTIONS, isRule } from './option-checks';

export const SECTIONS = ['attributes', 'relationships', 'links', 'meta'] as const;
export type Section = (typeof SECTIONS)[number];

/** One leaf of a declaration, under the names that were written. */
export interface DeclaredField {
  readonly section: Section;
  readonly names: readonly string[];
  readonly accessor: Accessor<string, never>;
  readonly options: FieldOptions;
}

/** The accessors of a subtype's fields that were given only options, and so are replaced by the base's accessor. */
export const optionsOnly = new WeakSet<Accessor<string, never>>();

/** An accessor, or an object that leads to one. */
function isDeclaration(value: unknown): boolean {
  return (
    value instanceof Accessor ||
    (isPlainObject(value) && (Object.hasOwn(value, 'value') || Object.values(value).some(isDeclaration)))
  );
}

function hasOptions(declaration: Members): boolean {
  if (!Object.hasOwn(declaration, 'value')) return false;
  // A schema can look like a declaration, since it may describe a member named "value".
  if (Object.hasOwn(declaration, 'jsonSchema')) return true;
  const others = Object.entries(declaration).filter(([name]) => name !== 'value');
  return others.length === 0 || !others.every(([, member]) => isDeclaration(member));
}

/** Flattens one declaration into its leaves. Options on a nested declaration hold for all of it. */
export function leavesOf(
  type: string,
  section: Section,
  names: readonly string[],
  declaration: unknown,
  inherited: FieldOptions = {},
): DeclaredField[] {
  const owner = `The field "${names.join('.')}" of "${type}"`;
  if (declaration instanceof Accessor)
    return [{ section, names, accessor: declaration as Accessor, options: inherited }];
  if (declaration === undefined || typeof declaration === 'function') {
    throw new TypeError(
      `${owner} is ${typeof declaration}. Give it an accessor, such as new Property(path) or new Computed(paths, compute).`,
    );
  }
  if (!isPlainObject(declaration) || Object.keys(declaration).length === 0)
    return [{ section, names, accessor: new Const(declaration), options: inherited }];
  if (hasOptions(declaration)) {
    const { value, ...options } = declaration;
    checkOptions(options, FIELD_OPTIONS, owner);
    const inner = isPlainObject(value) && hasOptions(value) ? value.value : value;
    if (options.jsonSchema && (section === 'relationships' || isPlainObject(inner)))
      throw new TypeError(
        `${owner} takes no jsonSchema, which describes the value of one accessor outside "relationships".`,
      );
    return leavesOf(type, section, names, value, nestedOptions(inherited, options));
  }
  const stray = ['readable', 'writable', 'readableWhere', 'writableWhere'].find((name) => isRule(declaration[name]));
  if (stray)
    throw new TypeError(`${owner} has the option "${stray}" but no "value". Write { value: ..., ${stray}: ... }.`);
  return Object.entries(declaration).flatMap(([name, inner]) =>
    leavesOf(type, section, [...names, name], inner, inherited),
  );
}

export function fieldsOf(type: string, declaration: Partial<Record<Section, object>>): DeclaredField[] {
  return SECTIONS.flatMap((section) => {
    const fields = declaration[section] ?? {};
    if (!isPlainObject(fields))
      throw new TypeError(
        `"${section}" of "${type}" must be an object of fields by name, such as { title: new Property('title') }.`,
      );
    return Object.entries(fields).flatMap(([name, inner]) => leavesOf(type, section, [name], inner));
  });
}
