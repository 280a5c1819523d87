import { identifierOf, linkageOf, resourceObject } from './bodies';
import { MEDIA_TYPE, type Connection, type WriteOptions } from './connection';
import { isArray, mapValues, type Members } from './members';
import type { ClientSchema } from './schema-types';
import type { UntypedBatch, UntypedBatchWrites } from './untyped';

const ATOMIC_MEDIA_TYPE = `${MEDIA_TYPE};ext="https://jsonapi.org/ext/atomic"`;

/** Sends the writes that `record` makes as one batch, and gives the documents of those that it returns. */
export async function sendBatch(
  connection: Connection,
  { resources }: ClientSchema,
  record: (batch: UntypedBatch) => unknown,
  options?: WriteOptions,
): Promise<(Members | undefined)[]> {
  const operations: Members[] = [];
  const places = new Map<unknown, number>();
  const add = <Handle>(operation: Members, handle: Handle): Handle => {
    places.set(handle, operations.push(operation) - 1);
    return handle;
  };
  const batch = mapValues(resources, (data, type): UntypedBatchWrites => {
    const changeMembers =
      (op: string): UntypedBatchWrites['addTo'] =>
      (id, relationship, ids) =>
        add({ op, ref: { ...identifierOf(type, id), relationship }, ...linkageOf(data, relationship, ids) }, {});
    return {
      create(values) {
        const lid = String(operations.length);
        const resource = resourceObject(type, data, values);
        return add({ op: 'add', data: { ...resource, lid } }, { type: resource.type as string, lid });
      },
      update(id, values) {
        // The values may name a subtype.
        const resource = resourceObject(type, data, values);
        return add({ op: 'update', data: { ...resource, ...identifierOf(resource.type as string, id) } }, {});
      },
      remove: (id) => add({ op: 'remove', ref: identifierOf(type, id) }, {}),
      addTo: changeMembers('add'),
      removeFrom: changeMembers('remove'),
    };
  });
  const wanted = record(batch) ?? [];
  // An async function would record some of its writes too late.
  if (!isArray(wanted) || !wanted.every((handle) => places.has(handle)))
    throw new TypeError('The function of $batch is not async, and returns an array of its writes or nothing.');
  if (operations.length === 0) return [];
  const body = { 'atomic:operations': operations };
  const { document } = await connection.send('POST', '/operations', options, body, ATOMIC_MEDIA_TYPE);
  const results = (document?.['atomic:results'] ?? []) as Members[];
  return wanted.map((handle) => {
    const result = results[places.get(handle) as number];
    return result?.data ? result : undefined;
  });
}
