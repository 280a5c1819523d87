import type { Shape } from '../store/shape';
import { Const } from './accessors';
import { bindField, type BoundField, type FieldOwner } from './bound-field';
import { isAction, type OperationTable, type TypeOperation } from './operations';

/** The accessor of every `meta.can`. */
export const PERMISSIONS = new Const(null);

/** The members of `meta.can`. */
export function permissionsOf({ crud, actions }: OperationTable): TypeOperation[] {
  return [crud.update, crud.delete, ...actions.values()].filter(({ kind }) => kind !== 'collectionAction');
}

/** The field `meta.can`. Its shape describes it to OpenAPI and to generated clients. */
export function permissionsField(resource: FieldOwner, permissions: readonly TypeOperation[]): BoundField {
  const members = new Map<string, Shape>();
  const actions = new Map<string, Shape>();
  for (const each of permissions) (isAction(each) ? actions : members).set(each.name, { kind: 'bool', required: true });
  if (actions.size > 0) members.set('actions', { kind: 'object', members: actions, required: true });
  const options = { nullable: false, description: 'What the caller may do to this resource.' };
  return {
    ...bindField(resource, { section: 'meta', names: ['can'], accessor: PERMISSIONS, options }, String),
    kind: 'derived',
    shape: { kind: 'object', members, required: true },
    isGathered: true,
  };
}
