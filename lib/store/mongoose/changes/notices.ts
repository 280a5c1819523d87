// What a change stream tells of one change, and how much of that can be trusted.
import type { mongo } from 'mongoose';
import { overlap, own, type Members } from '../../../util/json';

export interface Notice {
  readonly _id: unknown;
  readonly operationType: string;
  readonly clusterTime: mongo.Timestamp;
  readonly ns?: { db: string; coll?: string };
  /** The new name, in a rename. */
  readonly to?: { db: string };
  /** The row's id and shard key. */
  readonly documentKey?: Members;
  /** The paths that an update set, removed or shortened. */
  readonly changed?: readonly string[];
  /** The row's value at each of the feed's keys. For an update they are looked up later, and null if the row is gone. */
  readonly after?: readonly unknown[] | null;
  /** Likewise from the pre-image, if the collection keeps them. */
  readonly before?: readonly unknown[] | null;
}

export const isRowChange = ({ operationType }: Notice): boolean =>
  ['insert', 'update', 'replace', 'delete'].includes(operationType);

/** An absent value or null meets no recorded equality, so it is sent as empty text. An array or an object is sent as null. */
function valuesOf(row: string, keys: readonly string[]): Members {
  const values = keys
    .map((key) => `$${row}.${key}`)
    .map((value) => ({ $cond: [{ $in: [{ $type: value }, ['array', 'object']] }, null, { $ifNull: [value, ''] }] }));
  return { $cond: [`$${row}`, values, null] };
}

/** Of a row's content, only its keys leave the database. */
export function noticeStages(keys: readonly string[]): Members[] {
  const listAt = (list: unknown): Members => ({ $ifNull: [list, []] });
  const updated = { $map: { input: { $objectToArray: '$updateDescription.updatedFields' }, in: '$$this.k' } };
  const lists = [updated, '$updateDescription.removedFields', '$updateDescription.truncatedArrays.field'];
  const keyed = keys.length > 0 && {
    changed: { $concatArrays: lists.map(listAt) },
    after: valuesOf('fullDocument', keys),
    before: valuesOf('fullDocumentBeforeChange', keys),
  };
  return [{ $project: { operationType: 1, clusterTime: 1, ns: 1, to: 1, documentKey: 1, ...keyed } }];
}

/**
 * The changed row's value at each path of a read, or undefined where it is in doubt.
 *
 * A look-up may already show a later write, and so hide this one from a read. The later write must then wake that read.
 * So the paths have an order: a write that changes one of them is judged only by those before it. A delete changes them
 * all, and its pre-image is used for the first path alone.
 */
export function trustedValues(notice: Notice, keys: readonly string[], paths: readonly string[]): unknown[] {
  const { operationType, documentKey = {}, changed = [], after, before } = notice;
  const isChanged = (path: string): boolean => changed.some((each) => overlap(each, path));
  if (operationType === 'replace' || Object.keys(documentKey).some(isChanged))
    return paths.map((path) => (path === '_id' ? documentKey._id : undefined));
  const isDelete = operationType === 'delete';
  const row = isDelete ? before : after;
  const firstInDoubt = isDelete ? 1 : paths.findIndex(isChanged);
  return paths.map((path, index) => {
    const isTrusted = firstInDoubt === -1 || index < firstInDoubt;
    return own(documentKey, path) ?? (isTrusted ? row?.[keys.indexOf(path)] : undefined);
  });
}
