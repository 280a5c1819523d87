import { valueAt } from '../util/json';
import type { CollectionAction, ResourceAction, StandardSchema } from './action-types';
import type { ResourceOptions } from './declaration';
import { BOOLEAN, checkOptions, FUNCTION, isRule, TEXT, type Check } from './option-checks';

export const RESTORE = 'restore';
export const PURGE = 'purge';

// ArkType's schemas are functions, and others keep the member on a prototype.
const isSchema = (value: unknown): boolean =>
  typeof (value as Partial<StandardSchema> | null | undefined)?.['~standard']?.validate === 'function';

const SCHEMA: Check = [isSchema, 'a Standard Schema, such as one from zod or valibot'];

const ACTION_OPTIONS: Readonly<Record<keyof ResourceAction, Check>> = {
  on: [(value) => value === 'resource' || value === 'collection', "'resource' or 'collection'"],
  input: SCHEMA,
  output: SCHEMA,
  scope: [isRule, 'true, false or a function of the request'],
  run: FUNCTION,
  transaction: BOOLEAN,
  description: TEXT,
};

function checkAction(name: string, declaration: ResourceAction | CollectionAction, type: string): void {
  const owner = `The action "${name}" of "${type}"`;
  if (!/^[a-zA-Z][\w-]*$/.test(name))
    throw new TypeError(`${owner} needs a name of letters, digits, "-" and "_" that starts with a letter.`);
  checkOptions(declaration, ACTION_OPTIONS, owner);
  if (!valueAt(declaration, ['run'])) throw new TypeError(`${owner} needs a "run" function.`);
  if (declaration.scope === undefined)
    throw new TypeError(`${owner} needs a "scope", to say who may run it. For everyone, write scope: true.`);
}

/** A resource's declared actions by name, with those that it inherits. */
export function checkedActions(
  type: string,
  lineage: readonly ResourceOptions[],
): Map<string, ResourceAction | CollectionAction> {
  const actions = new Map(lineage.flatMap(({ actions = {} }) => Object.entries(actions)));
  for (const [name, declaration] of actions) checkAction(name, declaration, type);
  if (actions.has(RESTORE) && lineage.some(({ softDelete }) => softDelete !== undefined))
    throw new TypeError(`"${type}" has softDelete, which takes the action name "${RESTORE}". Rename yours.`);
  if (actions.has(PURGE) && lineage.some(({ softDelete }) => valueAt(softDelete, [PURGE]) !== undefined))
    throw new TypeError(`"${type}" has softDelete.purge, which takes the action name "${PURGE}". Rename yours.`);
  return actions;
}
