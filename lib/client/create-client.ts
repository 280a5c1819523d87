import { sendBatch } from './batch';
import { linkageOf, resourceObject } from './bodies';
import type { Client } from './client-types';
import { Connection, JSON_PATCH, type ClientOptions, type Received, type WriteOptions } from './connection';
import { itemsOf } from './items';
import { isObject, mapValues, type Members } from './members';
import { linkedResult, plainResult, type ResultForm } from './results';
import type { ClientSchema, ResourceData } from './schema-types';
import type { Link, Resource } from './types';
import type { UntypedBatch, UntypedQuery, UntypedResourceClient } from './untyped';
import { queryString, segment } from './urls';
import { watchDocuments } from './watch';

/** Only the query of a page link is followed, so the caller's headers go nowhere but to the client's own URL. */
function nextQuery(link: Link | undefined): string | undefined {
  const href = typeof link === 'string' ? link : link?.href;
  return href?.slice(href.indexOf('?'));
}

type Options = WriteOptions & Pick<UntypedQuery, 'include'>;

function resourceClient(
  connection: Connection,
  resultOf: ResultForm,
  type: string,
  data: ResourceData,
): UntypedResourceClient {
  const collection = segment(data.path);
  const urlOf = (id: unknown): string => collection + segment(id);
  const call = async <Result>(method: string, path: string, options?: Options, body?: object): Promise<Result> =>
    resultOf(await connection.send(method, path, options, body), options?.include);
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
      return resultOf({ document, etag }, (options as Options | undefined)?.include);
    };
  };
  // Every method is async, so that bad input rejects and never throws.
  return {
    list: (query) => call('GET', collection, query),
    async *all(query = {}) {
      for (let search: string | undefined = queryString(query); search !== undefined;) {
        const received = await connection.send('GET', collection + search, { signal: query.signal });
        const page = resultOf<Resource[] | { data: Resource[] }>(received, query.include);
        yield* 'data' in page ? page.data : page;
        search = nextQuery((received.document?.links as Record<string, Link> | undefined)?.next);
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
        yield resultOf<never>({ document, etag: undefined }, query.include);
    },
    actions: mapValues(data.actions ?? {}, actionOf),
  };
}

/** Makes a client whose calls give `{ data, meta, links, etag }`, as plain JSON. */
export function createClient<Schema extends ClientSchema>(
  schema: Schema,
  options: ClientOptions & { results: 'plain' },
): Client<Schema, 'plain'>;
/** Makes a client for the API that `schema` was generated from. */
export function createClient<Schema extends ClientSchema>(
  schema: Schema,
  options: ClientOptions & { results?: undefined },
): Client<Schema>;
export function createClient(schema: ClientSchema, options: ClientOptions & { results?: unknown }): unknown {
  if (!isObject(schema?.resources))
    throw new TypeError('createClient takes the schema that "jsonapify-ts client" generates.');
  const connection = new Connection(options);
  if (options.results !== undefined && options.results !== 'plain')
    throw new TypeError(`The option "results" is 'plain', or is left out.`);
  const resultOf = options.results ? plainResult : linkedResult;
  return {
    ...mapValues(schema.resources, (data, type) => resourceClient(connection, resultOf, type, data)),
    $batch: async (record: (batch: UntypedBatch) => unknown, batchOptions?: WriteOptions) =>
      (await sendBatch(connection, schema, record, batchOptions)).map(
        (document) => document && resultOf({ document, etag: undefined }),
      ),
  };
}
