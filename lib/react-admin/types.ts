// The part of react-admin's contract that the provider needs. It is written out, so that nothing of react-admin is imported.

export type Id = string | number;
export type Values = Record<string, unknown>;

export interface Identified {
  id: Id;
}

export interface ReadParams {
  /** `trash` reads the rows that are soft-deleted. */
  meta?: { trash?: 'only' | 'with' };
  signal?: AbortSignal;
}

export interface ListParams extends ReadParams {
  pagination?: { page: number; perPage: number };
  sort?: { field: string; order: 'ASC' | 'DESC' };
  filter?: Values;
}

export interface Listed<Item> {
  data: Item[];
  total?: number;
  pageInfo?: { hasNextPage: boolean; hasPreviousPage: boolean };
}

type Flat = Identified & Values;

/** A data provider of react-admin. */
export interface DataProvider {
  supportAbortSignal: true;
  getList<Item extends Identified = Flat>(type: string, params: ListParams): Promise<Listed<Item>>;
  getOne<Item extends Identified = Flat>(type: string, params: ReadParams & { id: Id }): Promise<{ data: Item }>;
  getMany<Item extends Identified = Flat>(type: string, params: ReadParams & { ids: Id[] }): Promise<{ data: Item[] }>;
  getManyReference<Item extends Identified = Flat>(
    type: string,
    params: ListParams & { target: string; id: Id },
  ): Promise<Listed<Item>>;
  create<Item extends Identified = Flat>(type: string, params: { data: object }): Promise<{ data: Item }>;
  update<Item extends Identified = Flat>(
    type: string,
    params: { id: Id; data: object; previousData?: object },
  ): Promise<{ data: Item }>;
  updateMany(type: string, params: { ids: Id[]; data: object }): Promise<{ data: string[] }>;
  delete<Item extends Identified = Flat>(
    type: string,
    params: { id: Id; previousData?: object },
  ): Promise<{ data: Item }>;
  deleteMany(type: string, params: { ids: Id[] }): Promise<{ data: string[] }>;
}
