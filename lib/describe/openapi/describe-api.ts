import { resolveLimits } from '../../query/limits';
import { PAGE_STYLES } from '../../query/page';
import { checkOptions, TEXT } from '../../declare/option-checks';
import { Registry, Runtime } from '../../schema/registry';
import type { ApiRequest } from '../../declare/request';
import type { ResourceType } from '../../schema/resource-type';
import { FAMILIES } from '../../request/parameter-claims';
import { Audience } from '../audience';
import { Description } from '../description';
import type { SwaggerSpec } from '../handwritten/spec';
import { Paths } from './paths';
import { routerRoutes, subjectsOf, type Allowance, type ServedRoute } from '../routes';
import type { OpenApiDocument } from '../values/schema';
import { anyOneOf, schemesOf, SECURITY, swaggerSecurity, type Security } from './security';
import { toSwagger } from './swagger';

/** The options of `describeApi`. */
export interface DescribeOptions {
  /** `Runtime` by default. */
  registry?: Registry;
  /** `'API'` by default. */
  title?: string;
  /** The version of your API; `'1.0.0'` by default. */
  version?: string;
  /** OpenAPI 3.1, the default, or Swagger 2.0. */
  format?: '3.1' | '2.0';
  /** How callers log in. It only describes your login, and checks nothing. */
  security?: Security;
  /** The request that field rules are asked about. Without one, a rule that is a function allows nothing. */
  req?: ApiRequest;
}

export const isFormat = (value: unknown): value is '3.1' | '2.0' => value === '3.1' || value === '2.0';

/** @internal */
export function describeRoutes(
  routes: readonly ServedRoute[],
  audience: Audience,
  { title = 'API', version = '1.0.0', format, security }: DescribeOptions,
): OpenApiDocument | SwaggerSpec {
  const { tags, items, components } = new Paths(routes, new Description(audience));
  const securitySchemes = security && schemesOf(security);
  const parts = {
    openapi: '3.1.0',
    info: { title, version },
    tags: [...tags.values()],
    paths: items,
    components: { ...components.toJSON(), securitySchemes },
    security: securitySchemes && anyOneOf(securitySchemes),
  };
  // Copying through JSON drops undefined members, and lets the caller change one part without changing others.
  const plain = <Result>(value: object): Result => JSON.parse(JSON.stringify(value)) as Result;
  const document = plain<OpenApiDocument>(parts);
  if (format !== '2.0') return document;
  return plain<SwaggerSpec>({ ...toSwagger(document), ...(securitySchemes && swaggerSecurity(securitySchemes)) });
}

/** Describes what `router({ registry })` serves, as OpenAPI 3.1. */
export function describeApi(options?: DescribeOptions & { format?: '3.1' }): OpenApiDocument;
/** Describes what `router({ registry })` serves, as Swagger 2.0. */
export function describeApi(options: DescribeOptions & { format: '2.0' }): SwaggerSpec;
/** Describes what `router({ registry })` serves, in either format. */
export function describeApi(options?: DescribeOptions): OpenApiDocument | SwaggerSpec;
export function describeApi(options: DescribeOptions = {}): OpenApiDocument | SwaggerSpec {
  checkOptions(
    options,
    {
      registry: [(value) => value instanceof Registry, 'a Registry'],
      title: TEXT,
      version: TEXT,
      security: SECURITY,
      format: [isFormat, "'3.1' or '2.0'"],
      req: [(value) => typeof value === 'object' && value !== null, 'a request'],
    },
    'describeApi()',
  );
  const registry = (options.registry ?? Runtime).compiled;
  const audience = new Audience(options.req);
  const stock = {
    visibleTypes: audience.visibleTypes(registry),
    families: FAMILIES.collection,
    pageStyles: PAGE_STYLES,
  };
  const allowanceOf = (type: ResourceType, isBatch: boolean): [ResourceType, Allowance] => [
    type,
    { ...stock, limits: resolveLimits(isBatch ? undefined : type.limits), parameters: [] },
  ];
  const routes = routerRoutes(registry).map((route) => ({
    ...route,
    allowances: new Map(subjectsOf(route).map((type) => allowanceOf(type, !route.type))),
    options: {},
  }));
  return describeRoutes(routes, audience, options);
}
