// The checks of a resource as a whole.
import type { ModelSurvey } from '../../declare/stores';
import type { Shape } from '../../store/shape';
import { isWithin, overlap } from '../../util/json';
import type { BoundField } from '../../declare/bound-field';
import type { Action } from '../../declare/declaration';
import { HASH_IT } from './field-checks';
import { credentialAt, isPassword, isPrivilege, isSoftDeleteFlag } from './path-names';
import type { Problem, Subject } from './subject';

/** For each action: the Mongoose calls whose middleware runs, and those that an application may use for the same job. */
const CALLS: readonly { action: Action; made: readonly [string, ...string[]]; skipped: readonly string[] }[] = [
  { action: 'read', made: ['find'], skipped: ['findOne', 'countDocuments', 'distinct', 'aggregate'] },
  { action: 'create', made: ['save', 'validate'], skipped: ['insertMany'] },
  {
    action: 'update',
    made: ['save', 'validate'],
    skipped: ['findOneAndUpdate', 'findOneAndReplace', 'updateOne', 'updateMany', 'replaceOne'],
  },
  { action: 'delete', made: ['deleteOne'], skipped: ['findOneAndDelete', 'findOneAndRemove', 'deleteMany', 'remove'] },
];

/** The middleware for a call, less what a schema has there only because the call also reads. */
function ownMiddleware(survey: ModelSurvey, call: string): unknown[] {
  // `pre(/^find/)` also puts a read rule on `findOneAndDelete` and the like. It runs when the row is read for the write.
  const readRules = survey.middlewareFor('find');
  const hooksOf = (name: string): unknown[] => survey.middlewareFor(name).filter((hook) => !readRules.includes(hook));
  if (!call.startsWith('findOneAnd')) return hooksOf(call);
  // A plugin that decorates results has the same code on `findOne`, though often in a function of its own.
  const decorators = hooksOf('findOne').map(String);
  return hooksOf(call).filter((hook) => !decorators.includes(String(hook)));
}

export function skippedMiddleware(subject: Subject): Problem[] {
  const { survey } = subject.resource;
  if (!survey) return [];
  return CALLS.flatMap(({ action, made: usual, skipped }) => {
    const made = action === 'delete' && subject.hasSoftDelete ? ['save', ...usual] : usual;
    const isCovered =
      action === 'read' ? survey.customizesFind : made.some((call) => survey.middlewareFor(call).length > 0);
    const calls = skipped.filter((call) => ownMiddleware(survey, call).length > 0);
    if (isCovered || calls.length === 0 || !subject.allows(action)) return [];
    return {
      message: `never runs the schema's middleware for ${calls.join(', ')}, because every ${action} calls ${made[0]}. Add middleware for ${made[0]}, or add 'skipped_middleware' to "acknowledge".`,
    };
  });
}

export function hardDelete(subject: Subject): Problem[] {
  const flag = [...(subject.resource.store.root.members ?? [])].find((entry) => isSoftDeleteFlag(...entry));
  if (!flag || !subject.allows('delete') || subject.hasSoftDelete) return [];
  const [path, { kind }] = flag;
  const mend =
    kind === 'bool' || kind === 'timestamp'
      ? 'Name it in "softDelete",'
      : 'It is no Date or Boolean, as "softDelete" needs, so';
  const message = `erases a row on DELETE, although "${path}" looks like a soft-delete flag. ${mend} leave 'delete' out of "operations", or add 'hard_delete' to "acknowledge".`;
  return [{ path, message }];
}

/** The paths that every new row needs a value for. A subdocument's own are needed only once it is there. */
function requiredPaths({ members }: Shape, prefix = ''): string[] {
  return [...(members ?? [])].flatMap(([name, member]) => {
    if (member.nested) return requiredPaths(member, `${prefix}${name}.`);
    return member.required && !member.hasDefault && !member.managed ? prefix + name : [];
  });
}

function mayFill({ kind, shape, path: own, paths, modelPath }: BoundField, path: string): boolean {
  // A virtual's setter, like a custom accessor that names no paths, may write anywhere.
  if (shape.virtual) return true;
  const written = kind === 'custom' ? paths : [own, modelPath];
  return written === 'visible' || written.some((each) => each && overlap(path, each));
}

/** Says how to let callers supply a path. It is empty for a token or a privilege, which callers should not choose. */
function callerAdvice(path: string, shape: Shape): string {
  if (isPassword(path)) return ` To let callers choose it, first ${HASH_IT}, and then make it write-only.`;
  if (credentialAt({ path, shape, siblings: [] }) ?? isPrivilege(path, shape)) return '';
  return ' If callers should choose it, give it a field that is "writable".';
}

export function cannotCreate(subject: Subject): Problem[] {
  const { resource, base } = subject;
  const { store, survey } = resource;
  // `pre('save')` middleware runs after validation, which is too late.
  const hasHook = subject.hasBeforeSave || survey?.middlewareFor('validate', 'pre').length;
  if (hasHook || !subject.allows('create')) return [];
  const takesIds = resource.options.clientIds ?? base?.options.clientIds;
  const idPath = resource.idPath ?? base?.idPath ?? store.key;
  const writable = subject.fields.filter((field) => field.writable !== false);
  // A rule on a path also holds inside the object of another field.
  const locked = subject.fields.flatMap((field) => (field.writable === false ? (field.path ?? []) : []));
  const isLockedInside = ({ path: outer }: BoundField, path: string): boolean =>
    outer !== undefined && locked.some((each) => each !== outer && isWithin(each, outer) && isWithin(path, each));
  const canFill = (path: string): boolean =>
    writable.some((field) => mayFill(field, path) && !isLockedInside(field, path));
  return requiredPaths(store.root)
    .filter((path) => !(takesIds && path === idPath) && !canFill(path))
    .map((path) => {
      const otherwise =
        path === idPath
          ? ' If callers should choose it, set "clientIds".'
          : callerAdvice(path, store.trail(path)?.at(-1) as Shape);
      return {
        path,
        message: `refuses every create, because nothing can fill the required path "${path}". Set it in "beforeSave", give it a default in the schema, or leave 'create' out of "operations".${otherwise}`,
      };
    });
}

export function openAccess({ lineage }: Subject): Problem[] {
  if (lineage.some(({ options }) => options.scope !== undefined)) return [];
  return [{ message: 'lets every caller use every row. Give it a "scope", which may be true.' }];
}
