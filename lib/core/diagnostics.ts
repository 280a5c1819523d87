import { channel } from 'node:diagnostics_channel';
import type { ApiRequest } from '../declare/request';
import type { QueryPlan } from '../query/plan';
import type { DatabaseCommand } from '../store/db-context';
import type { Operation } from './routes';

/** What the diagnostics channel `jsonapify-ts:request` publishes as each request ends. */
export interface RequestReport {
  readonly req: ApiRequest;
  readonly operation: Operation;
  /** The pattern of its path, such as `/api/books/:id`. Undefined where a host does not tell it. */
  readonly route?: string | undefined;
  /** The type that its URL is about. A batch has none. */
  readonly type?: string | undefined;
  readonly actionName?: string | undefined;
  /** Undefined when the request was refused before it had one. */
  readonly plan: QueryPlan | undefined;
  readonly commands: readonly DatabaseCommand[];
  /** Undefined when the client left first. */
  readonly status: number | undefined;
  readonly error: unknown;
  readonly durationMs: number;
}

export const requests = channel('jsonapify-ts:request');
