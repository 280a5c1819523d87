import type { Access } from '../access/access';
import type { BoundField } from '../declare/bound-field';
import type { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { identityNeeds, RecordCache, Wanted } from '../read/record-cache';
import type { VisibleFields } from '../schema/visible-fields';
import type { Row } from '../store/row';
import { idOf } from '../store/to-json';
import { isArray, isPlainObject, isWithin, own, pointerTo } from '../util/json';
import { quote } from '../util/names';

/** Each id at a path, with the names and indexes that lead to it. */
function placesIn(value: unknown, path: readonly string[], at: readonly string[] = []): [string, readonly string[]][] {
  const [name, ...rest] = path;
  if (isArray(value)) return value.flatMap((element, index) => placesIn(element, path, [...at, String(index)]));
  if (name !== undefined) return isPlainObject(value) ? placesIn(own(value, name), rest, [...at, name]) : [];
  const id = idOf(value);
  return id === undefined ? [] : [[id, at]];
}

/** Checks the references that a request has put into arrays of subdocuments, as those in linkage are checked. */
export async function checkEmbeddedReferences(
  access: Access,
  visible: VisibleFields,
  touched: ReadonlySet<BoundField>,
  rows: { readonly before: Row | undefined; readonly after: () => Row },
  faults: Faults,
): Promise<void> {
  for (const relationship of visible.type.embedded) {
    const { path } = relationship.holder;
    const writers = [...touched].filter((field) =>
      field.path === undefined
        ? field.paths === 'visible' || field.paths.some((each) => isWithin(path, each))
        : isWithin(path, field.path),
    );
    const [writer] = writers;
    if (!writer) continue;
    // To pass over a stored id that the caller cannot read would confirm a guess at it. A locked one is not the caller's.
    const isWriteOnly = !visible.readable.has(writer.key) && visible.readable.has(relationship.name);
    const stored = new Set(rows.before && !isWriteOnly ? relationship.keysOf(rows.before.asStored) : []);
    const after = rows.after().asStored;
    const added = relationship.referencesOf(after).filter(({ key }) => !stored.has(key));
    const cache = new RecordCache(access);
    const wanted = new Wanted();
    for (const reference of added) wanted.add(reference);
    await cache.load(wanted, identityNeeds);

    const missing = new Set(added.filter((reference) => !cache.get(reference)).map(({ key }) => key));
    for (const [key, at] of placesIn(after.values, path.split('.'))) {
      if (!missing.has(key)) continue;
      const below = writer.path === undefined ? [] : at.slice(writer.path.split('.').length);
      const detail = `There is no resource of type "${relationship.target.type}" for ${quote(key)}.`;
      faults.add(failureAt(pointerTo(writer.pointer, ...below), 'related_resource_not_found', detail));
    }
  }
}
