import { canonicalOperator, MODEL_OPERATORS, OPERATORS } from '../query/policy';
import { isArray, isPlainObject } from '../util/json';
import { checkOptionNames } from '../util/names';
import type { Action, FieldOptions, ResourceOptions } from './declaration';
import { FINDING_CODES } from './checks/findings';
import { KEY_STYLES } from './key-style';
import { isLiveOption } from './live-option';

/** A test of an option's value, and what passes it, for the message. */
export type Check = readonly [test: (value: unknown) => boolean, expected: string];

export const BOOLEAN: Check = [(value: unknown): boolean => typeof value === 'boolean', 'true or false'];
export const TEXT: Check = [(value: unknown): boolean => typeof value === 'string', 'a string'];
export const FUNCTION: Check = [(value: unknown): boolean => typeof value === 'function', 'a function'];
export const OBJECT: Check = [isPlainObject, 'an object'];

export const isRule = (value: unknown): boolean => typeof value === 'boolean' || typeof value === 'function';
export const RULE: Check = [isRule, 'true, false or a function of the request'];

export const isTextList = (value: unknown): boolean => isArray(value) && value.every(TEXT[0]);
export const NAMES: Check = [isTextList, 'a list of names'];

export const either = (first: string, second: string): Check => [
  (value) => value === first || value === second,
  `'${first}' or '${second}'`,
];

const listOf = (allowed: readonly unknown[]): Check => [
  (value) => isArray(value) && value.every((each) => allowed.includes(each)),
  `a list of: ${allowed.join(', ')}`,
];

const ALL_OPERATORS: readonly string[] = [...OPERATORS, ...MODEL_OPERATORS];
const isOperator = (value: unknown): boolean => ALL_OPERATORS.includes(canonicalOperator(String(value)));

export const FIELD_OPTIONS: Readonly<Record<keyof FieldOptions, Check>> = {
  readable: RULE,
  writable: [
    (value: unknown): boolean => isRule(value) || value === 'create',
    "true, false, 'create' or a function of the request",
  ],
  readableWhere: FUNCTION,
  writableWhere: FUNCTION,
  nullable: BOOLEAN,
  filterable: [
    (value: unknown): boolean => typeof value === 'boolean' || (isArray(value) && value.every(isOperator)),
    `true, false or a list of: ${ALL_OPERATORS.join(' ')}`,
  ],
  sortable: BOOLEAN,
  wildcard: BOOLEAN,
  regex: BOOLEAN,
  joinable: BOOLEAN,
  groupable: BOOLEAN,
  jsonSchema: [isPlainObject, "a JSON Schema, such as { type: 'number' }"],
  description: TEXT,
  deprecated: [
    (value: unknown): boolean => BOOLEAN[0](value) || TEXT[0](value),
    'true, or a text that says what to use instead',
  ],
};

export const ACTIONS: readonly Action[] = ['read', 'create', 'update', 'delete'];

export const RESOURCE_OPTIONS: Readonly<Record<keyof ResourceOptions, Check>> = {
  path: [
    (value: unknown): boolean => typeof value === 'string' && /^[^/?#]+$/.test(value),
    'one URL segment, with no slash',
  ],
  operations: listOf(ACTIONS),
  extends: TEXT,
  clientIds: BOOLEAN,
  live: [isLiveOption, 'true, false, or { narrow: true or false, also: a list of Mongoose models }'],
  keyForAttribute: [
    (value: unknown): boolean => typeof value === 'function' || Object.hasOwn(KEY_STYLES, String(value)),
    `a function, or one of: ${Object.keys(KEY_STYLES).join(', ')}`,
  ],
  defaultSort: TEXT,
  defaultInclude: TEXT,
  labels: [
    (value: unknown): boolean => isPlainObject(value) && Object.values(value).every(FUNCTION[0]),
    'an object of functions',
  ],
  scope: [
    (value: unknown): boolean => value === true || typeof value === 'function' || isPlainObject(value),
    'a function, a table such as { all, read, create, update, delete }, or true',
  ],
  parent: TEXT,
  linkage: either('checked', 'stored'),
  bulk: BOOLEAN,
  etags: BOOLEAN,
  permissions: BOOLEAN,
  beforeSave: FUNCTION,
  afterSave: FUNCTION,
  beforeRemove: FUNCTION,
  afterRemove: FUNCTION,
  beforeRender: FUNCTION,
  transaction: BOOLEAN,
  beforeCommit: FUNCTION,
  actions: OBJECT,
  softDelete: [
    (value: unknown): boolean => typeof value === 'string' || isPlainObject(value),
    'a path, or { path, also, scope, set, purge }',
  ],
  limits: OBJECT,
  acknowledge: listOf(FINDING_CODES),
  description: TEXT,
};

/** An undefined rule is most likely a failed import, and must not read as "no rule". */
const RULES = ['readable', 'writable', 'readableWhere', 'writableWhere', 'scope'];

export function checkOptions(options: object, checks: Readonly<Record<string, Check>>, owner: string, hint = ''): void {
  if (!isPlainObject(options)) throw new TypeError(`${owner} takes its options as a plain object.${hint}`);
  checkOptionNames(options, Object.keys(checks), owner);
  for (const [name, value] of Object.entries(options)) {
    const [test, expected] = checks[name] as Check;
    if (!test(value) && (value !== undefined || RULES.includes(name)))
      throw new TypeError(`${owner}: "${name}" must be ${expected}.`);
  }
}

/** An undefined option is an absent one, so it must not replace an inherited or derived value in a spread. */
export function definedOptions<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}
