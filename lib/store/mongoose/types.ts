import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Document, Model, mongo, Query, Schema, SchemaType } from 'mongoose';
import { own, type Members } from '../../util/json';

export type { ClientSession } from 'mongoose';
export type AnyModel = Model<Members>;
export type AnyDocument = Document<unknown>;
export type AnyQuery = Query<unknown, unknown>;
export type Driver = AnyModel['base']['mongo'];

type Hooks = Map<string, { fn: { name: string } }[]>;

/** The parts of a schema that Mongoose 8 and 9 both have but do not type. */
export interface SchemaDetails {
  readonly paths: Record<string, TypeDetails>;
  readonly virtuals: Record<string, { options?: Members; setters: unknown[] }>;
  readonly aliases: Record<string, string>;
  readonly options: Members;
  readonly methods: Members;

  readonly discriminators?: Record<string, SchemaDetails>;
  readonly discriminatorMapping?: { key: string; value: unknown; isRoot: boolean };
  readonly $timestamps?: { createdAt?: string | null; updatedAt?: string | null };
  readonly s: { hooks: { _pres: Hooks; _posts: Hooks } };
  readonly indexes: () => [Members, Members][];
}

/** Likewise for a schema type. */
export interface TypeDetails extends Pick<SchemaType, 'instance' | 'path'> {
  readonly options: Members;
  readonly selected?: boolean;
  readonly isRequired?: boolean;
  readonly originalRequiredValue?: unknown;
  readonly defaultValue?: unknown;
  readonly getters: readonly unknown[];
  readonly setters: readonly unknown[];
  readonly validators: readonly Members[];
  readonly schema?: SchemaDetails;
  readonly constructor: new (path: string) => TypeDetails;
  cast(value: unknown): unknown;
  getEmbeddedSchemaType(): TypeDetails | undefined;
}

export const detailsOf = (schema: Schema): SchemaDetails => schema as unknown as SchemaDetails;

/** Likewise for a query. */
interface QueryInternals {
  readonly _transforms: readonly unknown[];
  /** What `exec` calls between the `pre` and the `post` middleware. */
  _find(): Promise<unknown>;
  /** Applies `sanitizeFilter`, and casts. A failure is left in `error()`. */
  _castConditions(): void;
  _applyTranslateAliases?(): void;
}

export const internalsOf = (query: AnyQuery): QueryInternals => query as unknown as QueryInternals;

/** What the driver knows of its servers. Undefined until it connects. */
export const topologyOf = (client: mongo.MongoClient): mongo.TopologyDescription | undefined =>
  (client as { topology?: { description: mongo.TopologyDescription } }).topology?.description;

export function isModel(value: unknown): value is AnyModel {
  return typeof value === 'function' && 'modelName' in value && 'schema' in value;
}

// Mongoose registers these itself, and they change nothing that a read shows.
const BUILT_IN_HOOKS = new Set(['virtualPreInit', 'shardingPluginPostInit']);

export function hasHooks({ s: { hooks } }: SchemaDetails, event: string): boolean {
  const all = [...(hooks._pres.get(event) ?? []), ...(hooks._posts.get(event) ?? [])];
  return all.some(({ fn }) => !BUILT_IN_HOOKS.has(fn.name));
}

export const hasPostHooks = ({ s: { hooks } }: SchemaDetails, event: string): boolean =>
  (hooks._posts.get(event) ?? []).length > 0;

type SessionStorage = AsyncLocalStorage<{ session?: object }>;

/** Where Mongoose keeps the open transaction, under its `transactionAsyncLocalStorage` option. */
export const ambientSessions = ({ base }: AnyModel): SessionStorage | undefined =>
  (base as { transactionAsyncLocalStorage?: SessionStorage }).transactionAsyncLocalStorage;

/** A virtual of a schema, or of one of its single subdocuments. */
export function virtualAt(
  { virtuals, paths }: SchemaDetails,
  path: string,
): SchemaDetails['virtuals'][string] | undefined {
  const holder = Object.values(paths).find((type) => type.instance === 'Embedded' && path.startsWith(`${type.path}.`));
  return own(virtuals, path) ?? (holder?.schema && virtualAt(holder.schema, path.slice(holder.path.length + 1)));
}
