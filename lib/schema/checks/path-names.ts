// Recognises credentials, privileges and soft-delete flags by their names. An English name ends in the word that says
// what it is, so `resetToken` is a token and `tokenCount` is a count. The value's type rules out further look-alikes.
import type { Shape } from '../../store/shape';
import { parentsOf } from '../../util/json';
import { wordsOf } from '../../util/names';
import type { Part } from './parts';

/** `auth.resetToken` becomes `auth.reset token`. */
export const spelledOut = (path: string): string =>
  path
    .split('.')
    .filter((segment) => segment !== '$*')
    .map((segment) => wordsOf(segment).join(' '))
    .join('.');

/** Matches a path that ends in one of the patterns. A space in a pattern stands for a word break, a dot or nothing. */
export const endingIn = (patterns: readonly string[], suffix = ''): RegExp =>
  new RegExp(`(${patterns.join('|')})s?${suffix}$`.replaceAll(' ', '[ .]?'));

/** The start of the path's last name, or of any other. */
export const START = '(^|\\.)';

/** Words that follow a credential's name and only say in which form it is kept. */
export const FORMS =
  '( (hash(ed|es)?|digest|enc(rypted)?|cipher|plain|text|raw|value|string|hex|base|pem|confirm(ation)?|history|list|\\d+))*';

/** Credentials that may be stored as numbers. */
const SHORT_CODES = [
  '\\b([th]?otp|cv[vc])',
  `(${START}|\\b(login|security|card|user|hashed|wallet|transaction) )pin`,
  'passcode',
  '\\b(reset|verif(y|ication)|recovery|backup|activation|auth(orization)?|login|security|access|secret) code',
  '\\b(password|[th]?otp|mfa|2 fa|two factor|(email|phone) confirm(ation)?) code',
];
const SHORT_CODE = endingIn(SHORT_CODES, FORMS);
const CREDENTIAL = endingIn(
  [
    ...SHORT_CODES,
    'pass (word|wd|phrase)( reset)?|secret|token|credential|\\b(pwd?|salt|jwt|mnemonic)',
    `(${START}|\\b(user|admin|smtp|mail|db|ftp|hashed) )pass|\\bpass hash`,
    '(api|secret|private|access|signing|encryption|auth|master|session|stream|hmac|[th]?otp|mfa|2 fa|two factor) key',
    '\\b(reset|verif(y|ication)|recovery|activation) (key|hash)',
    '\\b(reset( password)?|magic) link|(seed|recovery) phrase|(security|secret) answer|connection string',
  ],
  FORMS,
);
const HARMLESS = endingIn(['\\b(public|page|next|continuation|sync|design|search|name|word) token', '\\bsea salt']);

/** Members that describe the credential around them, such as `apiKeys.label`. */
const DESCRIPTION = endingIn(['\\b(name|label|description|type|kind|provider|device|scope|algorithm|symbol|prefix)']);

/** `hash` alone is a password's only where it sits beside the details of a login. */
export const LOGIN_DETAIL = /^(salt|email|user ?name|login)$/;

export const holdsText = ({ kind }: Shape): boolean => ['string', 'binary', 'uuid', 'json'].includes(kind);

/** Whether a single value is named like a credential. `siblings` are the names beside it. */
function isCredential(path: string, value: Shape, siblings: readonly string[]): boolean {
  const name = spelledOut(path);
  if (value.kind === 'int' || value.kind === 'float') return SHORT_CODE.test(name);
  if (!holdsText(value) || /(^|\.)(is|has) [^.]*$/.test(name)) return false;
  if (/(^|\.)hash$/.test(name) && siblings.some((sibling) => LOGIN_DETAIL.test(spelledOut(sibling)))) return true;
  return CREDENTIAL.test(name) && !HARMLESS.test(name);
}

/** Whether a value may be the secret of the object around it, as `apiKeys.data` is of `apiKeys`. */
const isPartOfCredential = (parent: string, path: string, value: Shape): boolean =>
  isCredential(parent, value, []) && holdsText(value) && !DESCRIPTION.test(spelledOut(path));

/** The path of the credential that a part is, or that it is the secret of. */
export function credentialAt({ path, shape, siblings }: Part): string | undefined {
  if (isCredential(path, shape, siblings)) return path.replace(/(\.\$\*)+$/, '');
  return parentsOf(path).find((parent) => isPartOfCredential(parent, path, shape));
}

const PASSWORD = endingIn(
  [`pass (word|wd|phrase)|\\bpwd?|(${START}|\\b(user|admin|hashed) )(pass|pin)|passcode|(security|secret) answer`],
  FORMS,
);

/** Whether a credential is one that a person chooses, and that should be stored only as a hash. */
export const isPassword = (path: string): boolean => PASSWORD.test(spelledOut(path));

const PRIVILEGE = endingIn([
  `(${START}|\\b(user|account|member|admin|access|system|global|site|app|org(ani[sz]ation)?|tenant|team|workspace) )role( id)?`,
  `(${START}|\\b(is|super|site|system|global|org|tenant) )(admin(istrator)?|super user|moderator)`,
  '\\bis (staff|root|owner)|\\b(permission|privilege|entitlement)( id| level)?|\\b(access|admin) (level|right)',
  `${START}(acl|scopes|authorities)`,
  `(${START}|\\b(is|email|phone|mobile|account|identity|kyc) )verified( at| email)?`,
  '\\b(email|phone|account) confirmed( at)?',
  `${START}(is )?(banned|suspended)`,
]);
const ACCOUNT_KIND = endingIn([`${START}((user|account) )?(type|kind|level|group)`]);

export function isPrivilege(path: string, shape: Shape): boolean {
  const name = spelledOut(path);
  const values = ((shape.element ?? shape).values ?? []).map((value) => String(value).toLowerCase());
  if (ACCOUNT_KIND.test(name)) return values.some((value) => /^(super.?)?admin(istrator)?$/.test(value));
  // The `role` of a chat message says who spoke.
  return PRIVILEGE.test(name) && (!values.includes('assistant') || values.includes('admin'));
}

export function isSoftDeleteFlag(path: string, { kind }: Shape): boolean {
  const name = spelledOut(path).replaceAll(' ', '');
  // A number or a text named `removed` is a count or a note.
  if (name === 'removed') return kind === 'bool' || kind === 'timestamp';
  return (
    /^(is)?(soft)?(deleted|removed|trashed)(at|on|date)?$/.test(name) && !['array', 'map', 'object'].includes(kind)
  );
}
