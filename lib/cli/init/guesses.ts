// What `init` suspects beyond the checks. It guesses generously, since a wrong guess costs one edit.
import { singular } from 'pluralize';
import type { ModelSurvey } from '../../declare/stores';
import type { Part } from '../../schema/checks/parts';
import { hasLogin, isLikelyCredential, LOGIN_STATE } from '../../schema/checks/path-context';
import { credentialAt, endingIn, isPrivilege, spelledOut, START } from '../../schema/checks/path-names';

/** Any of these words, anywhere in a path. */
const SENSITIVE =
  /pass(word|wd|phrase|code)|secret|token|credential|\b(keys?|hash(ed|es)?|salt|nonce|iv|otp|totp|mfa|2 ?fa|pin|auth|oauth|sessions?|cookies?|encrypted|private|internal|signature|webhook|ssn|iban|ip|(card|account|passport|tax) (number|id))\b/;

export function maybeSecret(part: Part, model: ModelSurvey): boolean {
  const { path, shape } = part;
  if (credentialAt(part) !== undefined || isLikelyCredential(part, model)) return true;
  const name = spelledOut(path);
  if (!['string', 'binary', 'uuid'].includes(shape.kind)) return false;
  return SENSITIVE.test(name) || (hasLogin(model) && /(?<!(postal|zip|country|area|language)) code$/.test(name));
}

const OWNER = endingIn([`${START}(owner|author|creator|user|customer)( id| ref)?|\\b(created|updated|approved) by`]);
const STATE = endingIn([`${START}(is )?(status|state|published|featured)|\\b(payment|approval|moderation) status`]);
/** Any of these words, anywhere in a path. */
const GRANT =
  /\b(acces+|admin|staff|public|visibility|member|collaborator|scope|feature|credit|balance|quota|verified|(re)?confirm(ed)?|approved|enrol+(ed|ment)|two factor|mfa|sso|issuer|redirect uri)s?\b/;
const LOGIN = endingIn([`${START}(email|user name|provider|type|level)|\\blast (login|logged in)( at)?`]);

export function maybePrivilege({ path, shape }: Part, model: ModelSurvey): boolean {
  const name = spelledOut(path);
  if (isPrivilege(path, shape) || [LOGIN_STATE, OWNER, STATE, GRANT].some((pattern) => pattern.test(name))) return true;
  return hasLogin(model) && LOGIN.test(name);
}

/** For a path that looks like an id: the model that it may refer to, or "?". */
export function guessedTarget({ path, shape }: Part, models: readonly ModelSurvey[]): string | undefined {
  const name = spelledOut(path.split('.').at(-1) as string);
  const stem = singular(name.replace(/ (id|ref)s?$/, ''));
  const isId = shape.kind === 'objectid' && name !== 'id';
  if (!isId && !/ ids?$/.test(name)) return undefined;
  const target =
    models.find((model) => ` ${stem}`.endsWith(` ${singular(spelledOut(model.name))}`)) ??
    (OWNER.test(name) ? models.find(hasLogin) : undefined);
  return target?.name ?? (isId ? '?' : undefined);
}
