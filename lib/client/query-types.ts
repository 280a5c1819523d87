import type { CallOptions, WriteOptions } from './connection';
import type { Part, QueryField, RelationshipName, RelationshipOf } from './schema-types';

interface Operators<Value, Inner> {
  eq: Value | null;
  ne: Value | null;
  lt: Value;
  lte: Value;
  gt: Value;
  gte: Value;
  in: readonly Value[];
  notIn: readonly Value[];
  isNull: boolean;
  startsWith: string;
  endsWith: string;
  contains: string;
  /** Applies to `eq`, `startsWith`, `endsWith` and `contains`. */
  ignoreCase: boolean;
  /** One element or member passes this whole filter. */
  some: Inner;
  within: readonly [longitude: number, latitude: number, metres: number];
  near: readonly [longitude: number, latitude: number, metres?: number];
}

type Comparison<Value, Allowed, Inner = never> = {
  [Operator in keyof Operators<Value, Inner> & Allowed]?: Operators<Value, Inner>[Operator];
};

/** A field under the dotted path that leads to it. */
interface Located {
  path: string;
  owner: unknown;
  field: QueryField;
}

type Locate<Field, Owner, Prefix extends string> = Field extends QueryField
  ? { path: `${Prefix}${Field['name']}`; owner: Owner; field: Field }
  : never;

/** `author.id` is the same as `author`, so it needs no join. Behind a join, the target's own `id` has that path. */
type LinkIds<Field, Name> = Field extends QueryField & { name: Name }
  ? { name: `${Field['name']}.id`; value: string; operators: Field['operators']; sortable: false }
  : never;

/** The fields of a type, and those behind relationships that fit `Kind`. Relationships form cycles, so it stops after two. */
type Reachable<Types, Type, Kind, Prefix extends string = '', Hops extends unknown[] = []> =
  | Locate<Part<Types, Type, 'query'>, Type, Prefix>
  | Locate<LinkIds<Part<Types, Type, 'query'>, RelationshipName<Types, Type, { joinable: false }>>, Type, Prefix>
  | (Hops['length'] extends 2
      ? never
      : RelationshipName<Types, Type, Kind> extends infer Name
        ? Name extends string
          ? Reachable<Types, RelationshipOf<Types, Type, Name>['lists'], Kind, `${Prefix}${Name}.`, [...Hops, Name]>
          : never
        : never);

type Inside<Field, Owner, Name extends string> = Field extends QueryField & { name: `${Name}.${infer Path}` }
  ? { path: Path; owner: Owner; field: Field }
  : never;

type InnerFilter<Types, Owner, Name extends string> =
  Name extends RelationshipName<Types, Owner>
    ? FilterOn<Types, RelationshipOf<Types, Owner, Name>['lists']>
    : Conditions<Types, Inside<Part<Types, Owner, 'query'>, Owner, Name>>;

type Condition<Types, Owner, Field extends QueryField> =
  | ('eq' extends Field['operators'] ? Field['value'] | null : never)
  | ('some' extends Field['operators']
      ? Comparison<Field['value'], Field['operators'], InnerFilter<Types, Owner, Field['name']>>
      : Comparison<Field['value'], Field['operators']>);

type Conditions<Types, Fields> = {
  [Each in Extract<Fields, Located> as [Each['field']['operators']] extends [never] ? never : Each['path']]?: Condition<
    Types,
    Each['owner'],
    Each['field']
  >;
} & { $or?: readonly Conditions<Types, Fields>[]; $and?: readonly Conditions<Types, Fields>[] };

export type FilterOn<Types, Type> = Conditions<Types, Reachable<Types, Type, { joinable: true }>> & {};

type SortKey<Fields> = Fields extends Located & { field: { sortable: true } }
  ? Fields['path'] | `-${Fields['path']}`
  : never;

type Includable<Types, Type> =
  RelationshipName<Types, Type> extends infer Name
    ? Name extends string
      ? [RelationshipOf<Types, Type, Name>['lists']] extends [never]
        ? never
        : Name
      : never
    : never;

/** Whether a path exists. If it does not, the names that could stand at its first wrong step. */
type Corrections<Types, Type, Path, Done extends string = ''> =
  Path extends Includable<Types, Type>
    ? true
    : Path extends `${infer Head extends Includable<Types, Type>}.${infer Rest}`
      ? Corrections<Types, RelationshipOf<Types, Type, Head>['to'], Rest, `${Done}${Head}.`>
      : `${Done}${Includable<Types, Type>}`;

/** Checks a path step by step, since listing every path of a cyclic schema would be slow. */
type IncludePath<Types, Type, Path> = Path extends unknown
  ? true extends Corrections<Types, Type, Path>
    ? Path
    : Exclude<Corrections<Types, Type, Path>, true>
  : never;

/** A field that is named like a property of every result has a `$` in front of it there. */
export type PublicName<Property> = Property extends `$${infer Name}` ? Name : Property;

export type Fieldsets<Types> = {
  readonly [Type in keyof Types]?: readonly (
    PublicName<keyof Part<Types, Type, 'attributes'>> | keyof Part<Types, Type, 'relationships'>
  )[];
};

/** The options that decide what a result holds. */
export interface Shaping<Types, Type, Include, Fields> extends CallOptions {
  include?: readonly IncludePath<Types, Part<Types, Type, 'rows'>, Include>[] | undefined;
  fields?: (Fields & Record<Exclude<keyof Fields, keyof Types>, 'There is no such type'>) | undefined;
}

/** The options that decide which rows a list has. */
export interface Filtering<Types, Type> extends CallOptions {
  filter?: FilterOn<Types, Type> | undefined;
  /** Words to find in the text index. */
  search?: ('search' extends Part<Types, Type, 'options'> ? string : never) | undefined;
  /** Lists soft-deleted resources. */
  trash?: ('trash' extends Part<Types, Type, 'options'> ? 'only' | 'with' : never) | undefined;
}

export type Page =
  | { size?: number; number?: number }
  | { offset?: number; limit?: number }
  | { size?: number; after?: string; before?: string };

export interface ListQuery<Types, Type, Include, Fields>
  extends Filtering<Types, Type>, Shaping<Types, Type, Include, Fields> {
  sort?: readonly SortKey<Reachable<Types, Type, { joinable: true; many: false }>>[] | undefined;
  page?: Page | undefined;
}

export type Totals<Types, Type> = {
  readonly [Name in keyof Part<Types, Type, 'groupValues'>]?: readonly (keyof Part<Types, Type, 'groupValues'>[Name])[];
};

type GroupOrder<Types, Type, Values = Part<Types, Type, 'groupValues'>> =
  | 'count'
  | (keyof Part<Types, Type, 'groupKeys'> & string)
  | { [Name in keyof Values & string]: `${Name}:${keyof Values[Name] & string}` }[keyof Values & string];

export interface GroupQuery<Types, Type, Key, Values> extends Filtering<Types, Type> {
  /** Without it, all rows are one group. */
  groupBy?: readonly Key[] | undefined;
  groupValues?:
    (Values & Record<Exclude<keyof Values, keyof Totals<Types, Type>>, 'This attribute has no totals'>) | undefined;
  /** The time zone of dates, such as `Europe/Oslo`. UTC by default. */
  groupZone?: string | undefined;
  /** The order of the groups, as in `['-count']` or `['price:sum']`. Ties go by the keys. */
  groupSort?: readonly `${'' | '-'}${GroupOrder<Types, Type>}`[] | undefined;
  /** Keeps only the first groups. */
  groupLimit?: number | undefined;
}

/** The options that decide which rows a write by filter changes. */
export interface BulkQuery<Types, Type> extends Omit<Filtering<Types, Type>, 'trash'>, Omit<WriteOptions, 'ifMatch'> {
  /** If more rows match, none is changed. */
  maxRows?: number | undefined;
}
