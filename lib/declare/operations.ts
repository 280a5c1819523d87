// What can be done with a type. Writes, `meta.can`, `Allow`, OpenAPI and the generated client all read this one table.
import { valueAt } from '../util/json';
import type { CollectionAction, ResourceAction, StandardSchema } from './action-types';
import type { Action, ResourceOptions } from './declaration';
import { ACTIONS, BOOLEAN, checkOptions, either, FUNCTION, RULE, TEXT, type Check } from './option-checks';
import { allowsNobody, rulesOf, type ScopeRule, type ScopeRules } from './scopes';
import type { SoftDelete } from './soft-delete';

/** One of CRUD, one of the application's actions, or the restore or purge of a soft delete. */
export interface TypeOperation {
  readonly kind: Action | 'resourceAction' | 'collectionAction' | 'restore' | 'purge';
  readonly name: string;
  /** The `operations` option leaves it on. */
  readonly isOn: boolean;
  /** It is on, and no scope of `false` refuses every caller. */
  readonly isOffered: boolean;
  /** What a row must pass first, besides the read scope, in the order in which the rules are asked. */
  readonly rules: readonly ScopeRule[];
  /** What it must still pass afterwards. */
  readonly resultRules: readonly ScopeRule[];
  readonly inTransaction: boolean;
  /** Only an action has the members below. */
  readonly input?: StandardSchema | undefined;
  readonly output?: StandardSchema | undefined;
  readonly description?: string | undefined;
  readonly declaration?: ResourceAction | CollectionAction;
}

export interface OperationTable {
  readonly crud: Readonly<Record<Action, TypeOperation>>;
  /** Those that have a URL under `actions/`, by name. */
  readonly actions: ReadonlyMap<string, TypeOperation>;
}

interface RuledType {
  readonly type: string;
  readonly lineage: readonly ResourceOptions[];
  readonly scopes: ScopeRules;
  readonly softDelete: SoftDelete | undefined;
}

export const RESTORE = 'restore';
export const PURGE = 'purge';

export const isAction = ({ kind }: TypeOperation): boolean => !ACTIONS.includes(kind as Action);

/** Whether it starts from a row in the trash. */
export const isOnDeleted = ({ kind }: TypeOperation): boolean => kind === 'restore' || kind === 'purge';

// ArkType's schemas are functions, and others keep the member on a prototype.
const isSchema = (value: unknown): boolean =>
  typeof (value as Partial<StandardSchema> | null | undefined)?.['~standard']?.validate === 'function';

const SCHEMA: Check = [isSchema, 'a Standard Schema, such as one from zod or valibot'];

const ACTION_OPTIONS: Readonly<Record<keyof ResourceAction, Check>> = {
  on: either('resource', 'collection'),
  input: SCHEMA,
  output: SCHEMA,
  scope: RULE,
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

export function operationsOf({ type, lineage, scopes, softDelete }: RuledType): OperationTable {
  const inTransaction = lineage.some((each) => each.transaction === true || each.beforeCommit !== undefined);
  const complete = (operation: Omit<TypeOperation, 'isOffered'>): TypeOperation => {
    const needsRow = operation.kind !== 'create' && operation.kind !== 'collectionAction';
    const isRefused = allowsNobody(operation.rules) || (needsRow && allowsNobody(scopes.read));
    return { ...operation, isOffered: operation.isOn && !isRefused };
  };
  const crudOperation = (name: Action): TypeOperation => {
    const isOn = lineage.every(({ operations = ACTIONS }) => operations.includes(name));
    const resultRules = name === 'delete' ? [] : scopes[name];
    return complete({ kind: name, name, isOn, rules: scopes[name], resultRules, inTransaction });
  };
  const crud = Object.fromEntries(ACTIONS.map((name) => [name, crudOperation(name)])) as OperationTable['crud'];

  const actions = new Map<string, TypeOperation>();
  for (const [name, declaration] of checkedActions(type, lineage)) {
    const { on, scope, input, output, description, transaction = true } = declaration;
    const kind = on === 'collection' ? 'collectionAction' : 'resourceAction';
    const rules = [...new Set([...scopes.all, ...rulesOf(scope)])];
    const ownParts = { input, output, description, declaration, inTransaction: transaction };
    actions.set(name, complete({ kind, name, isOn: true, rules, resultRules: scopes.all, ...ownParts }));
  }
  const addOnTrash = (name: 'restore' | 'purge', rules: ScopeRule[], description: string): void => {
    const resultRules = name === RESTORE ? scopes.all : [];
    actions.set(name, complete({ ...crud.delete, kind: name, name, rules, resultRules, description }));
  };
  if (softDelete) {
    const rules = [...scopes.delete, ...softDelete.trashRules];
    const { purgeRules } = softDelete;
    addOnTrash(RESTORE, rules, 'Brings a deleted resource back.');
    if (purgeRules) addOnTrash(PURGE, [...rules, ...purgeRules], 'Erases a deleted resource for good.');
  }
  return { crud, actions };
}
