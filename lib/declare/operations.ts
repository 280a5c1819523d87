// What can be done with a type. Writes, `meta.can`, `Allow`, OpenAPI and the generated client all read this one table.
import type { CollectionAction, ResourceAction, StandardSchema } from './action-types';
import { checkedActions, PURGE, RESTORE } from './actions';
import type { Action, ResourceOptions } from './declaration';
import { ACTIONS } from './option-checks';
import { allowsNobody, rulesOf, type ScopeRule, type ScopeRules } from './scopes';
import type { SoftDelete } from './soft-delete';

/** One of CRUD, one of the application's actions, or the restore or purge of a soft delete. */
export interface TypeOperation {
  readonly kind: Action | 'resourceAction' | 'collectionAction' | 'restore' | 'purge';
  readonly name: string;
  /** The `operations` option leaves it on. */
  readonly isOn: boolean;
  /** It is on, and the declarations do not turn every caller away. */
  readonly isOffered: boolean;
  /** What a row must pass first, besides the read scope, in the order in which the rules are asked. */
  readonly rules: readonly ScopeRule[];
  /** What it must still pass afterwards. */
  readonly resultRules: readonly ScopeRule[];
  readonly inTransaction: boolean;
  /** The rest are an action's. */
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

export const isAction = ({ kind }: TypeOperation): boolean => !ACTIONS.includes(kind as Action);

/** Whether it starts from a row in the trash. */
export const isOnDeleted = ({ kind }: TypeOperation): boolean => kind === 'restore' || kind === 'purge';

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
  if (softDelete) {
    const rules = [...scopes.delete, ...softDelete.trashRules];
    const description = 'Brings a deleted resource back.';
    actions.set(
      RESTORE,
      complete({ ...crud.delete, kind: 'restore', name: RESTORE, rules, resultRules: scopes.all, description }),
    );
    if (softDelete.purgeRules) {
      const ownParts = {
        rules: [...rules, ...softDelete.purgeRules],
        description: 'Erases a deleted resource for good.',
      };
      actions.set(PURGE, complete({ ...crud.delete, kind: 'purge', name: PURGE, ...ownParts }));
    }
  }
  return { crud, actions };
}
