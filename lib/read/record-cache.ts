import type { Access } from '../access/access';
import type { ResourceIdentifier } from '../declare/contract';
import type { Node } from '../document/render';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { KeyPath } from '../store/id-path';
import type { Row } from '../store/row';
import { withPaths, type Needs } from '../store/store-queries';
import { memoized, remembered } from '../util/remembered';

/**
 * A record that one response has loaded. It must not be an object literal: once a garbage collection meets a large response,
 * V8 makes that literal's objects in its old generation for good, where each keeps its row in memory after the request.
 */
export class Loaded implements Node {
  custom: Node['custom'];
  /** It is in the response, as primary data or included. */
  isShown = false;
  /** References lead to it. A row of a list that takes in the trash may be deleted, so it must be looked up first. */
  isTarget = false;
  /** The members of its inverse relationships that were included, by name. */
  inverse: Map<string, Loaded[]> | undefined;
  /** Its stored references, by each relationship's place in its type. */
  references: (Reference[] | undefined)[] | undefined;

  constructor(
    readonly type: ResourceType,
    readonly row: Row,
  ) {}
}

/** So many keys fit one command with room to spare. */
export const KEYS_IN_ONE_QUERY = 20_000;

/** The paths that give a row's type and public id. Always the same object, so that its projection is made once. */
export const identityNeeds = memoized((type: ResourceType): Needs => {
  const tag = type.subtypes[0]?.store.discriminator?.path;
  return { paths: tag === undefined ? [type.id.path] : [type.id.path, tag], hydrate: false };
});

export const identify = ({ type, row }: Pick<Node, 'type' | 'row'>): ResourceIdentifier => ({
  type: type.type,
  id: type.idOf(row),
});

/** Includes and linkage both read these, and turning ids into text is costly enough to be done once. */
export function referencesOf(record: Loaded, relationship: Relationship): Reference[] {
  record.references ??= new Array<undefined>(record.type.relationships.size);
  return (record.references[relationship.place] ??= relationship.referencesOf(record.row));
}

/** The keys to fetch, by the path that has them. Each type has paths of its own. */
export type Wanted = Map<KeyPath, { readonly type: ResourceType; readonly keys: Set<string> }>;

export function wantedBy(references: Iterable<Reference>, wanted: Wanted = new Map()): Wanted {
  for (const { target, key, by } of references)
    if (target) remembered(wanted, by ?? target.key, () => ({ type: target, keys: new Set<string>() })).keys.add(key);
  return wanted;
}

/** What to load of a type, with the path that its rows are looked up by. */
export const withKey = (needs: Needs, type: ResourceType, key: KeyPath): Needs =>
  key === type.key ? needs : withPaths(needs, [key.path]);

/** The records that one response has loaded, each once, and so what its references lead to for this caller. */
export class RecordCache {
  /** By root type. */
  private readonly records = new Map<ResourceType, Map<string, Loaded>>();
  /** Those that were looked up by another key than the primary one. */
  private readonly byKey = new Map<KeyPath, Map<string, Loaded>>();
  private readonly asked: Wanted = new Map();
  /** Whether linkage to each type needs no look-up. */
  private readonly asStored = new Map<ResourceType, boolean>();

  constructor(private readonly access: Access) {}

  add(collection: ResourceType, row: Row, isTarget = true): Loaded {
    const records = remembered(this.records, collection.root, () => new Map<string, Loaded>());
    let record = records.get(row.key);
    if (!record) records.set(row.key, (record = new Loaded(collection.typeOf(row), row)));
    record.isTarget ||= isTarget;
    return record;
  }

  get({ target, key, by }: Reference): Loaded | undefined {
    if (by) return this.byKey.get(by)?.get(key);
    const record = target && this.records.get(target.root)?.get(key);
    return record?.isTarget && (record.type === target || record.type.base === target) ? record : undefined;
  }

  /** Loads the targets that are not here yet, with one query for each type. It stops early once more than `most` rows have come. */
  load(references: readonly Reference[], needsOf = identityNeeds, most = Infinity): Promise<void> {
    const isAsked = ({ target, key, by = target?.key }: Reference): unknown => by && this.asked.get(by)?.keys.has(key);
    const wanted = wantedBy(references.filter((each) => !this.get(each) && !isAsked(each)));
    return this.access.each([...wanted], async ([by, { type, keys }]) => {
      const { paths, hydrate } = withKey(needsOf(type), type, by);
      const all = [...keys];
      const byKey = by === type.key ? undefined : remembered(this.byKey, by, () => new Map<string, Loaded>());
      // A look-up may lead to records that are here already, and those are not new to the response.
      const known = byKey || this.access.request.trash ? (this.records.get(type.root)?.size ?? 0) : 0;
      for (let start = 0, left = most + known; start < all.length && left >= 0; start += KEYS_IN_ONE_QUERY) {
        const batch = all.slice(start, start + KEYS_IN_ONE_QUERY);
        const limit = Math.min(batch.length, left + 1);
        const rows = await this.access.findNamed(type, { filter: by.holdsOneOf(batch), paths, hydrate, limit });
        for (const row of rows) {
          const record = this.add(type, row);
          if (byKey) for (const key of by.keysOf(row)) byKey.set(key, record);
        }
        if (rows.length < batch.length)
          wantedBy(
            batch.map((key) => ({ target: type, key, by })),
            this.asked,
          );
        left -= rows.length;
      }
    });
  }

  /** Looks up the references that `identifierOf` cannot answer from the key alone. */
  async prepareLinkage(
    records: readonly Loaded[],
    relationshipsOf: (type: ResourceType) => readonly Relationship[],
  ): Promise<void> {
    const toCheck = new Map<ResourceType, Relationship[]>();
    for (const { type } of records) {
      if (toCheck.has(type)) continue;
      const guarded: Relationship[] = [];
      for (const relationship of relationshipsOf(type)) {
        if (relationship.isInverse) continue;
        for (const target of relationship.targets)
          if (!this.asStored.has(target)) this.asStored.set(target, await this.access.showsAsStored(target));
        if (relationship.hasKey || !relationship.targets.every((target) => this.asStored.get(target)))
          guarded.push(relationship);
      }
      toCheck.set(type, guarded);
    }
    const unknown: Reference[] = [];
    for (const record of records) {
      for (const relationship of toCheck.get(record.type) ?? [])
        for (const reference of referencesOf(record, relationship))
          if (!this.isAsStored(reference)) unknown.push(reference);
    }
    if (unknown.length > 0) await this.load(unknown);
  }

  /** Undefined for a reference that this caller cannot see. */
  identifierOf(reference: Reference): ResourceIdentifier | undefined {
    const { target, key } = reference;
    if (target && this.isAsStored(reference)) return { type: target.type, id: key };
    const record = this.get(reference);
    return record && identify(record);
  }

  private isAsStored({ target, by }: Reference): boolean {
    return target !== undefined && !by && this.asStored.get(target) === true;
  }
}
