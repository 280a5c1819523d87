// The client as it is typed without a generated schema.
import type { CallOptions, WriteOptions } from './connection';
import type { Items } from './items';
import type { Page } from './query-types';
import type { Form, List, PlainResult, Top } from './result-types';
import type { Identifier, LinksAndMeta, Resource } from './types';

type Values = Readonly<Record<string, unknown>>;
type Result = Resource & { top: Top };
type Flat = Record<string, unknown> & Identifier & LinksAndMeta;
type One<As extends Form> = As extends 'plain' ? PlainResult<Flat> : Result;
type Many<As extends Form> = As extends 'plain' ? PlainResult<Flat[]> : List<Result>;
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

export interface UntypedResourceClient<As extends Form = 'linked'> {
  list(query?: UntypedQuery): Promise<Many<As>>;
  all(query?: UntypedQuery): AsyncIterable<As extends 'plain' ? Flat : Resource>;
  read(id: string, query?: Shaping & CallOptions & Pick<Filtering, 'trash'>): Promise<One<As>>;
  related(
    id: string,
    name: string,
    query?: UntypedQuery,
  ): Promise<As extends 'plain' ? PlainResult<Flat | Flat[] | null> : Result | List<Result> | null>;
  groups(query: GroupQuery): Promise<{ key: Values; count: number; values?: Readonly<Record<string, Values>> }[]>;
  create(values: Values, options?: Shaping & WriteOptions): Promise<One<As>>;
  update(id: string, values: Values, options?: Shaping & WriteOptions): Promise<One<As>>;
  remove(id: string, options?: WriteOptions): Promise<void>;
  updateMany(query: BulkQuery, values: Values): Promise<{ count: number }>;
  removeMany(query: BulkQuery): Promise<{ count: number }>;
  items(id: string, name: string): Items<Values, One<As>>;
  addTo(id: string, name: string, ids: readonly Member[], options?: WriteOptions): Promise<void>;
  removeFrom(id: string, name: string, ids: readonly Member[], options?: WriteOptions): Promise<void>;
  watch(query?: UntypedQuery): AsyncIterable<Many<As>>;
  watch(id: string, query?: Shaping & CallOptions): AsyncIterable<One<As>>;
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

export type UntypedClient<As extends Form = 'linked'> = Readonly<Record<string, UntypedResourceClient<As>>> & {
  $batch(
    record: (batch: UntypedBatch) => readonly object[] | void,
    options?: WriteOptions,
  ): Promise<(One<As> | undefined)[]>;
};
