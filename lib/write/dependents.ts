// Finds the rows that `onDelete` acts on. It looks past the caller's scope.
import type { Access } from '../access/access';
import { rowsByType, type TypedRow } from '../access/scope-evaluator';
import { referringTo, sharedPaths, valuesText } from '../access/shards';
import type { OnDelete } from '../declare/references';
import type { ApiError } from '../errors/api-error';
import { failure } from '../errors/catalogue';
import { pastLimit } from '../query/limits';
import type { Trash } from '../request/request-state';
import type { Relationship, ResourceType } from '../schema/resource-type';
import type { Row } from '../store/row';

/** A row that refers to one that is being deleted. */
export interface Dependent extends TypedRow {
  /** Tells it from every other stored row, whichever resource it was found through. */
  readonly identity: string;
  /** The relationships that it was found through, each with the row's type in that resource. */
  readonly links: Map<Relationship, ResourceType>;
}

/** What a delete does to other rows. */
export interface Plan {
  /** Each row comes after the one that it refers to. */
  readonly cascaded: readonly Dependent[];
  readonly unlinked: readonly Dependent[];
}

/** What the deletes of one request have in common. */
export interface Removal {
  /** It erases rows for good, and counts those in the trash as referrers. */
  readonly isPurge: boolean;
  /** How many dependent rows it has written so far. */
  dependents: number;
}

const changesOthers = ({ onDelete }: Relationship): boolean => onDelete === 'cascade' || onDelete === 'unlink';

/** The references that act when a row of this type goes. A soft delete changes no other row, so that a restore is whole. */
export const actingOn = (type: ResourceType, isPurge: boolean): Relationship[] =>
  type.registry
    .referencesTo(type)
    .filter((relationship) => isPurge || !type.softDelete || !changesOthers(relationship));

/** The other types that deleting from a collection can write to. */
export function typesAffectedBy(collection: ResourceType, isPurge = false): ResourceType[] {
  const affected = new Set<ResourceType>();
  const deletedFrom = new Set(collection.family);
  for (const type of deletedFrom) {
    for (const { owner, onDelete } of actingOn(type, isPurge).filter(changesOthers)) {
      affected.add(owner);
      if (onDelete === 'cascade') for (const each of owner.family) deletedFrom.add(each);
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

/** Leaves out the rows of subtypes that declare an `onDelete` of their own for the same path. */
function withoutOverriders({ owner, field }: Relationship): object[] {
  const overrides = (each: Relationship): boolean =>
    each.field.path === field.path && !each.isInherited && each.declaresOnDelete;
  return owner.subtypes.flatMap(({ relationships, store: { discriminator } }): object =>
    discriminator && [...relationships.values()].some(overrides)
      ? { [discriminator.path]: { $ne: discriminator.value } }
      : [],
  );
}

export async function identityOf({ db }: Access, { type: { store }, row }: TypedRow): Promise<string> {
  const shardKey = await store.shardKey(db);
  return `${store.collection}/${row.key}/${shardKey === 'unknown' ? '' : valuesText(row, shardKey)}`;
}

/** A soft-deleted row can come back, so it loses its references like any other. */
export const trashFor = ({ onDelete }: Relationship, { isPurge }: Removal): Trash | undefined =>
  isPurge || onDelete === 'unlink' ? 'with' : undefined;

/** Works out all that deleting some rows does to others, before any of it is done. */
export class DependentsSurvey {
  private readonly deleted = new Map<string, TypedRow>();
  private readonly cascaded = new Map<string, Dependent>();
  private readonly unlinked = new Map<string, Dependent>();

  constructor(
    private readonly access: Access,
    private readonly scopePaths: readonly string[] | undefined,
    private readonly removal: Removal,
  ) {}

  async plan(roots: readonly TypedRow[]): Promise<Plan> {
    for (const root of roots) this.deleted.set(await identityOf(this.access, root), root);
    for (let wave = roots; wave.length > 0;) {
      const known = this.cascaded.size;
      await this.follow(wave, 'cascade', this.cascaded);
      const found = [...this.cascaded.values()].slice(known);
      for (const each of found) this.deleted.set(each.identity, each);
      wave = found;
    }
    const all = [...this.deleted.values()];
    await this.follow(all, 'restrict');
    await this.follow(all, 'unlink', this.unlinked);
    return { cascaded: [...this.cascaded.values()], unlinked: [...this.unlinked.values()] };
  }

  /** Collects the rows that refer to these under one rule. With nowhere to put them, the first is a refusal. */
  private async follow(rows: readonly TypedRow[], rule: OnDelete, into?: Map<string, Dependent>): Promise<void> {
    const { access } = this;
    const { isPurge } = this.removal;
    for (const [type, targets] of rowsByType(rows)) {
      for (const relationship of actingOn(type, isPurge).filter(({ onDelete }) => onDelete === rule)) {
        for (const row of await this.referrers(relationship, type, targets, into ? access.limits.dependents : 0)) {
          const found = { type: relationship.owner.typeOf(row), row };
          const identity = await identityOf(access, found);
          const isKept = rule === 'unlink' && !isPurge && this.deleted.get(identity)?.type.softDelete !== undefined;
          if (this.deleted.has(identity) && !isKept && !into?.has(identity)) continue;
          if (!into) throw restricted(access, type, relationship);
          const dependent = into.get(identity) ?? { ...found, identity, links: new Map<Relationship, ResourceType>() };
          dependent.links.set(relationship, found.type);
          into.set(identity, dependent);
        }
        this.checkCount();
      }
    }
  }

  /** The rows that refer to these targets. It reads just enough to tell whether there are more than `most`. */
  private async referrers(
    relationship: Relationship,
    type: ResourceType,
    targets: readonly Row[],
    most: number,
  ): Promise<Row[]> {
    const { owner } = relationship;
    const paths = await sharedPaths(this.access.db, relationship, type, this.scopePaths);
    const narrowing = {
      filter: referringTo(relationship, type, targets, paths),
      conditions: withoutOverriders(relationship),
      trash: trashFor(relationship, this.removal),
    };
    return (await this.access.unscoped(owner, narrowing).find({ paths: 'stored', limit: this.deleted.size + most + 1 }))
      .rows;
  }

  private checkCount(): void {
    const { limits } = this.access;
    if (this.removal.dependents + this.cascaded.size + this.unlinked.size <= limits.dependents) return;
    throw pastLimit(
      'too_many_dependents',
      'The delete would unlink or cascade to too many resources',
      limits,
      'dependents',
    );
  }
}

function restricted(access: Access, type: ResourceType, relationship: Relationship): ApiError {
  const by = referrerName(access, relationship.owner, relationship);
  return failure(
    'delete_restricted',
    `A resource of type "${type.type}" cannot be deleted while ${by} refers to it. Change or delete that first.`,
  );
}
