import type { ClientSession } from 'mongoose';
import type { Client } from '../client/client-types';
import type { ApiRequest, MaybePromise, OfRequest, RuleResult } from './request';

/** One fault that a Standard Schema finds. */
export interface InputIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** A validator that follows standardschema.dev, as those of zod, valibot and ArkType do. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (
      value: unknown,
    ) => MaybePromise<{ readonly value?: unknown; readonly issues?: readonly InputIssue[] | undefined }>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** What an action's `run` is told. Pass `session` to your own queries, so that they join its transaction. */
export interface ActionContext<Input = unknown> {
  /** The body's `meta`, as the `input` schema gives it. Undefined for an action with no schema. */
  input: Input;
  req: ApiRequest;
  session: ClientSession | undefined;
}

/** All that an action's `run` is told. */
export interface ActionApiContext<Input = unknown> extends ActionContext<Input> {
  /** The in-process client. Its calls are the caller's own, under all their rules, and join the action's transaction. */
  api: Client;
}

/** What both kinds of action take. */
export interface ActionOptions<Input> {
  input?: StandardSchema<Input>;
  /** Checks what `run` returns. The value that it gives is sent, and a mismatch undoes the action. */
  output?: StandardSchema;
  /** False runs it outside a transaction. */
  transaction?: boolean;
  description?: string;
}

/** An action on one resource. What `run` changes in the document is saved, and a plain object that it returns is sent as `meta`. */
export interface ResourceAction<Document = unknown, Input = unknown> extends ActionOptions<Input> {
  on?: 'resource';
  /** The rows that a caller may run it on. It takes the place of the update scope. */
  scope: boolean | OfRequest<RuleResult>;
  run(document: Document, context: ActionApiContext<Input>): unknown;
}

/** An action on a whole collection. A plain object that `run` returns is sent as `meta`. */
export interface CollectionAction<Input = unknown> extends ActionOptions<Input> {
  on: 'collection';
  /** Whether a caller may run it. */
  scope: boolean | OfRequest<MaybePromise<boolean>>;
  run(context: ActionApiContext<Input>): unknown;
}

/** Actions by name. `Inputs` holds the type of each one's input, and is inferred. */
export type Actions<Document, Inputs> = {
  [Name in keyof Inputs]: ResourceAction<Document, Inputs[Name]> | CollectionAction<Inputs[Name]>;
};

/** The long form of `softDelete`. */
export interface SoftDeleteOptions<Document = unknown> {
  /** The Date or Boolean path that marks a row as deleted. */
  path: string;
  /** The further paths that a plugin keeps. No client can write them. */
  also?: readonly string[];
  /** The deleted rows that a caller may see, within the read scope. None by default. */
  scope?: boolean | OfRequest<RuleResult>;
  /** The deleted rows that a caller may erase for good, with the action `purge`. Without it, there is no such action. */
  purge?: boolean | OfRequest<RuleResult>;
  /** Fills in the paths of `also`, on a delete and on a restore. */
  set?(document: Document, isDeleted: boolean, context: { req: ApiRequest }): unknown;
}
