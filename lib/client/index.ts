export { consume, parse } from './consume';
export { DocumentError } from './document-error';
export type { Collection, ErrorObject, Identifier, Link, LinksAndMeta, Resource } from './types';
export { createClient } from './create-client';
export type { Client, Filter, Result } from './client-types';
export type { ClientOptions } from './connection';
export type { PlainResult } from './result-types';
export type { ClientSchema } from './schema-types';
