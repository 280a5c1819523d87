import type { Access } from '../access/access';
import type { TypedRow } from '../access/scope-evaluator';
import { PURGE, type TypeOperation } from '../declare/operations';
import { failure } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import type { Target } from '../read/target';
import type { Reference, Relationship, ResourceType } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import { StaleWrite } from '../store/draft';
import type { Row } from '../store/row';
import { remembered } from '../util/remembered';
import { commitRow, type Change, type Commit } from './commit';
import {
  actingOn,
  DependentsSurvey,
  referrerName,
  trashFor,
  typesAffectedBy,
  type Dependent,
  type Plan,
  type Removal,
} from './dependents';
import { replacement } from './linkage-edits';
import { withRow, type WriteOptions, type WriteTarget } from './write-target';

type Deletion = Pick<Commit, 'type' | 'cause' | 'guard' | 'onValid' | 'otherTypes' | 'isPurge'>;

async function deleteRow(access: Access, row: Row, deletion: Deletion): Promise<Change> {
  const { softDelete, store } = deletion.type;
  const draft = store.draft(row, access.db);
  if (softDelete && !deletion.isPurge) draft.apply([], softDelete.paths);
  try {
    return await commitRow(access, { ...deletion, action: 'delete', before: row, draft });
  } catch (error) {
    // A unique index can refuse even the mark of a soft delete, if the mark is among its keys.
    const isDuplicate = error instanceof RejectedWrite && error.rejections.some(({ reason }) => reason === 'duplicate');
    throw isDuplicate
      ? failure('duplicate_key', 'Another deleted resource already has the same unique values.')
      : error;
  }
}

/** Carries out `onDelete` for one deleted row. Hooks can change any row meanwhile, so each step trusts only what is stored now. */
class Aftermath {
  private readonly deleted: TypedRow[] = [];
  /** For each relationship: the references that no longer lead anywhere. */
  private readonly dead = new Map<Relationship, Set<string>>();
  /** The rows that have been written, by identity. */
  private readonly written = new Map<string, Change>();
  private readonly done = new Set<string>();
  private mayBeOutdated = false;

  constructor(
    private readonly access: Access,
    private readonly root: Change,
    private readonly removal: Removal,
  ) {
    this.note(root);
  }

  /** `first` is the plan from before the row was deleted. */
  async carryOut(first: Plan): Promise<void> {
    let plan = this.mayBeOutdated ? await this.planAgain() : first;
    for (;;) {
      const before = this.done.size;
      // A row that refers to a cascaded one waits, since a hook may yet save that one.
      const pending = new Set(
        [...new Set(plan.cascaded.map(({ type }) => type))].flatMap((type) => actingOn(type, this.removal.isPurge)),
      );
      const waits = ({ links }: Dependent): boolean => [...links.keys()].some((link) => pending.has(link));
      for (const each of plan.unlinked.filter((each) => !waits(each))) await this.unlink(each);
      for (const each of plan.cascaded) await this.cascade(each);
      for (const each of plan.unlinked) await this.unlink(each);
      if (!this.mayBeOutdated || this.done.size === before) return;
      plan = await this.planAgain();
    }
  }

  private planAgain(): Promise<Plan> {
    this.mayBeOutdated = false;
    return new DependentsSurvey(this.access, this.root.before?.scopePaths, this.removal).plan(this.deleted);
  }

  private note(change: Change): void {
    const { type, before, cause } = change;
    this.mayBeOutdated ||= change.ranUserCode;
    if (cause === 'unlink' || !before) return;
    this.deleted.push({ type, row: before });
    for (const relationship of actingOn(type, this.removal.isPurge)) {
      const dead = remembered(this.dead, relationship, () => new Set());
      for (const key of relationship.keyOf(type).keysOf(before))
        dead.add(rowTagOf(relationship, { target: type, key }));
    }
  }

  private isDead(relationship: Relationship, reference: Reference): boolean {
    return this.dead.get(relationship)?.has(rowTagOf(relationship, reference)) === true;
  }

  /** The row as it is stored now, with the relationships through which it still refers to a deleted row. */
  private async current({
    identity,
    row: found,
    links,
  }: Dependent): Promise<{ row: Row; links: [Relationship, ResourceType][] } | undefined> {
    const { access } = this;
    const earlier = this.written.get(identity);
    let row = earlier?.isErased ? undefined : (earlier?.row ?? found);
    const [first] = links.keys() as Iterable<Relationship>;
    if (row && first && this.mayBeOutdated) {
      const again = access.unscoped(first.owner, {
        filter: await first.owner.store.locatorOf(row, access.db),
        trash: trashFor(first, this.removal),
      });
      [row] = (await again.find({ paths: 'stored', limit: 1 })).rows;
    }
    const stored = row?.asStored;
    const live = [...links].filter(
      ([link]) => stored && link.referencesOf(stored).some((each) => this.isDead(link, each)),
    );
    return row && live.length > 0 ? { row, links: live } : undefined;
  }

  private async commitOnce(
    step: string,
    dependent: Dependent,
    commit: (row: Row, links: [Relationship, ResourceType][], types: ResourceType[]) => Promise<Change>,
  ): Promise<void> {
    const key = `${step}/${dependent.identity}`;
    const now = this.done.has(key) ? undefined : await this.current(dependent);
    if (!now) return;
    this.done.add(key);
    this.removal.dependents++;
    const change = await commit(now.row, now.links, [...new Set(now.links.map(([, type]) => type))]);
    this.written.set(dependent.identity, change);
    this.note(change);
  }

  private cascade(dependent: Dependent): Promise<void> {
    return this.commitOnce('cascade', dependent, (row, _, types) => {
      // Of two resources on one model, one that erases its rows has the last word.
      const [type, ...otherTypes] = types.sort((a, b) => Number(!b.softDelete) - Number(!a.softDelete));
      return deleteRow(this.access, row, {
        type: type as ResourceType,
        otherTypes,
        cause: 'cascade',
        isPurge: this.removal.isPurge,
      });
    });
  }

  private unlink(dependent: Dependent): Promise<void> {
    const { access } = this;
    return this.commitOnce('unlink', dependent, async (found, links, [first, ...otherTypes]) => {
      const [type, row] = [first as ResourceType, found.asStored];
      const edits = links.flatMap(([link, owner]) => {
        const { many, field } = link;
        if (field.shape.immutable || (!many && field.options.nullable === false))
          throw stillNeeded(access, owner, link);
        return replacement(
          link,
          link.referencesOf(row).filter((each) => !this.isDead(link, each)),
          '',
        );
      });
      const draft = type.store.draft(row, access.db);
      draft.apply(edits);
      try {
        return await commitRow(access, { type, otherTypes, action: 'update', cause: 'unlink', before: row, draft });
      } catch (error) {
        throw error instanceof RejectedWrite ? stillNeeded(access, type, links[0]?.[0] as Relationship) : error;
      }
    });
  }
}

/** Names the row that a reference leads to, whichever model of its collection it was stored under. */
const rowTagOf = ({ isPolymorphic }: Relationship, { target, key }: Reference): string =>
  isPolymorphic ? `${target?.store.collection}/${key}` : key;

function stillNeeded(access: Access, type: ResourceType, relationship: Relationship): Error {
  return failure(
    'delete_restricted',
    `This cannot be unlinked from ${referrerName(access, type, relationship)}, which would not be valid without it. Change or delete that first.`,
  );
}

/** Deletes a row, and carries out `onDelete` for it. */
export async function removeRow(current: WriteTarget, removal: Removal, options: WriteOptions): Promise<Change> {
  const { access, type, row, target } = current;
  const { isPurge } = removal;
  const { guard } = await current.authorize(deleting(type, isPurge), options);
  const plan =
    actingOn(type, isPurge).length > 0 && (await new DependentsSurvey(access, row.scopePaths, removal).plan([current]));
  const cause = isPurge ? 'purge' : 'request';
  const change = await deleteRow(access, row, { type, cause, isPurge, guard, onValid: options.onValid }).catch(
    (error: unknown) => {
      // With no guard to miss, a rival has deleted it first.
      throw error instanceof StaleWrite && guard.length === 0 ? new ResourceNotFound(target.type.resource) : error;
    },
  );
  if (plan) await new Aftermath(access, change, removal).carryOut(plan);
  return change;
}

const deleting = ({ operations, actions }: ResourceType, isPurge: boolean): TypeOperation =>
  isPurge ? (actions.get(PURGE) as TypeOperation) : operations.delete;

/** Deletes a record, or purges it from the trash, in one transaction with whatever `onDelete` does to others. */
export function removeRecord(access: Access, target: Target, options: WriteOptions, isPurge = false): Promise<Change> {
  const remove = (current: WriteTarget): Promise<Change> => removeRow(current, { isPurge, dependents: 0 }, options);
  return withRow(access, target, (type) => deleting(type, isPurge), remove, typesAffectedBy(target.type, isPurge));
}
