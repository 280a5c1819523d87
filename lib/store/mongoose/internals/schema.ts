import type { Schema, SchemaType } from 'mongoose';
import { own, type Members } from '../../../util/json';

type Hooks = Map<string, { fn: { name: string } }[]>;

/** The parts of a schema that Mongoose 8 and 9 both have but do not type. */
export interface SchemaDetails {
  readonly paths: Record<string, TypeDetails>;
  /** Its top-level paths and virtuals, in the order in which they were declared. */
  readonly tree: Members;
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
  cast(value: unknown, owner?: object, isStored?: boolean): unknown;
  getEmbeddedSchemaType(): TypeDetails | undefined;
}

export const detailsOf = (schema: Schema): SchemaDetails => schema as unknown as SchemaDetails;

/** A virtual of a schema, or of one of its single subdocuments. */
export function virtualAt(
  { virtuals, paths }: SchemaDetails,
  path: string,
): SchemaDetails['virtuals'][string] | undefined {
  const holder = Object.values(paths).find((type) => type.instance === 'Embedded' && path.startsWith(`${type.path}.`));
  return own(virtuals, path) ?? (holder?.schema && virtualAt(holder.schema, path.slice(holder.path.length + 1)));
}
