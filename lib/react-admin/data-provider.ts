import type { ClientOptions } from '../client/connection';
import { createClient } from '../client/create-client';
import { mapValues } from '../client/members';
import type { ClientSchema } from '../client/schema-types';
import type { UntypedBatchWrites, UntypedResourceClient } from '../client/untyped';
import { rethrow } from './failures';
import { inLists, queryOf } from './filters';
import { changesIn, recordOf } from './records';
import type { DataProvider, Id, Listed, ListParams, Values } from './types';

/** The server's default `maxPageSize`. An export asks for more, which then takes several requests. */
const LARGEST_PAGE = 100;

type Params<Method extends Exclude<keyof DataProvider, 'supportAbortSignal'>> = Parameters<DataProvider[Method]>[1];

/** Makes the data provider of a react-admin application. Its resources are named by their types. */
export function dataProvider(schema: ClientSchema, options: ClientOptions): DataProvider {
  const client = createClient<ClientSchema>(schema, { ...options, results: 'plain' });
  const api = (type: string): UntypedResourceClient<'plain'> => {
    if (Object.hasOwn(schema.resources, type)) return client[type] as UntypedResourceClient<'plain'>;
    throw new TypeError(`The API has no type "${type}". Name each <Resource> by its type.`);
  };
  const one = ({ data, etag }: { data: Values; etag?: string }): { data: Values } => ({
    data: recordOf(schema, data, etag),
  });

  async function list(
    type: string,
    { pagination, sort, filter, meta, signal }: ListParams,
    also?: Values[],
  ): Promise<Listed<Values>> {
    const { page = 1, perPage = LARGEST_PAGE } = pagination ?? {};
    const query = {
      ...queryOf(filter, also),
      sort: sort && [`${sort.order === 'DESC' ? '-' : ''}${sort.field}`],
      trash: meta?.trash,
      signal,
    };
    const data: Values[] = [];
    for (;;) {
      const limit = Math.min(perPage - data.length, LARGEST_PAGE);
      const offset = (page - 1) * perPage + data.length;
      const found = await api(type).list({
        ...query,
        page: limit === perPage ? { number: page, size: limit } : { offset, limit },
      });
      data.push(...found.data.map((resource) => recordOf(schema, resource)));
      const hasNextPage = Boolean(found.links.next);
      if (hasNextPage && found.data.length > 0 && data.length < perPage) continue;
      const { total } = found.meta;
      return total === undefined ? { data, pageInfo: { hasNextPage, hasPreviousPage: page > 1 } } : { data, total };
    }
  }

  async function inOneBatch(
    type: string,
    given: Id[],
    write: (writes: UntypedBatchWrites, id: string) => void,
  ): Promise<{ data: string[] }> {
    api(type);
    const ids = given.map(String);
    await client.$batch((batch) => ids.forEach((id) => write(batch[type] as UntypedBatchWrites, id)));
    return { data: ids };
  }

  const methods: Record<string, (type: string, params: never) => Promise<unknown>> = {
    getList: (type, params: ListParams) => list(type, params),
    getManyReference: (type, { target, id, ...params }: Params<'getManyReference'>) =>
      list(type, params, [{ [target]: String(id) }]),
    getOne: async (type, { id, meta, signal }: Params<'getOne'>) =>
      one(await api(type).read(String(id), { trash: meta?.trash, signal })),
    async getMany(type, { ids, meta, signal }: Params<'getMany'>) {
      const pages = await Promise.all(
        inLists(ids.map(String)).map((some) => list(type, { filter: { id: some }, meta, signal })),
      );
      return { data: pages.flatMap(({ data }) => data) };
    },
    create: async (type, { data }: Params<'create'>) => one(await api(type).create(changesIn(data))),
    async update(type, { id, data, previousData }: Params<'update'>) {
      const { type: ownType = type, meta } = { ...previousData, ...data } as {
        type?: string;
        meta?: { etag?: string };
      };
      return one(await api(ownType).update(String(id), changesIn(data, previousData), { ifMatch: meta?.etag }));
    },
    updateMany: (type, { ids, data }: Params<'updateMany'>) =>
      inOneBatch(type, ids, (writes, id) => writes.update(id, changesIn(data))),
    async delete(type, { id, previousData }: Params<'delete'>) {
      await api(type).remove(String(id));
      return { data: previousData ?? { id } };
    },
    deleteMany: (type, { ids }: Params<'deleteMany'>) => inOneBatch(type, ids, (writes, id) => writes.remove(id)),
  };
  const guarded = mapValues(methods, (method) => (type: string, params: never) => method(type, params).catch(rethrow));
  return { ...guarded, supportAbortSignal: true } as unknown as DataProvider;
}
