// The ways in. Each sends the same writes in its own form.
import { inspect } from 'node:util';
import { compare } from 'fast-json-patch';
import { clientOf } from '../../support/http';
import { kindOf, referencesOf, typeOf } from './declaration';
import type { Write } from './model/model';
import type { View } from './model/view';
import { copy, same, without } from './plain';

export interface Answer {
  status: number;
  /** All that the caller received. */
  text: string;
  etag?: string;
  /** The resource that the answer shows, as a JSON:API resource object or as the client gives it. */
  resource?: any;
  included?: any[];
  /** How many rows a bulk write matched. */
  count?: number;
}

/** `http` and `api` lead to the application, and `view` is what the caller saw before the write. */
interface Sending {
  http;
  api;
  view: View;
  headers: Record<string, string>;
  query: string;
}

interface Way {
  fits(write: Write, view: View): boolean;
  send(writes: Write[], sending: Sending): Promise<Answer>;
}

/** The values of a write, with identifiers in place of related ids. */
function membersOf({ type, values = {} }: Write, { declaration, rows, user }: View) {
  const identifier = (kind, id) => {
    const found = rows.filter((row) => row.kind === kind && row._id === id);
    return { type: typeOf(found.find(({ org }) => org === user.org) ?? { kind }), id };
  };
  const linkage = {};
  for (const { name, kind, isMany } of referencesOf(declaration, type)) {
    const value = values[name];
    if (name in values)
      linkage[name] = isMany ? value.map((id) => identifier(kind, id)) : value && identifier(kind, value);
  }
  return { attributes: copy(without(values, ...Object.keys(linkage))), linkage };
}

function resourceOf(write: Write, view: View) {
  const { attributes, linkage } = membersOf(write, view);
  const relationships = Object.fromEntries(Object.entries(linkage).map(([name, data]) => [name, { data }]));
  return { type: write.type, id: write.id, attributes, relationships };
}

const MEMBER_METHODS = { update: 'PATCH', addMembers: 'POST', removeMembers: 'DELETE' };
const isMembers = ({ op }: Write) => op === 'addMembers' || op === 'removeMembers';
const isVisibleUpdate = ({ op, type, id }: Write, view: View) =>
  op === 'update' ? view.readable(kindOf(type), id) : undefined;

function relationshipRequest(write: Write, view: View) {
  const [[name, data]] = Object.entries(membersOf(write, view).linkage);
  return [MEMBER_METHODS[write.op], `/${write.type}/${write.id}/relationships/${name}`, { data }];
}

function bulkRequest(write: Write, view: View) {
  const { op, type, where, maxRows } = write;
  const url = `/${type}?filter=${where!.field}=in=(${where!.oneOf})${maxRows ? `&maxRows=${maxRows}` : ''}`;
  return op === 'removeMany' ? ['DELETE', url, undefined] : ['PATCH', url, { data: resourceOf(write, view) }];
}

function usualRequest(write: Write, view: View, query: string) {
  const { op, type, id, name, values } = write;
  // A subtype is also served under the URL of its base.
  const url = `/${op === 'update' ? kindOf(type) : type}/${id}`;
  if (isMembers(write)) return relationshipRequest(write, view);
  if (write.where) return bulkRequest(write, view);
  if (op === 'create') return ['POST', `/${type}${query}`, { data: resourceOf(write, view) }];
  if (op === 'update') return ['PATCH', url + query, { data: resourceOf(write, view) }];
  if (op === 'remove') return ['DELETE', url, undefined];
  return ['POST', `${url}/actions/${name ?? op}${query}`, values && { meta: values }];
}

async function request(client, { view, headers }: Sending, [method, url, body]: any[], more = {}): Promise<Answer> {
  const response = await client.send(method, url, body, { ...headers, ...more, 'X-User': view.user.id });
  return answerOf(response, url.includes('/relationships/') ? undefined : response.body?.data);
}

const answerOf = ({ status, headers, text, body }, resource): Answer => ({
  status,
  text: `${text} ${headers.location ?? ''}`,
  etag: headers.etag,
  resource,
  included: body?.included,
  count: body?.meta?.count,
});

const linesByIndex = (shown, lines) => compare({ attributes: { lines: shown } }, { attributes: { lines } });

function linesById(shown, lines) {
  const at = ({ _id }) => `/attributes/lines/${_id ? `@${_id}` : '-'}`;
  const old = (line) => shown.find(({ _id }) => _id === line._id);
  const [kept, added] = [lines.filter(old), lines.filter((line) => !old(line))];
  const dropped = shown.filter(({ _id }) => kept.every((line) => line._id !== _id));
  const isReordered = kept.some(
    (line, index) => index > 0 && shown.indexOf(old(line)) < shown.indexOf(old(kept[index - 1])),
  );
  return [
    ...dropped.map((line) => ({ op: 'remove', path: at(line) })),
    ...kept
      .filter((line) => !same(line, old(line)))
      .map((line) => ({ op: 'replace', path: at(line), value: without(line, '_id') })),
    ...(isReordered ? kept.map((line) => ({ op: 'move', from: at(line), path: '/attributes/lines/-' })) : []),
    ...added.map((line) => ({ op: 'add', path: at(line), value: line })),
  ];
}

/** Changes the lines element by element, and replaces everything else. */
function patchOf(write: Write, view: View, editLines: (shown, lines) => object[] = linesByIndex) {
  const { attributes, linkage } = membersOf(write, view);
  const row = view.readable(kindOf(write.type), write.id);
  const edit = ([name, value]) =>
    name === 'lines' && row
      ? editLines(copy(view.show(row).lines), value)
      : { op: 'add', path: `/attributes/${name}`, value };
  const link = ([name, value]) => ({ op: 'replace', path: `/relationships/${name}/data`, value });
  return [...Object.entries(attributes).flatMap(edit), ...Object.entries(linkage).map(link)];
}

function operationOf(write: Write, view: View) {
  const { op, type, id, name } = write;
  if (op === 'remove') return { op, ref: { type, id } };
  if (!isMembers(write)) return { op: op === 'create' ? 'add' : op, data: resourceOf(write, view) };
  const data = membersOf(write, view).linkage[name!];
  return { op: op === 'addMembers' ? 'add' : 'remove', ref: { type, id, relationship: name }, data };
}

function callClient(client, write: Write, view: View, options) {
  const { op, id, name, values } = write;
  const { attributes, linkage } = membersOf(write, view);
  if (write.where) {
    const rows = copy({
      filter: { [write.where.field]: { in: write.where.oneOf } },
      maxRows: write.maxRows,
      ...options,
    });
    return op === 'removeMany' ? client.removeMany(rows) : client.updateMany(rows, { ...attributes, ...linkage });
  }
  if (op === 'create') return client.create({ ...(id && { id }), ...attributes, ...linkage }, options);
  if (op === 'update') return client.update(id, { ...attributes, ...linkage }, options);
  if (op === 'remove') return client.remove(id, options);
  if (isMembers(write)) return client[op === 'addMembers' ? 'addTo' : 'removeFrom'](id, name, linkage[name!], options);
  return client.actions[name ?? op](id, values, options);
}

export const WAYS: Record<string, Way> = {
  router: {
    fits: () => true,
    send: ([write], sending) => request(sending.http, sending, usualRequest(write, sending.view, sending.query)),
  },
  'relationship URL': {
    fits(write, view) {
      const { attributes, linkage } = membersOf(write, view);
      return write.op === 'update' && Object.keys(attributes).length === 0 && Object.keys(linkage).length === 1;
    },
    send: ([write], sending) => request(sending.http, sending, relationshipRequest(write, sending.view)),
  },
  'JSON Patch': {
    fits: ({ op }) => op === 'update',
    send([write], sending) {
      const patch = ['PATCH', `/${write.type}/${write.id}${sending.query}`, patchOf(write, sending.view)];
      return request(sending.http, sending, patch, { 'Content-Type': 'application/json-patch+json' });
    },
  },
  'JSON Patch by element id': {
    fits: (write, view) => Boolean(write.values?.lines && isVisibleUpdate(write, view)?.lines?.every(({ _id }) => _id)),
    send([write], sending) {
      const patch = ['PATCH', `/${write.type}/${write.id}${sending.query}`, patchOf(write, sending.view, linesById)];
      return request(sending.http, sending, patch, { 'Content-Type': 'application/json-patch+json' });
    },
  },
  modify: {
    fits: ({ op }) => op === 'update',
    send([write], sending) {
      const url = `/modify/${write.type}/${write.id}${sending.query}`;
      return request(sending.http, sending, ['PATCH', url, { data: patchOf(write, sending.view) }]);
    },
  },
  assign: {
    fits: (write, view) =>
      isVisibleUpdate(write, view) ||
      (write.op === 'create' && !write.id && view.rows.every(({ name }) => name !== write.values.name)),
    send([write], sending) {
      const { type, id, values } = write;
      const url = id ? `/assign/${type}/${id}` : `/assign-by-name/${type}/${values.name}`;
      return request(sending.http, sending, ['PUT', url + sending.query, { data: resourceOf(write, sending.view) }]);
    },
  },
  batch: {
    fits: ({ op }) => ['create', 'update', 'addMembers', 'removeMembers', 'remove'].includes(op),
    async send(writes, { http, view, headers }) {
      const operations = writes.map((write) => operationOf(write, view));
      const response = await http.batch(operations, { ...headers, 'X-User': view.user.id });
      return answerOf(response, response.body?.['atomic:results']?.at(-1).data);
    },
  },
  'api.fetch': {
    fits: () => true,
    send([write], sending) {
      const { api, view, query } = sending;
      const transport: any = async (origin, method, url, headers, body) => {
        const response = await api.fetch(new Request(origin + url, { method, headers, body }), { user: view.user });
        return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
      };
      const client = clientOf(() => 'http://localhost', transport);
      return request(client, sending, usualRequest(write, view, query));
    },
  },
  'api.as': {
    fits: () => true,
    async send([write], { api, view, headers }) {
      const options = copy({ ifMatch: headers['If-Match'], idempotencyKey: headers['Idempotency-Key'] });
      try {
        const resource = await callClient(api.as({ user: view.user })[write.type], write, view, options);
        const text = inspect(resource, { depth: null, showHidden: true });
        if (write.where) return { status: 200, text, count: resource.count };
        // For an action that deleted its row, the client gives only the identifier.
        if (!resource || resource.top.meta?.deleted) return { status: 204, text };
        return { status: 200, text, etag: resource.top.etag, resource };
      } catch (error: any) {
        if (!error.errors) throw error;
        return { status: error.status, text: JSON.stringify([error.message, error.errors]) };
      }
    },
  },
};
