import { ApiError } from './errors/api-error';
import { HttpError, InvalidFieldValue, ResourceNotFound, UnknownError } from './errors/classes';
import { errorHandler } from './http/error-handler';
import {
  action,
  assign,
  create,
  enumerate,
  modify,
  operations,
  read,
  related,
  relationship,
  remove,
  update,
} from './http/middleware';
import { Accessor, Link, Computed, Const, Property, Template } from './declare/accessors';
import { hooks } from './declare/hooks';
import { Inverse, Ref, Refs } from './declare/references';
import { Batched, Count } from './declare/gathered';
import { param, parent, query } from './declare/selectors';
import { Resource } from './declare/resource';
import { Registry, Runtime } from './schema/registry';
import { missingIndexes } from './schema/missing-indexes';
import { router } from './http/router';
import { RejectedWrite } from './store/adapter';
import { filter, include, paginate, paginateCursor, paginateOffset, select, sort } from './request/built-in';

export { Accessor, hooks, Link, missingIndexes, Registry, RejectedWrite, Resource, router, Runtime };
export {
  action,
  assign,
  create,
  enumerate,
  errorHandler,
  modify,
  operations,
  read,
  related,
  relationship,
  remove,
  remove as delete,
  update,
};
export { Batched, Computed, Const, Count, Inverse, Property, Ref, Refs, Template };
export { param, parent, query };
export { filter, include, paginate, paginateCursor, paginateOffset, select, sort };
export { ApiError, HttpError, InvalidFieldValue, ResourceNotFound, UnknownError };

/** The middleware, as one group. */
export const middleware = {
  action,
  assign,
  create,
  delete: remove,
  enumerate,
  errorHandler,
  modify,
  operations,
  read,
  related,
  relationship,
  remove,
  update,
};
/** The built-in accessors, as one group. */
export const accessors = { Batched, Computed, Const, Count, Inverse, Property, Ref, Refs, Template };
/** The selectors, as one group. */
export const selectors = { param, parent, query };
/** The built-in transaction filters, as one group. */
export const filters = { filter, include, paginate, paginateCursor, paginateOffset, select, sort };
/** The error classes, as one group. */
export const errors = { ApiError, HttpError, InvalidFieldValue, ResourceNotFound, UnknownError };

/** Every export as one object, for `import jsonapify from 'jsonapify-ts'`. */
const jsonapify = {
  ...middleware,
  ...accessors,
  ...selectors,
  ...filters,
  ...errors,
  middleware,
  accessors,
  selectors,
  filters,
  errors,
  Accessor,
  hooks,
  Link,
  missingIndexes,
  Registry,
  RejectedWrite,
  Resource,
  router,
  Runtime,
};
export default jsonapify;

export type { Adapter, AdapterPath, AdapterQuery, AdapterSelection, Filter, Rejection, Values } from './store/adapter';
export type { DatabaseCommand } from './store/db-context';
export type { ApiErrorOptions, ErrorObject, ErrorSource } from './errors/api-error';
export type { RequestReport } from './core/diagnostics';
export type { MiddlewareOptions, WriteMiddlewareOptions } from './core/options';
export type { Middleware } from './http/options';
export type { Router, RouterOptions } from './http/router';
export type { Limits } from './query/limits';
export type { QueryPlan, SortKey } from './query/plan';
export type { ActionApiContext, ActionContext } from './declare/action-types';
export type { Done } from './declare/accessors';
export type { LiveOptions } from './declare/live-option';
export type { Chain } from './schema/chain';
export type { Field, ResourceObject, ResourceView, Transaction, TransactionFilter } from './declare/contract';
export type { Action, Declaration, FieldOptions, ResourceOptions, ScopeTable } from './declare/declaration';
export type { AfterContext, BeforeContext, ChangeContext, CommitChangeContext, CommitContext } from './declare/hooks';
export type { FromModelOptions } from './declare/from-model';
export type { Finding, FindingCode } from './declare/checks/findings';
export type { RegistryOptions } from './schema/registry';
export type { MissingIndex } from './schema/missing-indexes';
export type { ApiRequest } from './declare/request';
export type { Selector } from './declare/selectors';
