import type { Limits } from '../query/limits';
import type { Operator } from '../query/policy';
import type { Adapter } from '../store/adapter';
import type { Accessor, Link } from './accessors';
import type { Actions, SoftDeleteOptions } from './action-types';
import type { FindingCode } from './checks/findings';
import type { ResourceObject } from './contract';
import type { BeforeContext, ChangeContext, CommitChangeContext } from './hooks';
import type { LiveOptions } from './live-option';
import type { ApiRequest, MaybePromise, OfRequest, RuleResult } from './request';

/** What hooks get: a model's hydrated document, or an adapter's record. */
export type DocumentOf<Source> = Source extends { hydrate(...args: never[]): infer Document }
  ? Document
  : Source extends Adapter<infer Entry>
    ? Entry
    : Record<string, unknown>;

/** The dotted paths of a type, four levels deep. Below that, and inside free-form values, any path is taken. */
export type PathsIn<Value, Depth extends unknown[] = []> = unknown extends Value
  ? string
  : Value extends
        | string
        | number
        | boolean
        | bigint
        | Date
        | Uint8Array
        | readonly unknown[]
        | { _bsontype: unknown }
        | null
        | undefined
    ? never
    : Value extends ReadonlyMap<unknown, unknown>
      ? string
      : Depth['length'] extends 4
        ? string
        : { [Key in keyof Value & string]-?: Key | `${Key}.${PathsIn<Value[Key], [...Depth, unknown]>}` }[keyof Value &
            string];

/** The paths that a declaration may name: the stored ones, and the virtuals that the document's type has. */
export type PathOf<Source> = Source extends { castObject(...args: never[]): infer Stored }
  ? PathsIn<Stored> | '_id' | 'id' | DataKeys<DocumentOf<Source>>
  : keyof DocumentOf<Source> & string;

/** The keys of a type that are not methods. */
export type DataKeys<Value> = {
  [Key in keyof Value & string]-?: Value[Key] extends (...args: never[]) => unknown ? never : Key;
}[keyof Value & string];

/** The rules of one field. */
export interface FieldOptions {
  readable?: boolean | OfRequest<unknown>;
  /** `'create'` allows it on create alone. */
  writable?: boolean | 'create' | OfRequest<unknown>;
  /** The rows on which it can be read: a condition on stored paths, true for all, or false for none. */
  readableWhere?: OfRequest<RuleResult>;
  /** The rows on which it can be written; those of `readableWhere` by default. */
  writableWhere?: OfRequest<RuleResult>;
  /** False makes it required on create, and refuses null. */
  nullable?: boolean;
  filterable?: boolean | readonly (Operator | '=some=' | '=within=' | '=near=')[];
  sortable?: boolean;
  /** Allows `*` patterns in filters on a string. */
  wildcard?: boolean;
  /** Allows regular expressions in filters on a string. */
  regex?: boolean;
  /** Allows filter and sort paths through a relationship. */
  joinable?: boolean;
  /** Allows `groupBy` and `groupValues` on an attribute, and `groupBy` on a to-one relationship. */
  groupable?: boolean;
  /** Describes a value whose type cannot be known, for OpenAPI and the client. It validates nothing. */
  jsonSchema?: object;
  description?: string;
  /** Marks it as deprecated in OpenAPI and the client. A text says what to use instead. */
  deprecated?: boolean | string;
}

/** An accessor that fits a model. */
export type AccessorOf<Source> = Accessor<PathOf<Source>, DocumentOf<Source>>;

/** An accessor, a constant, either of them with options, or an object of further declarations. */
export type FieldDeclaration<Source> =
  | AccessorOf<Source>
  | Link
  | Date
  | string
  | number
  | boolean
  | null
  | readonly unknown[]
  | (FieldOptions & { value: FieldDeclaration<Source> })
  | { readonly [name: string]: FieldDeclaration<Source> };

/** How a model shows as a JSON:API type. */
export interface Declaration<Source = unknown> {
  type: string;
  /** A `Property` on a unique path; the primary key by default. */
  id?: AccessorOf<Source> | (FieldOptions & { value: AccessorOf<Source> });
  attributes?: Record<string, FieldDeclaration<Source>>;
  relationships?: Record<string, AccessorOf<Source> | (FieldOptions & { value: AccessorOf<Source> })>;
  links?: Record<string, FieldDeclaration<Source>>;
  meta?: Record<string, FieldDeclaration<Source>>;
}

/** What a caller can do to a resource. */
export type Action = 'read' | 'create' | 'update' | 'delete';

/** A scope for each action. An action that is not named is allowed to nobody, and `all` is joined to every action. */
export type ScopeTable = {
  readonly [Name in Action | 'all']?: boolean | OfRequest<RuleResult>;
};

/** How public field names are spelt. */
export type KeyStyle =
  | 'dash-case'
  | 'lisp-case'
  | 'spinal-case'
  | 'kebab-case'
  | 'snake_case'
  | 'underscore_case'
  | 'camelCase'
  | 'CamelCase'
  | ((name: string) => string);

/** The routes, rules and hooks of a resource. */
export interface ResourceOptions<Document = unknown, Inputs = Record<string, unknown>> {
  /** The URL segment under the router; the type by default. */
  path?: string;
  operations?: readonly Action[];
  /** The resource whose model this one's is a discriminator of. */
  extends?: string;
  /** Accepts an `id` on create. */
  clientIds?: boolean;
  keyForAttribute?: KeyStyle;
  defaultSort?: string;
  defaultInclude?: string;
  /** Names that stand for ids in a URL, such as `/people/me`. */
  labels?: Record<string, OfRequest<MaybePromise<unknown>>>;
  /** The rows that a caller may use. A function gives a condition on stored paths, true for all, or false for none. */
  scope?: true | OfRequest<RuleResult, [action: Action]> | ScopeTable;
  /** The to-one relationship whose target a caller must be able to read, in order to read the row. */
  parent?: string;
  /** `'stored'` says that this type's ids are no secret, so references to it are shown with no look-up. */
  linkage?: 'checked' | 'stored';
  /** Answers a GET that accepts `text/event-stream` with its document, and again whenever that changes. */
  live?: boolean | LiveOptions;
  /** Lets a PATCH or a DELETE of the collection write all the rows that its `filter` matches. */
  bulk?: boolean;
  /** Adds `meta.etag`, for `If-Match`, to each primary resource of a list or a live event. */
  etags?: boolean;
  /** Adds `meta.can` to each resource: whether the caller may update it, delete it and run each action. */
  permissions?: boolean;
  /** Runs before validation, and again on a retry. A thrown `ApiError` is the response. */
  beforeSave?(document: Document, context: BeforeContext): unknown;
  beforeRemove?(document: Document, context: BeforeContext): unknown;
  /** Makes each write, with its `before` hooks, in one MongoDB transaction. */
  transaction?: boolean;
  /** Runs once the row is written or deleted, in the same transaction. What it throws undoes everything. */
  beforeCommit?(document: Document, context: CommitChangeContext<Document>): unknown;
  /** Operations beyond CRUD, each at a URL of its own. */
  actions?: Actions<Document, Inputs>;
  /** The Date or Boolean path that DELETE sets, in place of erasing the row. */
  softDelete?: string | SoftDeleteOptions<Document>;
  /** Runs at most once, after the commit. A failure goes to `onError`, and does not undo the write. */
  afterSave?(document: Document, context: ChangeContext<Document>): unknown;
  afterRemove?(document: Document, context: ChangeContext<Document>): unknown;
  /** Returns the object to send. It is no access control, since filters still see every readable field. */
  beforeRender?(resource: ResourceObject, context: { req: ApiRequest; record: Document }): MaybePromise<ResourceObject>;
  limits?: Partial<Limits>;
  /** The findings of `registry.check()` that you have looked at and accept for this resource. */
  acknowledge?: readonly FindingCode[];
  description?: string;
}
