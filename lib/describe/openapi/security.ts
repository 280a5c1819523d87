import type { Check } from '../../declare/option-checks';
import { isPlainObject, own, type Members } from '../../util/json';

/** How callers log in: one of the two common ways, or OpenAPI security schemes by name. Any one scheme is enough. */
export type Security =
  'bearer' | 'basic' | Readonly<Record<string, { readonly type: string; readonly [member: string]: unknown }>>;

type Schemes = Readonly<Record<string, Members>>;

const SCHEME_TYPES = ['http', 'apiKey', 'oauth2', 'openIdConnect', 'mutualTLS'];
const SWAGGER_FLOWS = {
  authorizationCode: 'accessCode',
  clientCredentials: 'application',
  password: 'password',
  implicit: 'implicit',
};

const isNamedScheme = ([name, scheme]: [string, unknown]): boolean =>
  /^[\w.-]+$/.test(name) && isPlainObject(scheme) && SCHEME_TYPES.includes(scheme.type as string);

export const SECURITY: Check = [
  (value: unknown): boolean =>
    value === 'bearer' ||
    value === 'basic' ||
    (isPlainObject(value) && Object.keys(value).length > 0 && Object.entries(value).every(isNamedScheme)),
  "'bearer', 'basic', or OpenAPI security schemes by name, such as { key: { type: 'apiKey', in: 'header', name: 'X-Key' } }",
];

export const schemesOf = (security: Security): Schemes =>
  typeof security === 'string' ? { [security]: { type: 'http', scheme: security } } : security;

export const anyOneOf = (schemes: Schemes): Members[] => Object.keys(schemes).map((name) => ({ [name]: [] }));

function swaggerScheme({ type, scheme, flows, description, name, in: place }: Members): Members | undefined {
  if (type === 'apiKey') return place === 'cookie' ? undefined : { type, name, in: place, description };
  if (type === 'http' && /^basic$/i.test(String(scheme))) return { type: 'basic', description };
  if (type === 'http') {
    const hint = `Enter the whole header, as in "${String(scheme)} TOKEN".`;
    return { type: 'apiKey', name: 'Authorization', in: 'header', description: description ?? hint };
  }
  const [kind = '', flow] = Object.entries(isPlainObject(flows) ? flows : {})[0] ?? [];
  if (!isPlainObject(flow)) return undefined;
  const { authorizationUrl, tokenUrl, scopes } = flow;
  return { type, flow: own(SWAGGER_FLOWS, kind), authorizationUrl, tokenUrl, scopes, description };
}

/** Schemes that Swagger 2.0 cannot express are left out. */
export function swaggerSchemes(schemes: Schemes): Schemes {
  const converted = Object.entries(schemes).flatMap(([name, scheme]) => {
    const result = swaggerScheme(scheme);
    return result ? [[name, result] as const] : [];
  });
  return Object.fromEntries(converted);
}
