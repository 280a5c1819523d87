// The parts that the docs use of packages that ship no types.
declare module 'mongoose-delete' {
  import type { Schema } from 'mongoose';

  export default function plugin(schema: Schema, options: { overrideMethods?: boolean; deletedAt?: boolean }): void;
}

declare module 'restify' {
  import type { IncomingMessage, ServerResponse } from 'node:http';

  type Handler = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;
  type ErrorListener = (req: IncomingMessage, res: ServerResponse, error: Error, done: () => void) => void;

  export function createServer(): {
    get(path: string, ...handlers: Handler[]): void;
    pre(...handlers: Handler[]): void;
    on(event: 'restifyError', listener: ErrorListener): void;
  };
}

declare module 'devour-client' {
  export default class Devour {
    constructor(options: { apiUrl: string; pluralize?: false; logger?: boolean });
    define(model: string, fields: object, options?: { readOnly?: string[] }): void;
  }
}
