// The values of `Count`, `Batched` and `meta.can` are gathered once for all the records of a response. No version covers them.
import type { Access } from '../access/access';
import type { ScopeEvaluator } from '../access/scope-evaluator';
import type { BoundField } from '../declare/bound-field';
import type { ResourceObject } from '../declare/contract';
import type { Batched } from '../declare/gathered';
import { PERMISSIONS } from '../declare/permissions';
import type { Node } from '../document/render';
import type { Relationship } from '../schema/resource-type';
import { toJson } from '../store/to-json';
import { isArray, setValueAt, type Json, type Members } from '../util/json';
import { groupedBy } from '../util/remembered';
import { countMembers, relationshipOf } from './members';
import { readPermissions } from './permissions';
import type { RecordCache } from './record-cache';

/** One field of one resource object. */
export interface Slot {
  readonly field: BoundField;
  readonly record: Node;
  readonly object: ResourceObject;
}

const amount = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

async function readBatched({ req }: Access, field: BoundField, records: readonly Node[]): Promise<Json[]> {
  const documents = records.map(({ type, row }) => type.store.documentOf(row) as never);
  const values: unknown = await (field.accessor as Batched).compute(documents, { req });
  if (isArray(values) && values.length === records.length) return (await Promise.all(values)).map(toJson);
  const given = isArray(values) ? amount(values.length, 'value') : 'no array';
  throw new TypeError(
    `The Batched field "${field.name}" of "${field.resource.type}" gave ${given} for ${amount(records.length, 'document')}. Return an array with one value for each, in their order.`,
  );
}

/** What gives a slot its value. Subtypes share an accessor or a relationship that they inherit. */
function sourceOf({ field, record: { type } }: Slot): object {
  return field.counted === undefined ? field.accessor : relationshipOf(type, field.counted).original;
}

/** Fills the slots, with one read for all those of a collection that have one source. */
export function gather(access: Access, cache: RecordCache, evaluator: ScopeEvaluator, slots: Slot[]): Promise<void> {
  const byCollection = groupedBy(slots, ({ record }) => record.type.root);
  const groups = [...byCollection.values()].flatMap((each) => [...groupedBy(each, sourceOf).values()]);
  const read = (slot: Slot, records: Node[]): Promise<Json[]> => {
    if (slot.field.accessor === PERMISSIONS) return readPermissions(access, evaluator, records);
    if (slot.field.counted === undefined) return readBatched(access, slot.field, records);
    const rows = records.map(({ row }) => row);
    return countMembers(access, cache, sourceOf(slot) as Relationship, rows);
  };
  return access.each(groups, async (group) => {
    const records = group.map(({ record }) => record);
    const values = await read(group[0], records);
    for (const [index, { field, object }] of group.entries())
      setValueAt(object as unknown as Members, [field.section, ...field.segments], values[index] ?? null);
  });
}
