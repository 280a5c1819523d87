// What every create and update adds to the commit: the checks of its result, and refusals in public names.
import { isDeepStrictEqual } from 'node:util';
import type { TypedRow } from '../access/scope-evaluator';
import { valuesText } from '../access/shards';
import { placeOf } from '../document/rejections';
import { throwAll, type ApiError } from '../errors/api-error';
import { failure, failureAt } from '../errors/catalogue';
import type { Relationship } from '../schema/resource-type';
import { RejectedWrite } from '../store/adapter';
import { joinGuards, type Row } from '../store/row';
import { topLevelOf } from '../util/json';
import type { Change, Commit } from './commit';
import { checkAdoptsNothing } from './ids';
import { checkIncludes } from './include-check';
import type { RequestEdits } from './request-edits';
import { refuseStandIns } from './stand-ins';
import { outsideScope, type WriteOptions } from './write-target';

/** A record after its write. */
export interface Saved {
  readonly change: Change;
  /** The keys that the request meant each relationship to hold. */
  readonly expected: ReadonlyMap<Relationship, readonly string[]>;
  /** The related records that the write has looked up. Their rows hold only their ids. */
  readonly checked: readonly TypedRow[];
}

/** What the result of a save must fit. */
interface Bounds {
  readonly scope: readonly object[];
  /** The URL's own condition. */
  readonly selector?: object | undefined;
  /** The values that the request gave a new row to start with, by path. */
  readonly seeds?: ReadonlyMap<string, unknown>;
}

async function stillMeets(edits: RequestEdits, conditions: readonly object[], result: Row): Promise<boolean> {
  const { access, type, target } = edits;
  const paths = type.store.pathsIn(conditions);
  const stored = target?.row.stored;
  if (stored && paths !== 'all' && paths.every((path) => isDeepStrictEqual(stored[path], result.stored[path])))
    return true;
  return type.store.matches(result, conditions, access.db);
}

function selectorConflict(edits: RequestEdits, selector: object): ApiError {
  const paths = edits.type.store.pathsIn([selector]);
  const field = [...edits.touched].find(({ path = '' }) => paths !== 'all' && paths.includes(topLevelOf(path)));
  const place =
    field?.path === undefined || edits.sent?.isLinkageOnly ? undefined : placeOf(field.path, edits, edits.touched);
  return failureAt(
    place?.pointer ?? '/data',
    'selector_conflict',
    `${place ? `"${place.name}"` : 'The body'} contradicts what this URL selects. Leave it out, or use another URL.`,
  );
}

/** A new row, or one that has moved, needs a parent that the caller can read. */
async function checkParent(edits: RequestEdits, link: Relationship, result: Row): Promise<void> {
  const { access, target, sent, touched } = edits;
  const shardKey = await link.target.store.shardKey(access.db);
  const paths = [link.holder.path, ...(shardKey === 'unknown' ? [] : shardKey)];
  if (target && valuesText(target.row, paths) === valuesText(result, paths)) return;
  if (link.keysOf(result).length === 0) throw new RejectedWrite([{ path: link.holder.path, reason: 'required' }]);
  if (await access.parents.isReadable(link, result)) return;
  const pointer = sent && ((!sent.isLinkageOnly && placeOf(link.holder.path, edits, touched)?.pointer) || '/data');
  const detail = `This resource needs a parent of type "${link.target.type}" that you can read.`;
  throw failure('related_resource_not_found', detail, pointer ? { source: { pointer } } : {});
}

/** The commit of some edits. Its result must still have an id, fit the URL and lie inside the scope. */
export function commitOf(edits: RequestEdits, { scope, selector, seeds }: Bounds, options: WriteOptions): Commit {
  const { access, type, target, draft, rowFields, isNew, sent } = edits;
  const approve = async (result: Row): Promise<void> => {
    if (type.id !== type.key && type.idOf(result) === '')
      throw new RejectedWrite([{ path: type.id.path, reason: 'required' }]);
    if (selector && !(await stillMeets(edits, [selector], result))) throw selectorConflict(edits, selector);
    if (scope.length > 0 && !(await stillMeets(edits, scope, result)))
      throw outsideScope(type, isNew ? 'You may not create such a' : 'You may not make this change to a');
    if (type.parent) await checkParent(edits, type.parent, result);
    if (type.registry.parentLinks.length > 0)
      await checkAdoptsNothing(access, type, { before: target?.row, after: result, seeds });
    if (sent) await refuseStandIns(edits, result);
    if (isNew && sent && type.hasRowRules) await rowFields.checkCreated(result, sent, edits.touched);
    if (options.includes?.length) await checkIncludes(access, type, result, options.includes);
  };
  const guard = joinGuards(target?.guard ?? [], rowFields.guard);
  const { onValid } = options;
  return {
    type,
    action: isNew ? 'create' : 'update',
    cause: 'request',
    before: target?.row,
    draft,
    guard,
    approve,
    onValid,
  };
}

/** Runs the steps of a save, and words what the store refuses in them. */
export async function saving(edits: RequestEdits, steps: () => Promise<Change>): Promise<Saved> {
  try {
    const { expected, checked } = edits.relationships;
    return { change: await steps(), expected, checked };
  } catch (error) {
    if (error instanceof RejectedWrite) throwAll(edits.explain(error));
    throw error;
  }
}
