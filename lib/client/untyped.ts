// The client as it is typed without a generated schema.
import type { CallOptions, WriteOptions } from './connection';
import type { Items } from './items';
import type { Page } from './query-types';
import type { List, Top } from './result-types';
import type { Resource } from './types';

type Values = Readonly<Record<string, unknown>>;
type Result = Resource & { top: Top };
type Member = string | { readonly type: string; readonly id: string } | { readonly type: string; readonly lid: string };

interface Shaping {
  include?: readonly string[] | undefined;
  fields?: Readonly<Record<string, readonly string[]>> | undefined;
}

interface Filtering extends CallOptions {
  filter?: Values | undefined;
  search?: string | undefined;
  trash?: 'only' | 'with' | undefined;
}

export interface UntypedQuery extends Filtering, Shaping {
  sort?: readonly string[] | undefined;
  page?: Page | undefined;
}

interface GroupQuery extends Filtering {
  groupBy?: readonly string[] | undefined;
  groupValues?: Readonly<Record<string, readonly string[]>> | undefined;
  groupZone?: string | undefined;
  groupSort?: readonly string[] | undefined;
  groupLimit?: number | undefined;
}

interface BulkQuery extends Omit<Filtering, 'trash'>, Omit<WriteOptions, 'ifMatch'> {
  maxRows?: number | undefined;
}

export interface UntypedResourceClient {
  list(query?: UntypedQuery): Promise<List<Result>>;
  all(query?: UntypedQuery): AsyncIterable<Resource>;
  read(id: string, query?: Shaping & CallOptions & Pick<Filtering, 'trash'>): Promise<Result>;
  related(id: string, name: string, query?: UntypedQuery): Promise<Result | List<Result> | null>;
  groups(query: GroupQuery): Promise<{ key: Values; count: number; values?: Readonly<Record<string, Values>> }[]>;
  create(values: Values, options?: Shaping & WriteOptions): Promise<Result>;
  update(id: string, values: Values, options?: Shaping & WriteOptions): Promise<Result>;
  remove(id: string, options?: WriteOptions): Promise<void>;
  updateMany(query: BulkQuery, values: Values): Promise<{ count: number }>;
  removeMany(query: BulkQuery): Promise<{ count: number }>;
  items(id: string, name: string): Items<Values, Result>;
  addTo(id: string, name: string, ids: readonly Member[], options?: WriteOptions): Promise<void>;
  removeFrom(id: string, name: string, ids: readonly Member[], options?: WriteOptions): Promise<void>;
  watch(query?: UntypedQuery): AsyncIterable<List<Result>>;
  watch(id: string, query?: Shaping & CallOptions): AsyncIterable<Result>;
  readonly actions: Readonly<Record<string, (...args: unknown[]) => Promise<unknown>>>;
}

export interface UntypedBatchWrites {
  create(values: Values): { type: string; lid: string };
  update(id: Member, values: Values): object;
  remove(id: Member): object;
  addTo(id: Member, name: string, ids: readonly Member[]): object;
  removeFrom(id: Member, name: string, ids: readonly Member[]): object;
}

export type UntypedBatch = Readonly<Record<string, UntypedBatchWrites>>;

export type UntypedClient = Readonly<Record<string, UntypedResourceClient>> & {
  $batch(
    record: (batch: UntypedBatch) => readonly object[] | void,
    options?: WriteOptions,
  ): Promise<(Result | undefined)[]>;
};
