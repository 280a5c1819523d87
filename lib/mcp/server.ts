import { McpServer, type CallToolResult } from '@modelcontextprotocol/server';
import { DocumentError } from '../client/document-error';
import { report, toApiError } from '../core/failures';
import type { MiddlewareOptions } from '../core/options';
import { BOOLEAN, checkOptions, isTextList, type Check } from '../declare/option-checks';
import type { ApiRequest } from '../declare/request';
import { routerOptions, type Router } from '../http/router';
import { Runtime } from '../schema/registry';
import type { CompiledRegistry, ResourceType } from '../schema/resource-type';
import { didYouMean } from '../util/names';
import { Agent } from './agent';
import { TOOLS, type Arguments } from './tools';

/** The options of `createMcpServer`. */
export interface McpOptions {
  /** Adds the tools `create`, `update`, `remove` and `run_action`. */
  writes?: boolean;
  /** The types to offer, with their subtypes. All by default. */
  types?: readonly string[];
}

const TYPES: Check = [isTextList, 'a list of type names'];

function offeredTypes({ byType }: CompiledRegistry, names: readonly string[] | undefined): Map<string, ResourceType> {
  const unknown = names?.find((name) => !byType.has(name));
  if (unknown !== undefined)
    throw new TypeError(
      `"types" of createMcpServer() names "${unknown}", which is no type.${didYouMean(unknown, byType.keys())}`,
    );
  return new Map([...byType].filter(([name, { root }]) => !names || names.includes(name) || names.includes(root.type)));
}

const asText = (text: string): CallToolResult['content'] => [{ type: 'text', text }];

/** As over HTTP, the message of an unexpected failure goes to `onError` and not to the caller. */
function refusal(error: unknown, { onError }: MiddlewareOptions, req: object): CallToolResult {
  if (error instanceof DocumentError && 'expose' in error)
    return { isError: true, content: asText(error.errors.map(({ detail }) => detail).join('\n')) };
  const { status, detail } = toApiError(error);
  if (status >= 500) report(onError, error, req as ApiRequest);
  return { isError: true, content: asText(detail) };
}

/** Makes an MCP server that acts as one caller of a router. Make one for each request. */
export function createMcpServer(api: Router, req: object, options: McpOptions = {}): McpServer {
  const shared = routerOptions.get(api);
  if (!shared || typeof req !== 'object' || req === null)
    throw new TypeError('createMcpServer() takes a router, and then the request of a caller.');
  checkOptions(options, { writes: BOOLEAN, types: TYPES }, 'createMcpServer()');
  const { writes = false, types } = options;
  const agent = new Agent(api, shared, req, offeredTypes((shared.registry ?? Runtime).compiled, types), writes);
  const server = new McpServer({ name: 'jsonapify-ts', version: '1' });
  for (const [name, tool] of Object.entries(TOOLS)) {
    if (!writes && !tool.annotations.readOnlyHint) continue;
    server.registerTool(name, tool, (given: Arguments) =>
      agent[name as keyof typeof TOOLS](given).then(
        (result) => ({ content: asText(JSON.stringify(result)) }),
        (error: unknown) => refusal(error, shared, req),
      ),
    );
  }
  return server;
}
