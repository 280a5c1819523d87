import type { Shape } from '../store/shape';
import type { Store } from '../store/store';
import { checkedPath, EMPTY_SOURCE, storedSource, type FieldSource } from './field-sources';
import { Inverse, Refs, type Relation } from './references';
import type { Storage } from './stores';

/** Undefined unless the path passes through every element of an array. */
function embeddedSource(store: Store, relation: Relation<string>, owner: string) {
  const { path, shape: last, isInArray } = checkedPath(store, relation.path, owner);
  if (!isInArray || /\.(\d+|\$\*)(\.|$)/.test(path)) return undefined;
  if (!(relation instanceof Refs))
    throw new TypeError(`${owner} is on "${path}", which lies inside an array, and so holds many values. Use Refs.`);
  const { onDelete } = relation.options;
  if (onDelete === 'unlink' || onDelete === 'cascade')
    throw new TypeError(`${owner} lies inside an array of subdocuments, so its onDelete can only be 'restrict'.`);
  const shape: Shape = { kind: 'array', element: last.element ?? last, locked: true };
  return { ...store.reader(path), kind: 'stored', path, shape, read: () => null, isEmbedded: true } as const;
}

/** Where a relationship's references are stored. */
export function relationSource({ store, survey }: Storage, relation: Relation<string>, owner: string): FieldSource {
  const { key } = relation.options;
  // An `Inverse` stores nothing, and needs only the key that its members hold.
  if (relation instanceof Inverse)
    return { ...EMPTY_SOURCE, paths: key === undefined ? [] : [storedSource(store, key, owner).path] };
  const source = embeddedSource(store, relation, owner) ?? storedSource(store, relation.path, owner);
  const many = source.shape.kind === 'array';
  if (many !== relation instanceof Refs) {
    throw new TypeError(
      `${owner} is on "${source.path}", which holds ${many ? 'an array. Use Refs' : 'one value. Use Ref'}.`,
    );
  }
  const { kind, virtual } = source.shape.element ?? source.shape;
  if (virtual || kind === 'object' || kind === 'array') {
    throw new TypeError(`${owner} is on "${source.path}", which stores no id. For a populate virtual, use Inverse.`);
  }
  const modelPath = survey?.refPathAt(source.path)?.modelPath;
  if (relation.targets.length !== 1 && !modelPath)
    throw new TypeError(`${owner} must name one resource, since its path has no refPath.`);
  if (modelPath && key !== undefined)
    throw new TypeError(`${owner} cannot have a "key", since its path has a refPath.`);
  if (modelPath) storedSource(store, modelPath, owner);
  return { ...source, modelPath, paths: modelPath ? [source.path, modelPath] : [source.path], hydrate: false };
}
