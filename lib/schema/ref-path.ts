import type { Test } from '../query/plan';
import type { RowFilter } from '../store/row-filter';
import type { Row } from '../store/row';
import type { Store } from '../store/store';

/** A type, as far as a `refPath` can name it. */
export interface NamedType {
  readonly store: Store;
  readonly subtypes: readonly NamedType[];
}

/** The model names that a `refPath` may hold for a type. */
export function modelNamesOf({ store, subtypes }: NamedType): string[] {
  return [store.name, ...subtypes.map((subtype) => subtype.store.name)];
}

/** A path of references whose targets' model names are stored at another path: one name for all, or one for each. */
export class RefPath {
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
