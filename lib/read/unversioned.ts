import type { Access } from '../access/access';
import type { BoundField } from '../declare/bound-field';
import type { ResourceObject } from '../declare/contract';
import type { Node } from '../document/render';
import type { Layout } from '../schema/visible-fields';
import { setValueAt, type Json, type Members } from '../util/json';

/** Gives one value for each of the records, which can be of several subtypes. */
export type UnversionedReader = (field: BoundField, records: readonly Node[]) => Promise<readonly Json[]>;

/** Fills in the fields that are worked out for a whole response, with one call for all the records that show each. */
export async function addUnversioned<Each extends Node>(
  access: Access,
  records: readonly Each[],
  objects: readonly ResourceObject[],
  layoutOf: (record: Each) => Layout,
  read: UnversionedReader,
): Promise<void> {
  const groups: { field: BoundField; root: object; places: { index: number; field: BoundField }[] }[] = [];
  records.forEach((record, index) => {
    const { root } = record.type;
    for (const field of layoutOf(record).gathered) {
      // Subtypes share the accessor of a field that they inherit.
      const group = groups.find((each) => each.root === root && each.field.accessor === field.accessor);
      if (group) group.places.push({ index, field });
      else groups.push({ field, root, places: [{ index, field }] });
    }
  });
  await access.each(groups, async ({ field, places }) => {
    const values = await read(
      field,
      places.map(({ index }) => records[index] as Each),
    );
    places.forEach(({ index, field: { section, segments } }, place) =>
      setValueAt(objects[index] as unknown as Members, [section, ...segments], values[place] ?? null),
    );
  });
}
