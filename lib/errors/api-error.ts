import { STATUS_CODES } from 'node:http';

/** The part of a request that caused an error. */
export interface ErrorSource {
  pointer?: string;
  parameter?: string;
  header?: string;
}

/** The members of an error. Those left out follow from `status`, which is 500 by default. */
export interface ApiErrorOptions {
  status?: number | string;
  code?: string;
  title?: string;
  detail?: string;
  source?: ErrorSource;
  meta?: Record<string, unknown>;
  links?: { about?: string; type?: string };
  id?: string;
}

/** An error as a client receives it. */
export interface ErrorObject extends ApiErrorOptions {
  status: string;
  code: string;
  title: string;
  detail: string;
}

/** An error that is meant for the client. Throw it from a hook, a filter or your own middleware. */
export class ApiError extends Error {
  readonly status: number;
  readonly code: string;
  readonly title: string;
  readonly detail: string;
  readonly source: ErrorSource | undefined;
  readonly meta: Record<string, unknown>;
  readonly links: { about?: string; type?: string };
  readonly id: string | undefined;

  constructor(options: ApiErrorOptions = {}) {
    const status = Number(options.status ?? 500);
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`An ApiError's status must be from 400 to 599, not ${String(options.status)}.`);
    }
    const phrase = STATUS_CODES[status] ?? 'Error';
    super(options.detail ?? options.title ?? phrase);
    this.name = new.target.name;
    this.status = status;
    this.code = options.code ?? phrase.toLowerCase().replace(/'/g, '').replace(/\W+/g, '_');
    this.title = options.title ?? phrase;
    this.detail = this.message;
    this.source = options.source;
    this.meta = options.meta ?? {};
    this.links = options.links ?? {};
    this.id = options.id;
  }

  /** The status, under the name that Restify reads. */
  get statusCode(): number {
    return this.status;
  }

  /** The JSON:API error object. */
  toJSON(): ErrorObject {
    return {
      ...(this.id !== undefined && { id: this.id }),
      status: String(this.status),
      code: this.code,
      title: this.title,
      detail: this.detail,
      ...(this.source && { source: this.source }),
      ...(Object.keys(this.links).length > 0 && { links: this.links }),
      ...(Object.keys(this.meta).length > 0 && { meta: this.meta }),
    };
  }
}

/** Several errors in one response. It reads as the first of them, with the status that covers them all. */
class ErrorList extends ApiError {
  constructor(readonly errors: readonly [ApiError, ...ApiError[]]) {
    const [first] = errors;
    const general = errors.some(({ status }) => status >= 500) ? 500 : 400;
    super({
      ...first.toJSON(),
      status: errors.every(({ status }) => status === first.status) ? first.status : general,
    });
  }
}

export function errorsIn(error: ApiError): readonly ApiError[] {
  return error instanceof ErrorList ? error.errors : [error];
}

export function throwAll(errors: readonly ApiError[]): void {
  const [first, ...rest] = errors;
  if (first) throw rest.length === 0 ? first : new ErrorList([first, ...rest]);
}

/** A copy of each error, with some of its members changed. */
export function amended(error: ApiError, amend: (each: ApiError) => ApiErrorOptions): ApiError {
  const copies = errorsIn(error).map((each) => new ApiError({ ...each.toJSON(), ...amend(each) }));
  return new ErrorList(copies as [ApiError, ...ApiError[]]);
}

export const withSource = (error: ApiError, move: (source: ErrorSource | undefined) => ErrorSource): ApiError =>
  amended(error, ({ source }) => ({ source: move(source) }));

/** The first error of a call inside a request. Its `source` points into that call, so it is left out. */
export const withoutSource = (error: ApiError): ApiError => new ApiError({ ...error.toJSON(), source: undefined });

// A megabyte of faults must not become many megabytes of errors.
export const MOST_ERRORS = 100;
const MOST_POINTER_LENGTH = 64 * 1024;

/** Gathers a request's faults, so that the client hears of them all at once. */
export class Faults {
  readonly errors: ApiError[] = [];
  private pointerLength = 0;

  private get isFull(): boolean {
    return this.errors.length >= MOST_ERRORS || this.pointerLength > MOST_POINTER_LENGTH;
  }

  add(error: ApiError): void {
    for (const each of errorsIn(error)) {
      this.errors.push(each);
      this.pointerLength += each.source?.pointer?.length ?? 0;
      if (this.isFull) this.throwIfAny();
    }
  }

  /** Runs a check, keeping its `ApiError` for later. */
  attempt<Result>(check: () => Result): Result | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof ApiError) || this.isFull) throw error;
      this.add(error);
      return undefined;
    }
  }

  /** Throws the faults of the lowest status: a malformed request comes before a forbidden or an invalid one. */
  throwIfAny(): void {
    if (this.errors.length === 0) return;
    const lowest = Math.min(...this.errors.map(({ status }) => status));
    throwAll(this.errors.filter(({ status }) => status === lowest));
  }
}
