// Edits of one element of an array of subdocuments, sent as a JSON Patch.
import type { WriteOptions } from './connection';
import { isObject, type Members } from './members';

/** With no `before`, the place is the end of the array. */
export interface Place extends WriteOptions {
  /** The `_id` of the element to go in front of. */
  before?: string | undefined;
}

/** The elements of one array. Each call resolves to the resource that holds it. */
export interface Items<Element, Owner> {
  add(values: Element, options?: Place): Promise<Owner>;
  /** Changes only the members that it names. */
  update(itemId: string, values: Partial<Element>, options?: WriteOptions): Promise<Owner>;
  remove(itemId: string, options?: WriteOptions): Promise<Owner>;
  move(itemId: string, options?: Place): Promise<Owner>;
}

const token = (name: string): string => `/${name.replace(/~/g, '~0').replace(/\//g, '~1')}`;

export function itemsOf<Owner>(
  name: string,
  patch: (operations: object[], options: WriteOptions | undefined) => Promise<Owner>,
): Items<Readonly<Members>, Owner> {
  const list = `/attributes${name.split('.').map(token).join('')}`;
  const element = (id: unknown): string => {
    if (typeof id === 'string' || typeof id === 'number') return list + token(`@${id}`);
    throw new TypeError(`Name an element by its _id, but this is ${JSON.stringify(id)}.`);
  };
  const placeOf = (before: unknown): string => (before === undefined ? `${list}/-` : element(before));
  return {
    add: async (value, { before, ...options } = {}) => patch([{ op: 'add', path: placeOf(before), value }], options),
    async update(id, values, options) {
      if (!isObject(values)) throw new TypeError('The values to write are an object, such as { done: true }.');
      const path = element(id);
      const named = Object.entries(values).filter(([, value]) => value !== undefined);
      const operations = named.map(([member, value]) => ({ op: 'add', path: path + token(member), value }));
      // A move to its own place changes nothing, but still fails for an element that has gone.
      return patch(named.length > 0 ? operations : [{ op: 'move', from: path, path }], options);
    },
    remove: async (id, options) => patch([{ op: 'remove', path: element(id) }], options),
    move: async (id, { before, ...options } = {}) =>
      patch([{ op: 'move', from: element(id), path: placeOf(before) }], options),
  };
}
