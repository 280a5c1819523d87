// A rule belongs to a stored path. These checks hold it where the request wrote that path through another field.
import type { TypedRow } from '../access/scope-evaluator';
import type { BoundField } from '../declare/bound-field';
import type { SentResource } from '../document/request-document';
import type { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { VisibleFields } from '../schema/visible-fields';
import type { Draft } from '../store/draft';
import type { Row } from '../store/row';
import { idOf } from '../store/to-json';
import { isArray, isPlainObject, isWithin, overlap, own, pointerTo, valueAt } from '../util/json';
import { quote } from '../util/names';
import { memoized } from '../util/remembered';
import type { Lookups } from './lookups';

/** A request whose edits have been made on its draft. */
interface Edited {
  readonly visible: VisibleFields;
  readonly touched: ReadonlySet<BoundField>;
  readonly sent: SentResource;
  readonly before: Row | undefined;
  readonly draft: Draft;
  readonly lookups: Lookups;
  /** The targets of its linkage, which have been looked up already. */
  readonly checked: readonly TypedRow[];
}

/** A custom accessor and a virtual's setter are code, which may write anywhere unless it names its paths. */
const isCode = ({ path, shape }: BoundField): boolean => path === undefined || shape.virtual === true;

/** Whether an attribute, other than the field itself, can write a field's path. */
export function canReach(writer: BoundField, { key, path, modelPath }: BoundField): boolean {
  const reaches = (written: string): boolean => overlap(written, path as string) || written === modelPath;
  if (writer.key === key || writer.section !== 'attributes') return false;
  if (!isCode(writer)) return reaches(writer.path as string);
  return writer.shape.virtual || writer.paths === 'visible' || writer.paths.some(reaches);
}

const hasPathRule = ({ path, section, options }: BoundField): boolean =>
  path !== undefined && (section === 'relationships' || options.nullable === false);

/** The fields whose rules a write could pass by, through another attribute. Most types have none. */
const exposedFields = memoized(({ fields }: ResourceType): BoundField[] =>
  fields.filter((field) => hasPathRule(field) && fields.some((writer) => canReach(writer, field))),
);

/** Each id at a path, with the names and indexes that lead to it. */
function placesIn(value: unknown, path: readonly string[], at: readonly string[] = []): [string, readonly string[]][] {
  const [name, ...rest] = path;
  if (isArray(value)) return value.flatMap((element, index) => placesIn(element, path, [...at, String(index)]));
  if (name !== undefined) return isPlainObject(value) ? placesIn(own(value, name), rest, [...at, name]) : [];
  const id = idOf(value);
  return id === undefined ? [] : [[id, at]];
}

/** The pointer to a stored place, inside the attribute that wrote it. */
function pointerIn(writer: BoundField, at: readonly string[]): string {
  const isInside = !isCode(writer) && isWithin(at.join('.'), writer.path as string);
  return pointerTo(writer.pointer, ...(isInside ? at.slice((writer.path as string).split('.').length) : []));
}

/** Checks the references that attributes have stored, as those in linkage are checked. */
async function checkReferences(
  edited: Edited,
  relationship: Relationship,
  writers: readonly BoundField[],
  after: Row,
  faults: Faults,
): Promise<void> {
  const { visible, before, sent } = edited;
  // A reference that code has worked out by itself is the application's, and not the caller's.
  const writerOf = (key: string): BoundField | undefined =>
    writers.find(
      (writer) =>
        !isCode(writer) ||
        JSON.stringify(valueAt(sent.attributes, writer.segments) ?? null)
          .toLowerCase()
          .includes(key.toLowerCase()),
    );
  // A stored id is checked again where the caller writes it unseen. Skipping it would confirm a guess at it.
  const isWriteOnly = writers.some(({ key }) => !visible.readable.has(key)) && visible.readable.has(relationship.name);
  const { tagOf } = relationship;
  const stored = new Set(before && !isWriteOnly ? relationship.referencesOf(before.asStored).map(tagOf) : []);
  const added = relationship.referencesOf(after).filter((each) => !stored.has(tagOf(each)) && writerOf(each.key));
  const { cache } = edited.lookups;
  for (const { type, row } of edited.checked) cache.add(type, row);
  await cache.load(added);

  const missing = new Map(added.filter((reference) => !cache.get(reference)).map(({ key, target }) => [key, target]));
  for (const [key, at] of placesIn(after.values, relationship.holder.path.split('.'))) {
    if (!missing.has(key)) continue;
    const detail = `There is no resource of type "${(missing.get(key) ?? relationship.target).type}" for ${quote(key)}.`;
    faults.add(failureAt(pointerIn(writerOf(key) as BoundField, at), 'related_resource_not_found', detail));
  }
}

export async function checkPathRules(edited: Edited, faults: Faults): Promise<void> {
  const { visible, before, draft } = edited;
  let after: Row | undefined;
  for (const field of exposedFields(visible.type)) {
    const relationship = field.section === 'relationships' ? visible.type.relationships.get(field.name) : undefined;
    const writers = [...edited.touched].filter((each) => canReach(each, field));
    const [writer] = writers;
    if (!writer) continue;
    after ??= draft.preview();
    if (relationship) await checkReferences(edited, relationship, writers, after, faults);
    const segments = (field.path as string).split('.');
    const isNull = ({ stored }: Row): boolean => (valueAt(stored, segments) ?? null) === null;
    const isEmptied = field.options.nullable === false && !field.isEmbedded && !isCode(writer) && isNull(after);
    if (isEmptied && !(before && isNull(before)))
      faults.add(
        failureAt(
          pointerIn(writer, segments),
          'invalid_field_value',
          `"${writer.name}" leaves a required value empty. Give it a value.`,
        ),
      );
  }
}
