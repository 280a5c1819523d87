// Refuses the fields that cannot stand together in one resource, or under their names.
import { isWithin } from '../../util/json';
import { didYouMean, freeName, isMemberName } from '../../util/names';
import { Property } from '../accessors';
import { isBareRule, isField, type BoundField } from '../bound-field';
import type { ResourceOptions } from '../declaration';
import type { Section } from '../declared-fields';
import { camelCase } from '../key-style';
import { isToMany, Relation } from '../references';
import { accessorCode } from './source-text';

export const isReservedName = (name: string): boolean => name === 'type' || name === 'id';

function nameComplaint(type: string, field: BoundField): string | undefined {
  const [member = ''] = field.segments;
  if (!field.segments.every(isMemberName)) return `"${field.name}" of "${type}" is no legal JSON:API member name.`;
  if (isField(field) && isReservedName(member))
    return `JSON:API allows no field named "${member}", but "${type}" has one.`;
  return undefined;
}

/** A legal field name for a path whose own name JSON:API forbids. */
export function legalNameFor(path: string, isTaken: (name: string) => unknown): string {
  const cleaned = camelCase(path.replace(/[^\p{L}\p{N}]+/gu, ' ')) || 'field';
  const wanted = cleaned === 'type' ? 'kind' : cleaned === 'id' ? 'externalId' : cleaned;
  return freeName(wanted, (name) => !isTaken(name));
}

/** The entry of `fields` that serves the same value under a legal name. */
function renamed({ accessor, declaredName }: BoundField, fields: readonly BoundField[]): string[] {
  const name = legalNameFor(declaredName, (each) => fields.some((field) => field.declaredName === each));
  const isOnPath = accessor instanceof Property || accessor instanceof Relation;
  return isOnPath ? [`${name}: ${accessorCode(accessor as Property)}`] : [];
}

function checkLegalNames(type: string, fields: readonly BoundField[]): void {
  const illegal = fields.filter((field) => nameComplaint(type, field));
  if (illegal.length === 0) return;
  const complaints = new Set(illegal.map((field) => nameComplaint(type, field)));
  const entries = illegal.flatMap((field) => renamed(field, fields));
  const example = entries.length > 0 ? `, as in { ${entries.join(', ')} }` : '';
  const publicId = illegal.some(({ name, path }) => name === 'id' && path === 'id')
    ? ` If "id" is unique, id: new Property('id') makes it the public id instead.`
    : '';
  throw new TypeError(
    `${[...complaints].join(' ')} Declare ${complaints.size > 1 ? 'each' : 'it'} under another name${example}. With fromModel, put that in "fields", or list the path in "except".${publicId}`,
  );
}

function checkCount(type: string, { name, counted = '', options }: BoundField, fields: readonly BoundField[]): void {
  const owner = `The Count "${name}" of "${type}"`;
  const toMany = fields.filter(({ accessor }) => isToMany(accessor));
  const names = toMany.map((field) => field.name);
  const relationship = toMany.find((field) => field.name === counted);
  if (!relationship) {
    const hint = didYouMean(counted, names);
    throw new TypeError(`${owner} names "${counted}", which is no to-many relationship there.${hint}`);
  }
  if ((options.filterable || options.sortable) && !relationship.options.joinable)
    throw new TypeError(`${owner} can be filtered or sorted on only if "${counted}" is joinable.`);
}

/** A relationship takes no `readableWhere`, so its linkage would show the references that such a rule hides. */
function checkOutsideRowRules(type: string, relationship: BoundField, fields: readonly BoundField[]): void {
  const { name, path = '', options } = relationship;
  const ruled = fields.find((field) => field.readRules.length > 0 && field.path && isWithin(path, field.path));
  if (!ruled || options.readable !== undefined) return;
  throw new TypeError(
    `The relationship "${name}" of "${type}" would show what "readableWhere" hides in "${ruled.name}". Give it a "readable" of its own, or remove it.`,
  );
}

export function checkNames(type: string, fields: readonly BoundField[]): void {
  const named = fields.filter((field) => !isBareRule(field));
  checkLegalNames(type, named);
  const sections = new Map<string, Section>();
  const keys = new Set<string>();
  for (const field of named.filter(isField)) {
    const [member = ''] = field.segments;
    if (keys.has(field.key) || (sections.get(member) ?? field.section) !== field.section) {
      throw new TypeError(`"${type}" has two fields named "${field.name}". Rename one.`);
    }
    keys.add(field.key);
    sections.set(member, field.section);
  }
  for (const field of named) {
    if (field.counted !== undefined) checkCount(type, field, fields);
    if (field.section === 'relationships') checkOutsideRowRules(type, field, fields);
  }
}

/** The members of `meta` that an option fills in. */
const META_OF_OPTION = { permissions: 'can', etags: 'etag' };

export function checkMetaIsFree(type: string, options: ResourceOptions, fields: readonly BoundField[]): void {
  for (const [option, name] of Object.entries(META_OF_OPTION)) {
    const isTaken = fields.some(({ section, segments }) => section === 'meta' && segments[0] === name);
    if (isTaken && options[option as keyof typeof META_OF_OPTION])
      throw new TypeError(
        `"${type}" has ${option}: true, which fills in "meta.${name}". Rename your own "meta.${name}".`,
      );
  }
}
