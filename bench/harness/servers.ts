import type { Document } from '../data/documents';
import type { Store } from '../data/seed';
import type { Controls, Setup } from '../servers/contract';
import { buildRelease, RELEASE, ROOT } from './build';
import { type Child, startChild } from './child';
import { type Dialect, jsonApi, type Request } from './dialects';
import { feathers, payload } from './nested-dialects';

export interface Program {
  /** Its name in servers/. */
  file: string;
  /** Loads the release in place of this checkout. */
  isRelease?: boolean;
  /** Leaves out the id of a related row that the caller may not see. */
  checksLinkage?: boolean;
  dialect?: Dialect;
  heapMb?: number;
  settings?: Setup['settings'];
}

/** The servers that do the five jobs. */
export const COMPARED = {
  hand: { label: 'hand-written route', file: 'hand' },
  control: { label: 'hand-written route, a second copy', file: 'hand' },
  'ours-stored': { label: 'jsonapify-ts, stored linkage', file: 'ours-stored' },
  'release-stored': { label: 'the release, stored linkage', file: 'ours-stored', isRelease: true },
  'hand-checked': { label: 'hand-written route that checks linkage', file: 'hand-checked', checksLinkage: true },
  ours: { label: 'jsonapify-ts', file: 'ours', checksLinkage: true },
  release: { label: 'the release', file: 'ours', checksLinkage: true, isRelease: true },
  'ours-router': { label: 'jsonapify-ts through router()', file: 'ours-router', checksLinkage: true },
  feathers: { label: 'Feathers', file: 'feathers', dialect: feathers },
  payload: { label: 'Payload', file: 'payload', dialect: payload },
} satisfies Record<string, Program & { label: string }>;

export type ServerName = keyof typeof COMPARED;

export interface Server extends Child<Controls> {
  name: string;
  origin: string;
  dialect: Dialect;
  checksLinkage: boolean;
  store: Store;
}

export async function startServer(program: Program, store: Store, name = program.file): Promise<Server> {
  const { file, isRelease, checksLinkage = false, dialect = jsonApi, heapMb, settings = {} } = program;
  if (isRelease) buildRelease();
  const nodeOptions = heapMb ? [`--max-old-space-size=${heapMb}`] : [];
  const child = startChild<Controls>('servers/main.js', nodeOptions, isRelease ? RELEASE : ROOT);
  const { uri, db, application } = store;
  const port = await child.call('listen', file, { uri, dbName: db.databaseName, application, settings });
  return { ...child, name, origin: `http://127.0.0.1:${port}`, dialect, checksLinkage, store };
}

export function send(server: Server, { path, headers, ...init }: Request): Promise<Response> {
  // Uncompressed, as under load.
  const identity = { ...headers, 'accept-encoding': 'identity' };
  return fetch(server.origin + path, { ...init, headers: identity, signal: AbortSignal.timeout(30_000) });
}

/** The answer as JSON:API, or nothing for a 204. Throws unless it is a success. */
export async function fetchDocument(server: Server, request: Request): Promise<Document | undefined> {
  const response = await send(server, request);
  const text = await response.text();
  if (!response.ok) {
    throw new Error(
      `${server.name} answered ${response.status} to ${request.method} ${request.path}: ${text.slice(0, 1000)}`,
    );
  }
  return response.status === 204 ? undefined : server.dialect.toDocument(JSON.parse(text));
}
