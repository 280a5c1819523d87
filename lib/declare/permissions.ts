import type { Shape } from '../store/shape';
import { Const } from './accessors';
import { bindField, type BoundField } from './bound-field';
import type { ResourceOptions } from './declaration';
import { isAction, type OperationTable, type TypeOperation } from './operations';

/** The accessor of every `meta.can`. */
export const PERMISSIONS = new Const(null);

/** The members of `meta.can`. */
export function permissionsOf({ crud, actions }: OperationTable): TypeOperation[] {
  return [crud.update, crud.delete, ...actions.values()].filter(({ kind }) => kind !== 'collectionAction');
}

/** Refuses a declared member of `meta` that an option fills in. */
export function checkMetaIsFree(type: string, options: ResourceOptions, fields: readonly BoundField[]): void {
  for (const [option, name] of [
    ['permissions', 'can'],
    ['etags', 'etag'],
  ] as const) {
    if (options[option] && fields.some(({ section, segments }) => section === 'meta' && segments[0] === name))
      throw new TypeError(
        `"${type}" has ${option}: true, which fills in "meta.${name}". Rename your own "meta.${name}".`,
      );
  }
}

/** The field `meta.can`. Its shape describes it to OpenAPI and to generated clients. */
export function permissionsField(
  resource: Parameters<typeof bindField>[0],
  permissions: readonly TypeOperation[],
): BoundField {
  const flags = (areActions: boolean): Map<string, Shape> =>
    new Map(
      permissions
        .filter((each) => isAction(each) === areActions)
        .map(({ name }) => [name, { kind: 'bool', required: true }]),
    );
  const [members, actions] = [flags(false), flags(true)];
  if (actions.size > 0) members.set('actions', { kind: 'object', members: actions, required: true });
  const options = { nullable: false, description: 'What the caller may do to this resource.' };
  return {
    ...bindField(resource, { section: 'meta', names: ['can'], accessor: PERMISSIONS, options }, String),
    kind: 'derived',
    shape: { kind: 'object', members, required: true },
    isGathered: true,
  };
}
