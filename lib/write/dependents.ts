import type { Access } from '../access/access';
import { failure } from '../errors/catalogue';
import { pastLimit } from '../query/limits';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';
import type { RowScope } from '../store/store-queries';

export interface RowToDelete {
  readonly type: ResourceType;
  readonly row: Row;
}

export interface Unlinked extends RowToDelete {
  /** For each of its relationships, a test of the references that it loses. */
  readonly losses: Map<Relationship, (reference: Reference) => boolean>;
}

const changesOthers = ({ onDelete }: Relationship): boolean => onDelete === 'cascade' || onDelete === 'unlink';
export const identityOf = ({ type, row }: RowToDelete): string => `${type.root.type}/${row.key}`;

/** Every row that is not soft-deleted, whoever may see it. */
export const liveRowsOf = ({ softDelete }: ResourceType): RowScope => ({
  conditions: softDelete ? [softDelete.live] : [],
});

/** The references that act when a row of this type goes. A soft delete changes no other row, so that a restore is whole. */
const actingOn = (type: ResourceType): Relationship[] =>
  type.registry.referencesTo(type).filter((relationship) => !type.softDelete || !changesOthers(relationship));

/** The other types that deleting from a collection can write to. */
export function typesAffectedBy(collection: ResourceType): ResourceType[] {
  const affected = new Set<ResourceType>();
  const deletedFrom = new Set([collection, ...collection.subtypes]);
  for (const type of deletedFrom) {
    for (const { owner, onDelete } of actingOn(type).filter(changesOthers)) {
      affected.add(owner);
      if (onDelete === 'cascade') for (const each of [owner, ...owner.subtypes]) deletedFrom.add(each);
    }
  }
  return [...affected];
}

/** Names what refers to a record, as far as the caller may know of it. */
export function referrerName(access: Access, owner: ResourceType, { name }: Relationship): string {
  return access.fieldsOf(owner).relationship(name)
    ? `"${name}" of a resource of type "${owner.type}"`
    : 'another resource';
}

/** Each reference that acts when these rows go, with the keys that it would hold for those of one type. */
function referencesTo(rows: Iterable<RowToDelete>): [Relationship, ResourceType, Set<string>][] {
  const all = [...rows];
  return [...new Set(all.map(({ type }) => type))].flatMap((type) =>
    actingOn(type).map((relationship): [Relationship, ResourceType, Set<string>] => {
      const { keysOf } = relationship.keyOf(type);
      return [relationship, type, new Set(all.flatMap((each) => (each.type === type ? keysOf(each.row) : [])))];
    }),
  );
}

/** Works out all that one delete does to other rows, before any of it is done. It looks past the caller's scope. */
export class Dependents {
  private readonly doomed = new Map<string, RowToDelete>();
  private readonly unlinked = new Map<string, Unlinked>();

  constructor(private readonly access: Access) {}

  async survey(root: RowToDelete): Promise<{ cascaded: RowToDelete[]; unlinked: Unlinked[] }> {
    for (let wave = [root]; wave.length > 0;) wave = await this.cascadeFrom(wave);
    for (const [relationship, type, keys] of referencesTo(this.doomed.values())) {
      if (relationship.onDelete === 'restrict') await this.restrict(relationship, type, keys);
      if (relationship.onDelete === 'unlink') await this.unlink(relationship, type, keys);
    }
    return { cascaded: [...this.doomed.values()].slice(1), unlinked: [...this.unlinked.values()] };
  }

  private async cascadeFrom(wave: readonly RowToDelete[]): Promise<RowToDelete[]> {
    for (const each of wave) this.doomed.set(identityOf(each), each);
    this.checkCount(0);
    const next = new Map<string, RowToDelete>();
    for (const [relationship, type, keys] of referencesTo(wave)) {
      if (relationship.onDelete !== 'cascade') continue;
      for (const each of await this.survivors(relationship, type, keys, this.access.limits.dependents))
        next.set(identityOf(each), each);
      this.checkCount(next.size);
    }
    return [...next.values()];
  }

  private async restrict(relationship: Relationship, type: ResourceType, keys: ReadonlySet<string>): Promise<void> {
    if ((await this.survivors(relationship, type, keys, 0)).length === 0) return;
    const by = referrerName(this.access, relationship.owner, relationship);
    throw failure(
      'delete_restricted',
      `A resource of type "${type.type}" cannot be deleted while ${by} refers to it. Change or delete that first.`,
    );
  }

  private async unlink(relationship: Relationship, type: ResourceType, keys: ReadonlySet<string>): Promise<void> {
    for (const each of await this.survivors(relationship, type, keys, this.access.limits.dependents)) {
      const record = this.unlinked.get(identityOf(each)) ?? {
        ...each,
        losses: new Map<Relationship, (reference: Reference) => boolean>(),
      };
      const earlier = record.losses.get(relationship);
      const isOfType = ({ target }: Reference): boolean => !relationship.isPolymorphic || target?.root === type.root;
      record.losses.set(
        relationship,
        (reference) => (keys.has(reference.key) && isOfType(reference)) || earlier?.(reference) === true,
      );
      this.unlinked.set(identityOf(each), record);
    }
    this.checkCount(0);
  }

  /** The rows that refer to these keys and are not being deleted themselves: more than `most` if there are more. */
  private async survivors(
    relationship: Relationship,
    type: ResourceType,
    keys: ReadonlySet<string>,
    most: number,
  ): Promise<RowToDelete[]> {
    const { owner, onDelete } = relationship;
    // A soft-deleted row can come back, so it loses its references like any other.
    const withDeleted = onDelete === 'unlink' && owner.softDelete !== undefined;
    const query = {
      filter: relationship.pointingAt(type, keys),
      rowScope: withDeleted ? { conditions: [], withDeleted } : liveRowsOf(owner),
      limit: this.doomed.size + most + 1,
    };
    const { rows } = await owner.store.find({ ...query, paths: 'stored' }, this.access.db);
    return rows
      .map((row) => ({ type: owner.typeOf(row), row }))
      .filter((each) => withDeleted || !this.doomed.has(identityOf(each)));
  }

  private checkCount(pending: number): void {
    if (this.doomed.size - 1 + this.unlinked.size + pending <= this.access.limits.dependents) return;
    throw pastLimit(
      'too_many_dependents',
      'The delete would unlink or cascade to too many resources',
      this.access.limits,
      'dependents',
    );
  }
}
