import { sendBatch } from './batch';
import { linkageOf, resourceObject } from './bodies';
import type { Client } from './client-types';
import { Connection, JSON_PATCH, type ClientOptions, type Received, type WriteOptions } from './connection';
import { consume } from './consume';
import { itemsOf } from './items';
import { isObject, mapValues, type Members } from './members';
import type { ClientSchema, ResourceData } from './schema-types';
import type { Collection, Link } from './types';
import type { UntypedBatch, UntypedQuery, UntypedResourceClient } from './untyped';
import { queryString, segment } from './urls';
import { watchDocuments } from './watch';

function resultOf<Result>({ document, etag }: Received): Result {
  const result = consume<{ top: object } | null>({ meta: {}, ...document });
  if (result && etag) Object.assign(result.top, { etag });
  return result as Result;
}

/** Only the query of a page link is followed, so the caller's headers go nowhere but to the client's own URL. */
function nextQuery(link: Link | undefined): string | undefined {
  const href = typeof link === 'string' ? link : link?.href;
  return href?.slice(href.indexOf('?'));
}

function resourceClient(connection: Connection, type: string, data: ResourceData): UntypedResourceClient {
  const collection = segment(data.path);
  const urlOf = (id: unknown): string => collection + segment(id);
  const call = async <Result>(method: string, path: string, options?: WriteOptions, body?: object): Promise<Result> =>
    resultOf(await connection.send(method, path, options, body));
  const changeMembers =
    (method: string): UntypedResourceClient['addTo'] =>
    async (id, name, ids, options) => {
      await connection.send(method, `${urlOf(id)}/relationships${segment(name)}`, options, linkageOf(data, name, ids));
    };
  const writeMany = async (method: string, query: WriteOptions, body?: object): Promise<{ count: number }> => {
    const { document } = await connection.send(method, collection, query, body);
    return { count: (document?.meta as { count: number }).count };
  };
  const actionOf = (on: string, name: string): UntypedResourceClient['actions'][string] => {
    const post = (url: string, meta: unknown, options: unknown): Promise<Received> =>
      connection.send('POST', `${url}/actions${segment(name)}`, options as WriteOptions, { meta: meta ?? {} });
    if (on === 'collection') return async (input, options) => (await post(collection, input, options)).document?.meta;
    return async (id, input, options) => {
      // An action that deletes its resource gives no document.
      const { document = { data: { type, id }, meta: { deleted: true } }, etag } = await post(
        urlOf(id),
        input,
        options,
      );
      return resultOf({ document, etag });
    };
  };
  // Every method is async, so that bad input rejects and never throws.
  return {
    list: (query) => call('GET', collection, query),
    async *all(query = {}) {
      for (let search: string | undefined = queryString(query); search !== undefined;) {
        const page: Collection = await call('GET', collection + search, { signal: query.signal });
        yield* page;
        search = nextQuery(page.top.links?.next);
      }
    },
    read: async (id, query) => call('GET', urlOf(id), query),
    related: async (id, name, query) => call('GET', urlOf(id) + segment(name), query),
    async groups(query) {
      const { document } = await connection.send('GET', collection, {
        ...query,
        groupBy: query.groupBy ?? [],
      } as object);
      return (document?.meta as Members).groups as never;
    },
    create: async (values, options) => call('POST', collection, options, { data: resourceObject(type, data, values) }),
    update: async (id, values, options) =>
      call('PATCH', urlOf(id), options, { data: { ...resourceObject(type, data, values), id } }),
    remove: async (id, options) => void (await connection.send('DELETE', urlOf(id), options)),
    updateMany: async (query, values) => writeMany('PATCH', query, { data: resourceObject(type, data, values) }),
    removeMany: (query) => writeMany('DELETE', query),
    items: (id, name) =>
      itemsOf(name, async (patch, options) =>
        resultOf(await connection.send('PATCH', urlOf(id), options, patch, JSON_PATCH)),
      ),
    addTo: changeMembers('POST'),
    removeFrom: changeMembers('DELETE'),
    async *watch(...args: unknown[]) {
      const isList = args.length < 2 && (args[0] === undefined || isObject(args[0]));
      const query = (args[isList ? 0 : 1] ?? {}) as UntypedQuery;
      const path = (isList ? collection : urlOf(args[0])) + queryString(query);
      for await (const document of watchDocuments(connection, path, query.signal))
        yield resultOf<never>({ document, etag: undefined });
    },
    actions: mapValues(data.actions ?? {}, actionOf),
  };
}

/** Makes a client for the API that `schema` was generated from. */
export function createClient<Schema extends ClientSchema>(schema: Schema, options: ClientOptions): Client<Schema> {
  if (!isObject(schema?.resources))
    throw new TypeError('createClient takes the schema that "jsonapify-ts client" generates.');
  const connection = new Connection(options);
  return {
    ...mapValues(schema.resources, (data, type) => resourceClient(connection, type, data)),
    $batch: (record: (batch: UntypedBatch) => unknown, batchOptions?: WriteOptions) =>
      sendBatch(connection, schema, record, batchOptions),
  } as Client<Schema>;
}
