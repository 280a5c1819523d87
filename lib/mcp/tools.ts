// What each tool takes. None of it depends on the registry, so the list of tools has one size for any API.
import { fromJsonSchema, type StandardSchemaWithJSON, type ToolAnnotations } from '@modelcontextprotocol/server';

/** Every argument that some tool takes. */
export interface Arguments {
  type?: string;
  id?: string;
  filter?: string;
  search?: string;
  sort?: string[];
  include?: string[];
  fields?: Record<string, string[]>;
  page?: { size?: number; number?: number };
  groupBy?: string[];
  groupValues?: Record<string, string[]>;
  groupZone?: string;
  groupSort?: string[];
  groupLimit?: number;
  values?: Record<string, unknown>;
  ifMatch?: string;
  action?: string;
  input?: Record<string, unknown>;
}

const text = (description: string): object => ({ type: 'string', description });
const texts = (description?: string): object => ({ type: 'array', items: { type: 'string' }, description });
const textsByName = (description: string): object => ({ type: 'object', additionalProperties: texts(), description });
const INTEGER = { type: 'integer' };

const ARGUMENTS: Record<keyof Arguments, object> = {
  type: text('A type that describe lists.'),
  id: { type: 'string', pattern: '[^.]|^\\.{3}' },
  filter: text('RSQL, as in status==open;(size>3,tags=in=(a,b)). ";" is and, "," is or. Quote text with spaces.'),
  search: text('Words to find, on a type with search.'),
  sort: texts('Field names. "-" reverses one.'),
  include: texts('Relationships to expand, as in author.team.'),
  fields: textsByName('The fields to give, by type.'),
  page: { type: 'object', properties: { size: INTEGER, number: INTEGER }, additionalProperties: false },
  groupBy: texts('Field names. A date may end in :minute, :hour, :day, :week, :month or :year.'),
  groupValues: textsByName('By field: sum, avg, min or max.'),
  groupZone: text('Such as Europe/Oslo.'),
  groupSort: texts('Such as -count or price:sum.'),
  groupLimit: INTEGER,
  values: {
    type: 'object',
    description: 'Attributes and relationships by name. A relationship takes an id or {type, id}, or a list of those.',
  },
  ifMatch: text('The etag of an earlier result. The write fails if the resource has changed since.'),
  action: text('An action that describe lists.'),
  input: { type: 'object' },
};

export interface Tool {
  readonly description: string;
  readonly inputSchema: StandardSchemaWithJSON<Arguments, Arguments>;
  readonly annotations: ToolAnnotations;
}

function tool(
  description: string,
  required: (keyof Arguments)[],
  optional: (keyof Arguments)[],
  annotations: ToolAnnotations,
): Tool {
  const properties = Object.fromEntries([...required, ...optional].map((name) => [name, ARGUMENTS[name]]));
  const inputSchema = fromJsonSchema<Arguments>({ type: 'object', properties, required, additionalProperties: false });
  return { description, inputSchema, annotations };
}

const READS = { readOnlyHint: true, openWorldHint: false };
const writes = (destructiveHint: boolean, idempotentHint: boolean): ToolAnnotations => ({
  readOnlyHint: false,
  destructiveHint,
  idempotentHint,
});

export const TOOLS = {
  describe: tool(
    'Lists the types. With a type, gives its fields, filters and actions. "*" marks a required field.',
    [],
    ['type'],
    READS,
  ),
  list: tool(
    'Reads one page of resources.',
    ['type'],
    ['filter', 'search', 'sort', 'include', 'fields', 'page'],
    READS,
  ),
  read: tool('Reads one resource.', ['type', 'id'], ['include', 'fields'], READS),
  groups: tool(
    'Counts and totals resources.',
    ['type'],
    ['filter', 'search', 'groupBy', 'groupValues', 'groupZone', 'groupSort', 'groupLimit'],
    READS,
  ),
  create: tool('Creates a resource.', ['type', 'values'], [], writes(false, false)),
  update: tool('Changes the named fields of a resource.', ['type', 'id', 'values'], ['ifMatch'], writes(true, true)),
  remove: tool('Deletes a resource.', ['type', 'id'], ['ifMatch'], writes(true, true)),
  run_action: tool(
    'Runs an action. Give an id where describe says that it needs one.',
    ['type', 'action'],
    ['id', 'input'],
    writes(true, false),
  ),
};
