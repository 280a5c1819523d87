// The checks for secrets and privileges. A subtype's inherited fields are checked on its base.
import type { BoundField } from '../../declare/bound-field';
import { isWithin, mapDefined, parentsOf } from '../../util/json';
import type { Part } from './parts';
import { isLikelyCredential, isLikelyPrivilege } from './path-context';
import { credentialAt, isPassword, isPrivilege } from './path-names';
import type { Problem, Subject } from './subject';

/** Each path once, and none that lies inside another. */
const outermost = (paths: readonly string[]): string[] =>
  [...new Set(paths)].filter((path) => !parentsOf(path).some((parent) => paths.includes(parent)));

/** A problem for each `sure` path, and an advisory one for each further path that is only `likely`. */
function withAdvisory(
  sure: readonly string[],
  likely: readonly string[],
  messageFor: (path: string) => string,
): Problem[] {
  const further = likely.filter((path) => !sure.some((each) => isWithin(path, each)));
  return [
    ...outermost(sure).map((path) => ({ path, message: messageFor(path) })),
    ...outermost(further).map((path) => ({ path, message: messageFor(path), advisory: true as const })),
  ];
}

/** `except` cannot name a path inside every value of a Map, so the whole Map has to go. */
const listInExcept = (path: string): string => `List "${path.split('.$*')[0]}" in "except"`;
const fieldAround = (path: string): string => `"${path.split('.')[0]}"`;

export const HASH_IT = `hash it in a setter, in pre('save') middleware or in "beforeSave"`;

/** A `readable` alone leaves the path writable, so the advice always names both rules. */
function secretAdvice(path: string): string {
  const otherwise = isPassword(path)
    ? `To let callers set it, first ${HASH_IT}, and then give ${fieldAround(path)} { readable: false, writable: true }`
    : `To show it to some callers, give ${fieldAround(path)} a "readable" rule and writable: false`;
  return `${listInExcept(path)}. ${otherwise} in "fields".`;
}

export function exposedSecrets(subject: Subject): Problem[] {
  const { survey, isFromModel } = subject.resource;
  if (!survey || !isFromModel || !subject.hasOperation('read')) return [];
  const fields = subject.servedFields;
  const hasRule = ({ options }: BoundField): boolean => (options.readable ?? options.readableWhere) !== undefined;
  const parts = subject.partsWithoutRule(fields, hasRule);
  // A relationship shows only ids.
  const references = fields.filter(({ section }) => section === 'relationships').map(({ path }) => path);
  const values = parts.filter(({ path }) => !references.includes(path));
  const named = values.flatMap((part) => credentialAt(part) ?? []);
  const likely = values.filter((part) => isLikelyCredential(part, survey)).map(({ path }) => path);
  const removed = parts.length > 0 ? survey.pathsRemovedFromJson() : [];
  const shown = removed.filter((path) => parts.some((part) => part.path === path));
  return withAdvisory([...named, ...shown], likely, (path) => {
    const isNamed = named.includes(path) || !shown.includes(path);
    const reason = isNamed ? 'is named like a credential' : "the schema's toJSON removes";
    return `shows "${path}", which ${reason}. ${secretAdvice(path)}`;
  });
}

export function writableSecrets(subject: Subject): Problem[] {
  const { survey } = subject.resource;
  if (!survey) return [];
  const fields = subject.settableFields.filter(({ section }) => section !== 'relationships');
  const secretAt = (part: Part): string | undefined =>
    credentialAt(part) ?? (isLikelyCredential(part, survey) ? part.path : undefined);
  const secretsWithout = (hasRule: (field: BoundField) => boolean): string[] => {
    // A virtual stores nothing, and its setter may hash.
    const stored = subject.partsWithoutRule(fields, hasRule).filter(({ shape }) => !shape.virtual);
    return outermost(mapDefined(stored, secretAt));
  };
  const isReadOnly = ({ writable }: BoundField): boolean => writable === false;
  const choosesWriters = ({ options }: BoundField): boolean =>
    typeof (options.writableWhere ?? options.writable) === 'function';

  // A password is stored as plain text whoever sets it, but a rule can make a token safe to set.
  const passwords = secretsWithout(isReadOnly).filter(
    (path) => isPassword(path) && !subject.hasBeforeSave && !survey.mayRewrite(path),
  );
  const tokens = secretsWithout((field) => isReadOnly(field) || choosesWriters(field)).filter(
    (path) => !isPassword(path),
  );
  return [
    ...passwords.map((path) => ({
      path,
      message: `would store "${path}" as plain text, because nothing hashes what a writer sends. Give ${fieldAround(path)} writable: false, or ${HASH_IT}.`,
    })),
    ...tokens.map((path) => ({
      path,
      message: `lets a writer choose "${path}", which is named like a credential. Give ${fieldAround(path)} writable: false, or a "writable" function that says who may set it.`,
    })),
  ];
}

export function writablePrivileges(subject: Subject): Problem[] {
  const { survey, isFromModel } = subject.resource;
  if (!survey || !isFromModel) return [];
  const hasRule = ({ options, writable }: BoundField): boolean =>
    (options.writable ?? options.writableWhere) !== undefined || writable !== true;
  const parts = subject.partsWithoutRule(subject.settableFields, hasRule);
  return withAdvisory(
    parts.filter(({ path, shape }) => isPrivilege(path, shape)).map(({ path }) => path),
    parts.filter((part) => isLikelyPrivilege(part, survey)).map(({ path }) => path),
    (path) =>
      `lets any writer set "${path}", which is named like a privilege. ${listInExcept(path)}, or give ${fieldAround(path)} a "writable" of its own in "fields".`,
  );
}
