import type { ApiError } from '../errors/api-error';
import { headerFault } from '../errors/catalogue';

/** ETags without their quotes, or `*` for any. */
export type Tags = readonly string[] | '*';

/** The conditions of RFC 9110, section 13. No response has `Last-Modified`, so those on dates do not apply. */
export interface Preconditions {
  /** Without the weak tags, which never match. */
  readonly ifMatch?: Tags | undefined;
  readonly ifNoneMatch?: Tags | undefined;
}

export function preconditionFailed(header: string, detail: string): ApiError {
  return headerFault('precondition_failed', header, detail);
}

/** Whether the current version is needed to decide. */
export const namesTags = ({ ifMatch, ifNoneMatch }: Preconditions): boolean =>
  typeof ifMatch === 'object' || typeof ifNoneMatch === 'object';

/** One of our ETags is a version, maybe followed by a dot and a digest of what else the response held. */
const versionIn = (tag: string): string => tag.split('.', 1)[0] as string;

const namesOneOf = (tags: Tags, current: readonly string[]): boolean =>
  tags === '*' || tags.some((tag) => current.some((each) => versionIn(each) === versionIn(tag)));

/** `current` holds the ETags that something which exists has now. */
export function checkIfMatch({ ifMatch }: Preconditions, current: readonly string[]): void {
  if (ifMatch === undefined || namesOneOf(ifMatch, current)) return;
  throw preconditionFailed(
    'If-Match',
    ifMatch.length === 0
      ? 'A weak ETag (W/), or one without its quotes, never matches. Send it unaltered.'
      : 'The resource has changed, or that ETag is from another URL. Read the resource again, and send its meta.etag or the ETag of a GET with no query.',
  );
}

/** Both conditions, for a write to something that exists. */
export function checkWritePreconditions(preconditions: Preconditions, current: readonly string[]): void {
  checkIfMatch(preconditions, current);
  const { ifNoneMatch } = preconditions;
  if (ifNoneMatch === undefined || !namesOneOf(ifNoneMatch, current)) return;
  throw preconditionFailed(
    'If-None-Match',
    ifNoneMatch === '*' ? 'The resource already exists.' : 'The resource still has this ETag.',
  );
}
