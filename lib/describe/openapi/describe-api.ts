import { layerLimits } from '../../core/options';
import { PAGE_STYLES } from '../../query/page';
import { checkOptions, TEXT, type Check } from '../../declare/option-checks';
import { Registry, REGISTRY, Runtime } from '../../schema/registry';
import type { ApiRequest } from '../../declare/request';
import type { ResourceType } from '../../schema/resource-type';
import { FAMILIES } from '../../request/parameter-claims';
import { Audience } from '../audience';
import { Description } from '../description';
import type { SwaggerSpec } from '../handwritten/spec';
import { Paths } from './paths';
import { routerRoutes, subjectsOf, type Allowance, type ServedRoute } from '../routes';
import { Components, type JsonTable } from '../values/components';
import type { OpenApiDocument } from '../values/schema';
import { anyOneOf, schemesOf, SECURITY, swaggerSchemes, type Security } from './security';
import { swaggerTables } from './swagger';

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

const DESCRIBE_OPTIONS: Readonly<Record<keyof DescribeOptions, Check>> = {
  registry: REGISTRY,
  title: TEXT,
  version: TEXT,
  security: SECURITY,
  format: [isFormat, "'3.1' or '2.0'"],
  req: [(value) => typeof value === 'object' && value !== null, 'a request'],
};

/** A description of more types than this is compact. */
const MOST_TYPES_IN_FULL = 60;

/** The text of a member that follows another. It is empty for an undefined value. */
const member = (name: string, value: unknown): string =>
  value === undefined ? '' : `,"${name}":${JSON.stringify(value)}`;

function* tablesText(tables: Record<string, JsonTable>): Generator<string, void, void> {
  for (const [index, [name, table]] of Object.entries(tables).entries()) {
    yield `${index > 0 ? ',' : ''}"${name}":{`;
    let comma = '';
    for (const [key, text] of table) {
      yield `${comma}${JSON.stringify(key)}:${text}`;
      comma = ',';
    }
    yield '}';
  }
}

/** @internal The JSON text of a description, in pieces. An empty piece only gives the caller a chance to pause. */
export function* descriptionText(
  routes: readonly ServedRoute[],
  audience: Audience,
  { title = 'API', version = '1.0.0', format, security }: DescribeOptions,
): Generator<string, void, void> {
  const components = new Components(new Set(routes.flatMap(({ type }) => type ?? [])).size > MOST_TYPES_IN_FULL);
  const paths = new Paths(new Description(audience, components));
  yield* paths.addAll(routes);
  const schemes = security && schemesOf(security);
  const head = member('info', { title, version }) + member('tags', [...paths.tags.values()]);
  if (format === '2.0') {
    const login = schemes && swaggerSchemes(schemes);
    yield `{"swagger":"2.0"${head},`;
    yield* tablesText(swaggerTables(paths.items(), components));
    yield `${member('securityDefinitions', login)}${member('security', login && anyOneOf(login))}}`;
    return;
  }
  const { schemas, parameters, responses } = components;
  yield `{"openapi":"3.1.0"${head},`;
  yield* tablesText({ paths: paths.items() });
  yield ',"components":{';
  yield* tablesText({ schemas: schemas.sorted(), parameters: parameters.sorted(), responses: responses.sorted() });
  yield `${member('securitySchemes', schemes)}}${member('security', schemes && anyOneOf(schemes))}}`;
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
  checkOptions(options, DESCRIBE_OPTIONS, 'describeApi()');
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
