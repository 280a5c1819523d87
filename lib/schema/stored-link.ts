import type { Resource } from '../declare/resource';
import type { Test } from '../query/plan';
import { IdPath } from '../store/id-path';
import type { RowFilter } from '../store/row-filter';
import type { Row } from '../store/row';
import type { Store } from '../store/store';
import { checkedPath } from '../declare/field-sources';

/** The part of a type that says which model names stand for it in a `refPath`. */
interface NamedType {
  readonly store: Store;
  readonly subtypes: readonly NamedType[];
}

/** The model names that a `refPath` may hold for a type. */
export function modelNamesOf({ store, subtypes }: NamedType): string[] {
  return [store.name, ...subtypes.map((subtype) => subtype.store.name)];
}

/** A path of references whose targets' model names are stored at another path: one name for all, or one for each. */
class RefPath {
  private readonly keysOf: (row: Row) => string[];
  private readonly modelsOf: (row: Row) => string[];
  /** Each key has a model name of its own, in an array beside the keys. */
  readonly isParallel: boolean;

  constructor(
    store: Store,
    path: string,
    readonly modelPath: string,
  ) {
    this.keysOf = store.idReader(path, true);
    this.modelsOf = store.idReader(modelPath, true);
    this.isParallel = store.trail(modelPath)?.at(-1)?.kind === 'array';
  }

  pairsOf(row: Row): { key: string; model: string | undefined }[] {
    const models = this.modelsOf(row);
    return this.keysOf(row).flatMap((key, index) =>
      key === '' ? [] : { key, model: (models[index] ?? models[0]) || undefined },
    );
  }

  /** The rows that name this base type or a subtype. */
  naming(root: NamedType): Test & { kind: 'in' } {
    return { kind: 'in', field: this.modelPath, path: this.modelPath, type: 'string', values: modelNamesOf(root) };
  }

  /** The rows that hold one of these keys as a reference to this base type or a subtype. */
  holding(keys: Test & { kind: 'in' }, root: NamedType): RowFilter {
    const names = this.naming(root);
    if (!this.isParallel) return { kind: 'and', operands: [keys, names] };
    return { kind: 'paired', keys, names };
  }
}

/** How a relationship is stored. One side has a path, the _holder_, that stores keys of the other side. */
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

  /** The keys of a base type that a row holds. */
  keysHeld(row: Row, root: NamedType): string[] {
    if (!this.refPath) return this.readKeys(row.asStored);
    const names = modelNamesOf(root);
    return this.refPath.pairsOf(row.asStored).flatMap(({ key, model = '' }) => (names.includes(model) ? key : []));
  }
}
