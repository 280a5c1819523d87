import { ApiError, type ApiErrorOptions } from './api-error';

/** Every code that the library sends, with its status and title. Codes are a promise: add, never rename. */
export const CATALOGUE = {
  invalid_query_string: [400, 'Invalid query string'],
  invalid_filter_syntax: [400, 'Invalid filter syntax'],
  filter_complexity_exceeded: [400, 'Filter too complex'],
  unknown_field: [400, 'Unknown field'],
  field_not_allowed: [400, 'Field not allowed'],
  operator_not_allowed: [400, 'Operator not allowed'],
  value_type_mismatch: [400, 'Value of the wrong type'],
  wildcard_not_allowed: [400, 'Wildcard not allowed'],
  invalid_wildcard_pattern: [400, 'Invalid pattern'],
  empty_in_list_not_allowed: [400, 'Empty list'],
  sort_not_allowed: [400, 'Sort not allowed'],
  include_not_allowed: [400, 'Include not allowed'],
  page_parameter_invalid: [400, 'Invalid page parameter'],
  invalid_json: [400, 'Unreadable body'],
  invalid_document: [400, 'Invalid document'],
  invalid_patch: [400, 'Invalid JSON Patch'],
  body_too_deep: [400, 'Body nested too deeply'],
  too_many_operations: [400, 'Too many operations'],
  transaction_unavailable: [400, 'Transaction unavailable'],
  invalid_idempotency_key: [400, 'Invalid Idempotency-Key'],
  live_unavailable: [400, 'Live query unavailable'],
  operation_not_allowed: [403, 'Operation not allowed'],
  outside_scope: [403, 'Outside your scope'],
  field_not_writable: [403, 'Field not writable'],
  client_id_not_allowed: [403, 'Client-generated id not allowed'],
  resource_not_found: [404, 'Resource not found'],
  related_resource_not_found: [404, 'Related resource not found'],
  element_not_found: [404, 'Element not found'],
  relationship_not_found: [404, 'Relationship not found'],
  method_not_allowed: [405, 'Method not allowed'],
  not_acceptable: [406, 'Not acceptable'],
  type_mismatch: [409, 'Wrong type'],
  id_mismatch: [409, 'Wrong id'],
  selector_conflict: [409, 'Body contradicts the URL'],
  duplicate_key: [409, 'Value already taken'],
  patch_test_failed: [409, 'JSON Patch test failed'],
  delete_restricted: [409, 'Resource still referenced'],
  restore_restricted: [409, 'Referenced resource is gone'],
  too_many_dependents: [409, 'Too many dependent resources'],
  too_many_rows: [409, 'Too many matching resources'],
  write_conflict: [409, 'Too many concurrent writes'],
  precondition_failed: [412, 'Precondition failed'],
  body_too_large: [413, 'Body too large'],
  unsupported_media_type: [415, 'Unsupported media type'],
  invalid_field_value: [422, 'Invalid field value'],
  idempotency_key_reused: [422, 'Idempotency-Key already used'],
  internal_error: [500, 'Internal server error'],
  security_predicate_required: [500, 'Access rule incomplete'],
  database_unavailable: [503, 'Database unavailable'],
  query_timeout: [503, 'Query took too long'],
  too_many_streams: [503, 'Too many live queries'],
  shutting_down: [503, 'Server shutting down'],
} as const satisfies Record<string, readonly [number, string]>;

export type ErrorCode = keyof typeof CATALOGUE;

type Headers = Readonly<Record<string, string>>;
type Extras = Pick<ApiErrorOptions, 'source' | 'meta' | 'links'> & { cause?: unknown; headers?: Headers };

const responseHeaders = new WeakMap<object, Headers>();

/** The headers that must go with one of our errors, such as the `Allow` of a 405. */
export const headersOf = (error: object): Headers | undefined => responseHeaders.get(error);

export function describeCode(code: ErrorCode): ApiErrorOptions {
  const [status, title] = CATALOGUE[code];
  return { status, code, title };
}

export function failure(code: ErrorCode, detail: string, { cause, headers, ...extras }: Extras = {}): ApiError {
  const error = new ApiError({ ...describeCode(code), detail, ...extras });
  if (cause !== undefined) error.cause = cause;
  if (headers) responseHeaders.set(error, headers);
  return error;
}

/** A fault in the request document. */
export function failureAt(pointer: string, code: ErrorCode, detail: string): ApiError {
  return failure(code, detail, { source: { pointer } });
}

/** A fault in a request header. */
export function headerFault(code: ErrorCode, header: string, detail: string, extras?: Extras): ApiError {
  return failure(code, detail, { source: { header }, ...extras });
}
