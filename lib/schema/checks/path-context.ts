// Recognises the credentials and privileges whose own names are too plain to tell, from the model and the paths around them.
import type { ModelSurvey } from '../../declare/stores';
import type { Part } from './parts';
import { endingIn, FORMS, holdsText, isPassword, LOGIN_DETAIL, spelledOut, START } from './path-names';

/** Keys and addresses that give access to another service. */
const SERVICE_CREDENTIAL = endingIn(
  [
    '\\b(open ai|anthropic|claude|gemini|groq|mistral|cohere|hugging face|azure|aws|google|maps|stripe|paypal) key',
    '\\b(send grid|mailgun|mailchimp|twilio|slack|github|algolia|firebase|fcm|gcm|vapid) key',
    '\\b(licen[cs]e|app|client|consumer|server|service|shared|webhook|invite|invitation|login|ssh|decryption|priv) key',
    '\\b(invite|invitation|confirm(ation)?|unlock|sms) code|\\bweb hook (url|uri)|\\b(database|db|mongo|redis) (url|uri)',
    '\\b(dsn|cookie|bearer|authorization|salt key|service account|(otp|totp) (auth )?(url|uri|seed))',
  ],
  FORMS,
);

/** A model or an object that exists to hold a credential, and the plain names that it gives to that credential. */
const HOLDER = endingIn([
  `${START}key|\\b(api|access|auth|secret|licen[cs]e|user) key|token|secret|credential|session|\\bo?auth|\\b([th]?otp|mfa|2 fa|two factor)`,
  '\\b(invite|invitation|verification|(password )?reset|recovery|magic link|(auth|login|access|verification) code)',
]);
const HELD = endingIn(['^(hashed |encrypted )?(key|value|code|hash|sid|session|session id|nonce|seed)'], FORMS);

/** Whether a path is a secret because of what holds it, as `key` is in the model `ApiKey`. */
export function isLikelyCredential({ path, shape }: Part, model: ModelSurvey): boolean {
  const name = spelledOut(path);
  const [own = '', holder = spelledOut(model.name)] = name.split('.').reverse();
  const isShortCode = own === 'code' && (shape.kind === 'int' || shape.kind === 'float');
  if (!holdsText(shape) && !isShortCode) return false;
  return SERVICE_CREDENTIAL.test(name) || (holdsCredential(holder) && HELD.test(own));
}

export const holdsCredential = (name: string): boolean => HOLDER.test(spelledOut(name));

const ACCOUNT_MODEL = endingIn(['\\b(user|account|admin|member)']);

/** Whether callers log in as the rows of this model. */
export function hasLogin({ name, root }: ModelSurvey): boolean {
  const paths = [...(root.members?.keys() ?? [])];
  if (ACCOUNT_MODEL.test(spelledOut(name)) && paths.some((path) => LOGIN_DETAIL.test(spelledOut(path)))) return true;
  return paths.some((path) => isPassword(path));
}

/** What a login's own row says about its rights, its second factor, its lock-out and what it has paid for. */
export const LOGIN_STATE = endingIn([
  '^(user )?(group|teams|tenant|org|organi[sz]ation|workspace|right|grant|polic(y|ie)|capabilitie|claim)( id)?',
  '^(is )?(account )?(locked|blocked|disabled|enabled|active|activated|deactivated|approved|confirmed|premium|pro|paid)( at| until| out)?',
  '^(lock( out)?|ban(ned)?|suspended) (until|expire|end)|^(failed )?(login|password|otp) attempt|^failed login',
  '\\b([th]?otp|mfa|2 fa|two factor( auth)?) (enabled|verified|required|active)|^token version',
  '\\b(reset|verification|token|otp)( password)? (expire|expires at|expiry|expiration)',
  '^((account|subscription) (status|plan|tier)|plan|tier|subscription|credit|balance|quota)',
  '^(google|github|facebook|apple|microsoft|discord|ldap|saml|oidc|open id|stripe( customer)?) id',
]);

export const isLikelyPrivilege = ({ path }: Part, model: ModelSurvey): boolean =>
  LOGIN_STATE.test(spelledOut(path)) && hasLogin(model);
