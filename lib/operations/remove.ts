import { RejectedWrite } from '../adapter/adapter';
import { StaleWrite, type Guard } from '../adapter/store';
import { failure } from '../errors/catalogue';
import { ResourceNotFound } from '../errors/classes';
import type { Relationship } from '../resource/relationship';
import type { Context } from './context';
import { Current, untilSettled, type WriteOptions } from './current';
import { Dependents, referrerName, typesAffectedBy, type Doomed, type Unlinked } from './dependents';
import { atomically, runAfterHooks, runBeforeHooks, standsAnyway } from './hooks';
import { replacement } from './linkage-edits';
import { requireOne, type Target } from './target';
import { FOR_WRITING } from './writes';

async function removeRow(
  context: Context,
  { type, row }: Doomed,
  guard: Guard,
  onValid?: () => Promise<void>,
): Promise<void> {
  const draft = type.store.draft(row, context.io);
  await runBeforeHooks(context, type, 'delete', draft.document);
  await onValid?.();

  await draft.remove(guard).catch((error: unknown) => standsAnyway(context, error));
  await runAfterHooks(context, type, 'delete', draft.document);
}

function stillNeeded(context: Context, { type, losses }: Unlinked): Error {
  const [relationship] = losses.keys();
  return failure(
    'delete_restricted',
    `This cannot be unlinked from ${referrerName(context, type, relationship as Relationship)}, which would not be valid without it, or is not valid as it is. Change or delete that first.`,
  );
}

async function unlinkRow(context: Context, unlinked: Unlinked): Promise<void> {
  const { type, losses } = unlinked;
  const row = unlinked.row.asStored;
  const draft = type.store.draft(row, context.io);
  const edits = [...losses].flatMap(([relationship, isLost]) => {
    const { many, field } = relationship;
    if (field.shape.immutable || (!many && field.options.nullable === false)) throw stillNeeded(context, unlinked);
    const kept = relationship.referencesOf(row).filter((reference) => !isLost(reference));
    return replacement(relationship, kept, '');
  });
  draft.apply(edits);
  await runBeforeHooks(context, type, 'update', draft.document);
  try {
    await draft.save([], () => undefined);
  } catch (error) {
    throw error instanceof RejectedWrite ? stillNeeded(context, unlinked) : error;
  }
  await runAfterHooks(context, type, 'update', draft.document);
}

async function removeWithDependents(context: Context, target: Target, options: WriteOptions): Promise<void> {
  const current = await new Current(context, target, await requireOne(context, target, FOR_WRITING)).authorize(
    'delete',
    options,
  );
  const { cascaded, unlinked } = await new Dependents(context).survey(current);
  await removeRow(context, current, current.guard, options.onValid).catch((error: unknown) => {
    // With no guard to miss, a rival has deleted it first.
    throw error instanceof StaleWrite && current.guard.length === 0
      ? new ResourceNotFound(target.type.resource)
      : error;
  });
  for (const each of unlinked) await unlinkRow(context, each);
  for (const each of cascaded) await removeRow(context, each, []);
}

/** Deletes a record, in one transaction with whatever `onDelete` does to others. */
export function removeRecord(context: Context, target: Target, options: WriteOptions = {}): Promise<void> {
  const affected = context.io.session ? [] : typesAffectedBy(target.type);
  return untilSettled(context, () =>
    affected.length === 0
      ? removeWithDependents(context, target, options)
      : atomically(context, [target.type, ...affected], (session, afterCommit) =>
          removeWithDependents(context.within(session, afterCommit), target, options),
        ),
  );
}
