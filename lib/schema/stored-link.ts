import type { Resource } from '../declare/resource';
import type { RowFilter } from '../store/row-filter';
import type { Row } from '../store/row';
import { ANY_JSON } from '../store/shape';
import { IdPath } from './id-path';
import { modelNamesOf, RefPath, type NamedType } from './ref-path';
import { checkedPath } from '../declare/field-sources';

/** How a relationship is stored: a path of one model, the holder, has keys of the other side. */
export class StoredLink {
  readonly holder: IdPath;
  /** One row can hold several keys. */
  readonly holdsMany: boolean;
  readonly refPath: RefPath | undefined;
  private readonly readKeys: (row: Row) => string[];

  constructor(resource: Resource, declaredPath: string, key: IdPath, name: string, asker: string) {
    const { store, survey } = resource;
    const { path, shape, isInArray } = checkedPath(store, declaredPath, asker);
    const modelPath = survey?.refPathAt(path)?.modelPath;
    this.holder = new IdPath(name, path, shape, key.type);
    this.holdsMany = isInArray || shape.kind === 'array';
    this.refPath = modelPath ? new RefPath(store, path, modelPath) : undefined;
    this.readKeys = store.idReader(path);
  }

  /** The paths that `keysHeld` reads. */
  get paths(): string[] {
    return this.refPath ? [this.holder.path, this.refPath.modelPath] : [this.holder.path];
  }

  /** The holder, as it stores values of this key. */
  holderOf(key: IdPath | undefined): IdPath {
    const { holder } = this;
    return holder.isUntyped && key ? new IdPath(holder.field, holder.path, ANY_JSON, key.type) : holder;
  }

  /** The rows that hold one of these values of a base type's key. */
  pointingAt(root: NamedType, key: IdPath, keys: Iterable<string>): RowFilter {
    const test = this.holderOf(key).holdsOneOf(keys);
    return this.refPath?.holding(test, root) ?? test;
  }

  /** The keys of a base type that a row holds. */
  keysHeld(row: Row, root: NamedType): string[] {
    if (!this.refPath) return this.readKeys(row.asStored);
    const names = modelNamesOf(root);
    return this.refPath.pairsOf(row.asStored).flatMap(({ key, model = '' }) => (names.includes(model) ? key : []));
  }
}
