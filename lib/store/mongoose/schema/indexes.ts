import type { SortKey } from '../../../query/plan';
import { isPlainObject, type Members } from '../../../util/json';
import type { IndexKey } from '../../store-queries';
import { detailsOf } from '../internals/schema';
import { baseModelOf, type AnyModel } from '../types';

/** The keys and options of the indexes that a model's schema declares, and its base's schema. */
export function declaredIndexes(model: AnyModel): [Members, Members][] {
  const base = baseModelOf(model);
  return (base ? [model, base] : [model]).flatMap(({ schema }) => detailsOf(schema).indexes());
}

/** What a model's schema says of its indexes. */
export class Indexes {
  /** Some index has a collation of its own. */
  readonly hasCollation: boolean;
  /** The paths and the condition of each partial index. */
  readonly partial: { paths: string[]; condition: Members }[];
  private readonly declared: [Members, Members][];
  /** Sets of required paths that no two rows share. */
  private readonly uniqueSets: string[][];
  /** Mongoose limits a discriminator's indexes to its own rows by this path. */
  private readonly subtypeKey: unknown;

  constructor(model: AnyModel) {
    const schema = detailsOf(model.schema);
    this.subtypeKey = baseModelOf(model) && schema.options.discriminatorKey;
    this.declared = [[{ _id: 1 }, { unique: true }], ...declaredIndexes(model)];
    this.hasCollation = this.declared.some(([, { collation }]) => collation);
    this.partial = this.declared.flatMap(([keys, { partialFilterExpression: condition }]) =>
      isPlainObject(condition) ? { paths: Object.keys(keys), condition } : [],
    );
    const isAlwaysSet = (path: string): boolean =>
      path === '_id' || (schema.paths[path]?.originalRequiredValue === true && schema.paths[path].instance !== 'Array');
    // Under a collation, values that the index tells apart can tie.
    const decides = ([keys, options]: [Members, Members]): boolean =>
      Boolean(options.unique) &&
      !options.sparse &&
      !options.partialFilterExpression &&
      Object.keys(keys).every(isAlwaysSet);
    this.uniqueSets = schema.options.collation ? [] : this.declared.filter(decides).map(([keys]) => Object.keys(keys));
  }

  get textPaths(): string[] {
    return this.declared.flatMap(([keys, { weights }]) => {
      const paths = Object.keys(keys).filter((path) => keys[path] === 'text');
      return paths.length > 0 && isPlainObject(weights) ? [...paths, ...Object.keys(weights)] : paths;
    });
  }

  get pathsBeforeText(): string[] {
    return this.declared.flatMap(([keys]) =>
      Object.keys(keys).slice(0, Math.max(Object.values(keys).indexOf('text'), 0)),
    );
  }

  /** A partial index would leave rows out of `$geoNear`, or make it fail. */
  get placePaths(): string[] {
    return this.declared.flatMap(([keys, { partialFilterExpression = {} }]) =>
      this.skipsRows(partialFilterExpression) ? [] : Object.keys(keys).filter((path) => keys[path] === '2dsphere'),
    );
  }

  private skipsRows(partialFilter: unknown): boolean {
    return Object.keys(partialFilter as Members).some((path) => path !== this.subtypeKey);
  }

  /** A sparse index serves look-ups, but no sort. An index may start with paths that the query has `fixed`. */
  has(wanted: readonly IndexKey[], forSort: boolean, fixed: readonly string[]): boolean {
    return this.declared.some(([keys, { partialFilterExpression = {}, sparse }]) => {
      if (this.skipsRows(partialFilterExpression) || (sparse && forSort)) return false;
      const entries = Object.entries(keys).filter(([path]) => path === wanted[0]?.path || !fixed.includes(path));
      const runs = (sign: number) => (key: IndexKey, index: number) =>
        entries[index]?.[0] === key.path && Number(entries[index][1]) === (key.descending ? -sign : sign);
      return wanted.every(runs(1)) || wanted.every(runs(-1));
    });
  }

  /** Whether a unique index on this path alone tells all rows apart under the collection's own collation. */
  isUnique(path: string, overEveryRow = false): boolean {
    return this.declared.some(([keys, { unique, collation, partialFilterExpression, sparse }]) => {
      const skipsRows = partialFilterExpression || (sparse && overEveryRow);
      return unique && !collation && !skipsRows && Object.keys(keys).join() === path;
    });
  }

  /** Keys after a unique one decide nothing, and would keep its index from serving the sort. */
  decisiveKeys(sort: readonly SortKey[]): readonly SortKey[] {
    const paths: string[] = [];
    for (const { path } of sort) {
      paths.push(path);
      if (this.uniqueSets.some((set) => set.every((member) => paths.includes(member)))) break;
    }
    return sort.slice(0, paths.length);
  }
}
