import type { RequestListener } from 'node:http';

export const MEDIA_TYPE = 'application/vnd.api+json';

/** Stands in for a login: the application with rules takes the caller's tenant from this header. */
export const TENANT_HEADER = 'x-tenant';

/** `rules` has a tenant scope, soft deletes and timestamps. `plain` has none of them. */
export type Application = 'rules' | 'plain';

export interface Setup {
  uri: string;
  dbName: string;
  application: Application;
  /** For the servers that come in several forms. */
  settings: { bulk?: boolean; narrow?: boolean; types?: number };
}

/** What each server's file exports as `start`. */
export type Start = (setup: Setup) => Promise<RequestListener>;

export interface Memory {
  rss: number;
  peakRss: number;
  /** The JavaScript heap and the buffers outside it, after a full collection. */
  retained: number;
}

/** What the harness can ask of a server's process. */
export interface Controls {
  listen(file: string, setup: Setup): Promise<number>;
  cpuMicroseconds(): number;
  memory(): Memory;
  startAllocations(): void;
  /** The bytes allocated on the heap since `startAllocations`. */
  stopAllocations(): number;
  startProfile(): Promise<void>;
  stopProfile(path: string): Promise<void>;
}
