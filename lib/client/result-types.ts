import type { PublicName } from './query-types';
import type { Part, RelationshipTypes } from './schema-types';
import type { Link, LinksAndMeta } from './types';

/** What a response says about itself. */
export interface Top {
  links?: Record<string, Link>;
  /** A list has a `total` unless the server's `count` is off. */
  meta: { total?: number; [member: string]: unknown };
  /** For the `ifMatch` of a later write. */
  etag?: string;
}

/** A list of results, which has its own `top`. */
export type List<Item> = Item[] & { readonly top: Top };

/** How a client gives resources: linked to each other, or as plain JSON. */
export type Form = 'linked' | 'plain';

type WithoutTop<Value> = Value extends readonly { top: object }[]
  ? WithoutTop<Value[number]>[]
  : Value extends { type: string; top: object }
    ? { [Name in keyof Value as Exclude<Name, 'top'>]: WithoutTop<Value[Name]> }
    : Value;

/** What a call gives with `results: 'plain'`. */
export interface PlainResult<Data, Meta = Top['meta']> {
  data: Data;
  meta: Meta;
  links: Record<string, Link>;
  /** For the `ifMatch` of a later write. */
  etag?: string;
}

type MetaOf<Result> = NonNullable<Result> extends { top: { meta: infer Meta } } ? Meta : Top['meta'];

/** A call's result in one of the forms. */
export type Given<As extends Form, Result> = As extends 'plain'
  ? PlainResult<WithoutTop<Result>, MetaOf<Result>>
  : Result;

/** One resource of such a result. */
export type Bare<As extends Form, Row> = As extends 'plain' ? WithoutTop<Row> : Row;

type PropertyName<Name> = Name extends 'links' | 'meta' | 'relationships' | 'top' ? `$${Name}` : Name;

type IsSelected<Fields, Type, Name> = Type extends keyof Fields
  ? Fields[Type] extends readonly (infer Selected)[]
    ? Name extends Selected
      ? true
      : false
    : false
  : true;

type FirstStep<Path> = Path extends `${infer Head}.${string}` ? Head : Path;
type Below<Path, Name> = Path extends `${Name & string}.${infer Rest}` ? Rest : never;
type Identified<Type> = Type extends unknown ? { type: Type; id: string } : never;
type Holding<Many, Member> = Many extends true ? Member[] : Member | null;

type Related<Types, Relationship, Name, Include, Fields> = Relationship extends RelationshipTypes
  ? Holding<
      Relationship['many'],
      Name extends FirstStep<Include>
        ? ResultOf<Types, Relationship['to'], Below<Include, Name>, Fields>
        : Identified<Relationship['to']>
    >
  : never;

type IsSent<Relationship, Name, Include> =
  NonNullable<Relationship> extends { linked: true } ? true : Name extends FirstStep<Include> ? true : false;

type Relationships<Types, Type, Include, Fields, All = Part<Types, Type, 'relationships'>> = {
  [
    Name in keyof All as [IsSelected<Fields, Type, Name>, IsSent<All[Name], Name, Include>] extends [true, true]
      ? PropertyName<Name>
      : never
  ]: Related<Types, All[Name], Name, Include, Fields>;
};

type Attributes<All, Type, Fields> = {
  [Name in keyof All as IsSelected<Fields, Type, PublicName<Name>> extends true ? Name : never]: All[Name];
};

/** Makes an editor and an error message show the properties, and not how they were worked out. */
type Flat<Members> = { [Name in keyof Members]: Members[Name] } & {};

/** A resource of exactly one of these types. */
export type ResultOf<Types, Type, Include, Fields> = Type extends unknown
  ? Flat<
      { type: Type; id: string } & Attributes<Part<Types, Type, 'attributes'>, Type, Fields> &
        Relationships<Types, Type, Include, Fields> &
        Part<Types, Type, 'meta'> & {
          links?: Record<string, Link>;
          relationships?: Record<string, LinksAndMeta>;
          top: Top;
        }
    >
  : never;

/** A resource of a type, or of one of its subtypes. */
export type RowOf<Types, Type, Include, Fields> = ResultOf<Types, Part<Types, Type, 'rows'>, Include, Fields>;

type Chosen<All, Names> = Names extends readonly (infer Name)[] ? Pick<All, Name & keyof All> : never;

export interface Group<Keys, Key extends keyof Keys, Totals, Values> {
  key: { [Each in Key as Each extends `${infer Name}:${string}` ? Name : Each]: Keys[Each] };
  count: number;
  values: { [Name in keyof Values & keyof Totals]: Chosen<Totals[Name], Values[Name]> };
}
