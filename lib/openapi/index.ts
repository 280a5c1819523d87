export { describeApi, type DescribeOptions } from '../describe/openapi/describe-api';
export type { OpenApiDocument } from '../describe/values/schema';
export { flatten, normalize, type NormalizedResource } from '../describe/handwritten/flat-objects';
export {
  defineResource,
  initializeSpec,
  type ResourceDefinition,
  type SwaggerSpec,
} from '../describe/handwritten/spec';
export { generateClient, type GenerateClientOptions } from '../describe/client/generate-client';
