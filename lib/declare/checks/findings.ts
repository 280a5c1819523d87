export const FINDING_CODES = [
  'exposed_secret',
  'writable_privilege',
  'skipped_middleware',
  'hard_delete',
  'cannot_create',
  'unserved_reference',
  'empty_virtual',
  'open_access',
  'writable_secret',
  'unchecked_reference',
  'invalid_declaration',
] as const;

/** The kinds of likely mistake that `registry.check()` reports. */
export type FindingCode = (typeof FINDING_CODES)[number];

/** A likely mistake in a declaration. */
export interface Finding {
  code: FindingCode;
  /** The name that the resource is registered under. */
  resource: string;
  /** The model's dotted path, where the finding is about one. */
  path?: string;
  /** What is wrong, and which option settles it. */
  message: string;
  /** Only a registry with `strict: 'all'` refuses to serve because of it. */
  advisory?: true;
}
