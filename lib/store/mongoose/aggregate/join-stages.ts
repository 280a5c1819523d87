// The stages by which one step of a sort adds its targets' values to each row.
import type { Members } from '../../../util/json';
import type { SortJoin } from '../../store-queries';
import { listAt } from '../filter/conditions';

/** One step of a sort, in the names of the pipeline's own fields. */
export interface Stage {
  readonly step: SortJoin;
  readonly from: string;
  /** The filter of the targets that the caller can see. */
  readonly visible: Members;
  /** The field that has the value of the step's `path`. */
  readonly reference: string;
  /** What a target adds to its row. */
  readonly carried: Members;
  /** For a count: the field that it is added to. It starts as 0, or is absent where an earlier step found no row. */
  readonly total: string;
}

/** The types of keys, as `$convert` names them. Old rows hold keys and references of other types. */
const KEY_TYPES: Readonly<Record<string, string>> = {
  objectid: 'objectId',
  string: 'string',
  float: 'double',
  int: 'long',
};

/** Takes the place of an absent key, which MongoDB would otherwise join to every other absent key. */
const NO_KEY = { $literal: { absent: true } };
const orNoKey = (value: unknown): Members => ({ $ifNull: [value, NO_KEY] });

const converted = (input: unknown, to: string | undefined): unknown =>
  to ? { $convert: { input, to, onError: input } } : input;

/** The distinct keys in a field, as these types. */
function keysIn(field: string, path: string, types: readonly (string | undefined)[]): Members {
  const input = listAt(field, path);
  return {
    $setUnion: [[NO_KEY], ...types.map((type) => ({ $map: { input, in: converted(orNoKey('$$this'), type) } }))],
  };
}

const addMembers = (total: string): Members[] => [
  { $set: { [total]: { $add: [`$${total}`, { $ifNull: ['$members', 0] }] } } },
  { $unset: 'members' },
];

export function lookUp({ step, from, visible, reference, carried, total }: Stage): Members[] {
  const { takes, many, path, targetPath } = step;
  const types = [undefined, KEY_TYPES[step.keyType], 'string'];
  const forms =
    many === 'path' ? keysIn(reference, path, types) : types.map((type) => converted(orNoKey(`$${reference}`), type));
  const first = takes === 'first' ? [{ $sort: { _id: 1 } }, { $limit: 1 }] : [];
  const pipeline = [{ $match: visible }, takes === 'count' ? { $count: 'members' } : { $project: carried }, ...first];
  return [
    { $set: { [reference]: forms } },
    { $lookup: { from, localField: reference, foreignField: targetPath, pipeline, as: 'target' } },
    { $replaceWith: { $mergeObjects: [{ $first: '$target' }, '$$ROOT'] } },
    { $unset: 'target' },
    ...(takes === 'count' ? addMembers(total) : []),
  ];
}

/** Reads the targets once and groups them with the rows by key, which beats a look-up for each row when there are many. */
export function merge({ step, from, visible, reference, carried, total }: Stage): Members[] {
  const { takes, many, path, targetPath } = step;
  const type = KEY_TYPES[step.keyType];
  const keyed = (key: unknown, members: Members, isList: boolean): Members[] => [
    { $replaceWith: { key, ...members } },
    ...(isList ? [{ $unwind: '$key' }] : []),
  ];
  const rowKey = many === 'path' ? keysIn(reference, path, [type]) : converted(orNoKey(`$${reference}`), type);
  const targetKey =
    many === 'targetPath'
      ? { $setDifference: [keysIn(targetPath, targetPath, [type]), [NO_KEY]] }
      : converted(`$${targetPath}`, type);
  // Objects compare by their first member, so the least target is the one with the least `_id`.
  const target = takes === 'count' ? 1 : { _id: '$_id', ...carried };
  const accumulator = { only: '$max', first: '$min', count: '$sum' }[takes];
  // Counting first leaves fewer keys to convert, and may need nothing but an index.
  const counted = [
    { $group: { _id: `$${targetPath}`, target: { $sum: 1 } } },
    ...keyed(converted('$_id', type), { target: '$target' }, false),
  ];
  const targets = takes === 'count' && !many ? counted : keyed(targetKey, { target }, many === 'targetPath');
  const pipeline = [{ $match: visible }, ...targets];
  const joined = [
    // A list of keys is left out of its row, or it would be copied once for each key.
    ...keyed(rowKey, { row: { $mergeObjects: ['$$ROOT', { [reference]: null }] } }, many === 'path'),
    { $unionWith: { coll: from, pipeline } },
    { $group: { _id: '$key', rows: { $push: '$row' }, target: { [accumulator]: '$target' } } },
    { $unwind: '$rows' },
  ];
  if (takes !== 'count') return [...joined, { $replaceWith: { $mergeObjects: ['$target', '$rows'] } }];
  const byRow = { $group: { _id: '$rows._id', rows: { $first: '$rows' }, target: { $sum: '$target' } } };
  return [
    ...joined,
    ...(many === 'path' ? [byRow] : []),
    { $replaceWith: { $mergeObjects: ['$rows', { members: '$target' }] } },
    ...addMembers(total),
  ];
}
