import { layerLimits } from '../../core/options';
import { PAGE_STYLES } from '../../query/page';
import { checkOptions, TEXT } from '../../declare/option-checks';
import { Registry, Runtime } from '../../schema/registry';
import type { ApiRequest } from '../../declare/request';
import type { ResourceType } from '../../schema/resource-type';
import { FAMILIES } from '../../request/parameter-claims';
import { isPlainObject } from '../../util/json';
import { Audience } from '../audience';
import { Description } from '../description';
import type { SwaggerSpec } from '../handwritten/spec';
import { Paths } from './paths';
import { routerRoutes, subjectsOf, type Allowance, type ServedRoute } from '../routes';
import { Components } from '../values/components';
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

/** A description of more types than this is compact. */
const MOST_TYPES_IN_FULL = 60;

/** JSON text in pieces, down to single paths and components. */
function* piecesOf(value: unknown, depth: number): Generator<string, void, void> {
  if (depth === 0 || !isPlainObject(value) || typeof value.toJSON === 'function') return yield JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  yield '{';
  for (const [index, [name, member]] of members.entries()) {
    yield `${index > 0 ? ',' : ''}${JSON.stringify(name)}:`;
    yield* piecesOf(member, depth - 1);
  }
  yield '}';
}

/** @internal The JSON text of a description. Each piece takes little work, and many are empty. */
export function* descriptionText(
  routes: readonly ServedRoute[],
  audience: Audience,
  { title = 'API', version = '1.0.0', format, security }: DescribeOptions,
): Generator<string, void, void> {
  const components = new Components(new Set(routes.flatMap(({ type }) => type ?? [])).size > MOST_TYPES_IN_FULL);
  const paths = new Paths(new Description(audience, components));
  yield* paths.addAll(routes);
  const securitySchemes = security && schemesOf(security);
  const document = {
    openapi: '3.1.0',
    info: { title, version },
    tags: [...paths.tags.values()],
    paths: paths.items,
    components: { ...components.toJSON(), securitySchemes },
    security: securitySchemes && anyOneOf(securitySchemes),
  };
  const swaggerLogin = securitySchemes && swaggerSecurity(securitySchemes);
  yield* piecesOf(format === '2.0' ? { ...toSwagger(document), ...swaggerLogin } : document, 3);
}

/** @internal */
export const describeRoutes = (...given: Parameters<typeof descriptionText>): OpenApiDocument | SwaggerSpec =>
  JSON.parse([...descriptionText(...given)].join('')) as OpenApiDocument | SwaggerSpec;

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
    { ...stock, limits: layerLimits(isBatch ? undefined : type.limits), parameters: [] },
  ];
  const routes = routerRoutes(registry).map((route) => ({
    ...route,
    allowances: new Map(subjectsOf(route).map((type) => allowanceOf(type, !route.type))),
    options: {},
  }));
  return describeRoutes(routes, audience, options);
}
