import type { ApiRequest } from '../declare/request';
import { asOutage } from '../declare/stores';
import { ApiError, errorsIn, withoutSource } from '../errors/api-error';
import { headersOf } from '../errors/catalogue';
import { HttpError, UnknownError } from '../errors/classes';
import type { ErrorListener } from './options';
import { JSONAPI, replyOf, type Reply } from './reply';

interface ForeignError {
  status?: unknown;
  statusCode?: unknown;
  expose?: unknown;
  name?: string;
  message?: string;
  cause?: unknown;
  response?: { headers?: unknown; status?: unknown; statusCode?: unknown } | null;
}

const RETRY_AFTER_SECONDS = '1';

/** An HTTP client's error carries another server's status, which says nothing about this request. */
const isFromUpstream = ({ response }: ForeignError): boolean =>
  Boolean(response?.headers) && typeof (response?.status ?? response?.statusCode) === 'number';

export function toApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  const foreign = (error ?? {}) as ForeignError;
  const { status, statusCode, expose, name, message, cause } = foreign;
  const known = [status, statusCode].find(
    (each): each is number => Number.isInteger(each) && Number(each) >= 400 && Number(each) <= 599,
  );
  if (known === undefined || known === 500 || isFromUpstream(foreign))
    return asOutage(error) ?? new UnknownError(error);
  // A refused call of `api.as`.
  if (name === 'DocumentError' && expose === true && cause instanceof ApiError) return withoutSource(cause);
  return new HttpError(known, { detail: expose === true && known < 500 ? message : undefined });
}

/** Hands a failure to a listener, which must not be able to bring the process down. */
export function report(onError: ErrorListener | undefined, error: unknown, req: ApiRequest): void {
  const tell = async (): Promise<unknown> => (onError ? await onError(error, req) : console.error(error));
  tell().catch((failure: unknown) => console.error(failure));
}

/** The error document for any failure. One that is the server's also goes to `onError`, and the client sees nothing of it. */
export function failureReply(error: unknown, onError: ErrorListener | undefined, req: ApiRequest): Reply {
  const shown = toApiError(error);
  const { status } = shown;
  if (status >= 500) report(onError, shown instanceof UnknownError ? shown.cause : error, req);
  const headers = { ...(status === 503 && { 'Retry-After': RETRY_AFTER_SECONDS }), ...headersOf(shown) };
  return replyOf({ status, headers, document: { jsonapi: JSONAPI, errors: errorsIn(shown) } });
}
