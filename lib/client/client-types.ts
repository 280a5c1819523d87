import type { WriteOptions } from './connection';
import type { Items } from './items';
import type {
  BulkQuery,
  Fieldsets,
  Filtering,
  FilterOn,
  GroupQuery,
  ListQuery,
  Page,
  Shaping,
  Totals,
} from './query-types';
import type { Bare, Form, Given, Group, List, ResultOf, RowOf } from './result-types';
import type { ClientSchema, Part, RelationshipName, RelationshipOf, RelationshipTypes } from './schema-types';
import type { UntypedClient } from './untyped';

type None = Record<never, never>;
type TypesOf<Schema extends ClientSchema> = NonNullable<Schema['types']>;
type IsUnion<Type, Whole = Type> = Type extends unknown ? ([Whole] extends [Type] ? false : true) : never;

/** A list of mixed types has no filter and no sort. */
type RelatedQuery<Types, Relationship extends RelationshipTypes, Include, Fields> = Relationship['many'] extends false
  ? Shaping<Types, Relationship['lists'], Include, Fields>
  : true extends IsUnion<Relationship['lists']>
    ? Shaping<Types, Relationship['lists'], Include, Fields> & { page?: Page | undefined }
    : ListQuery<Types, Relationship['lists'], Include, Fields>;

type RelatedResult<Types, Relationship extends RelationshipTypes, Include, Fields> = Relationship['many'] extends true
  ? List<ResultOf<Types, Relationship['to'], Include, Fields>>
  : ResultOf<Types, Relationship['to'], Include, Fields> | null;

/** The input can be left out where it has no required member. */
type ActionArguments<Input, Options> = None extends Input
  ? [input?: Input, options?: Options]
  : [input: Input, options?: Options];

type OutputOf<Action, Otherwise> = Action extends { output: infer Output } ? Output : Otherwise;

/** A result has the output of its action in `top.meta`. */
type WithOutput<Row, Action> = Action extends { output: infer Output } ? Row & { top: { meta: Output } } : Row;

type ActionCall<Types, Type, Action, As extends Form> = Action extends { on: 'collection'; input: infer Input }
  ? (...args: ActionArguments<Input, WriteOptions>) => Promise<OutputOf<Action, Record<string, unknown> | undefined>>
  : Action extends { erases: true }
    ? (id: string, input?: None, options?: WriteOptions) => Promise<Given<As, { type: string; id: string }>>
    : Action extends { input: infer Input }
      ? <Include extends string = never, const Fields extends Fieldsets<Types> = None>(
          id: string,
          ...args: ActionArguments<Input, Shaping<Types, Type, Include, Fields> & WriteOptions>
        ) => Promise<Given<As, WithOutput<RowOf<Types, Type, Include, Fields>, Action>>>
      : never;

type ElementOf<Value> = Value extends ReadonlyArray<infer Element> ? NonNullable<Element> : never;

/** The names of the arrays whose elements have an `_id`. */
type ArrayName<Values> = {
  [Name in keyof Values]-?: [ElementOf<Values[Name]>] extends [never]
    ? never
    : '_id' extends keyof ElementOf<Values[Name]>
      ? Name
      : never;
}[keyof Values];

interface Methods<Types, Type, As extends Form> {
  /** Reads one page. */
  list<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    query?: ListQuery<Types, Type, Include, Fields>,
  ): Promise<Given<As, List<RowOf<Types, Type, Include, Fields>>>>;
  /** Gives every resource, and reads each page when it is needed. */
  all<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    query?: ListQuery<Types, Type, Include, Fields>,
  ): AsyncIterable<Bare<As, RowOf<Types, Type, Include, Fields>>>;
  read<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    id: string,
    query?: Shaping<Types, Type, Include, Fields> & Pick<Filtering<Types, Type>, 'trash'>,
  ): Promise<Given<As, RowOf<Types, Type, Include, Fields>>>;
  /** Reads what a relationship leads to. */
  related<
    Name extends RelationshipName<Types, Type>,
    Include extends string = never,
    const Fields extends Fieldsets<Types> = None,
  >(
    id: string,
    name: Name,
    query?: RelatedQuery<Types, RelationshipOf<Types, Type, Name>, Include, Fields>,
  ): Promise<Given<As, RelatedResult<Types, RelationshipOf<Types, Type, Name>, Include, Fields>>>;
  /** Reads totals in place of resources. */
  groups<Key extends keyof Part<Types, Type, 'groupKeys'> = never, const Values extends Totals<Types, Type> = None>(
    query: GroupQuery<Types, Type, Key, Values>,
  ): Promise<Group<Part<Types, Type, 'groupKeys'>, Key, Part<Types, Type, 'groupValues'>, Values>[]>;
  /** Gives the list now, and again whenever it changes. */
  watch<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    query?: ListQuery<Types, Type, Include, Fields>,
  ): AsyncIterable<Given<As, List<RowOf<Types, Type, Include, Fields>>>>;
  /** Gives the resource now, and again whenever it changes. */
  watch<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    id: string,
    query?: Shaping<Types, Type, Include, Fields>,
  ): AsyncIterable<Given<As, RowOf<Types, Type, Include, Fields>>>;
  create<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    values: Part<Types, Type, 'create'>,
    options?: Shaping<Types, Type, Include, Fields> & WriteOptions,
  ): Promise<Given<As, ResultOf<Types, Type, Include, Fields>>>;
  update<Include extends string = never, const Fields extends Fieldsets<Types> = None>(
    id: string,
    values: Part<Types, Type, 'update'>,
    options?: Shaping<Types, Type, Include, Fields> & WriteOptions,
  ): Promise<Given<As, RowOf<Types, Type, Include, Fields>>>;
  remove(id: string, options?: WriteOptions): Promise<void>;
  /** Updates every resource that the filter matches, or none of them. */
  updateMany(
    query: BulkQuery<Types, Type>,
    values: Omit<Part<Types, Type, 'update'>, 'type'>,
  ): Promise<{ count: number }>;
  /** Deletes every resource that the filter matches, or none of them. */
  removeMany(query: BulkQuery<Types, Type>): Promise<{ count: number }>;
  /** Edits single elements of an array of subdocuments. The router needs `jsonPatch: true`. */
  items<Name extends ArrayName<Part<Types, Type, 'update'>>>(
    id: string,
    name: Name,
  ): Items<ElementOf<Part<Types, Type, 'update'>[Name]>, Given<As, RowOf<Types, Type, never, None>>>;
  /** Adds members to a to-many relationship. */
  addTo<Name extends keyof Part<Types, Type, 'members'>>(
    id: string,
    name: Name,
    ids: readonly Part<Types, Type, 'members'>[Name][],
    options?: WriteOptions,
  ): Promise<void>;
  /** Removes members from a to-many relationship. */
  removeFrom: this['addTo'];
  readonly actions: {
    [Name in keyof Part<Types, Type, 'actions'>]: ActionCall<Types, Type, Part<Types, Type, 'actions'>[Name], As>;
  };
}

/** A write in a batch, which has not been sent yet. */
interface Pending<Result> {
  /** Only the compiler uses it: it never has a value. */
  readonly result?: [Result];
}

/** An id, or a resource that the same batch creates. */
type BatchTarget<Type> = string | { readonly type: Type; readonly lid: string };

interface BatchWrites<Types, Type> {
  /** The result can stand for the new resource in later writes of the batch. */
  create(
    values: Part<Types, Type, 'create'>,
  ): Pending<ResultOf<Types, Type, never, None>> & { type: Type; lid: string };
  update(id: BatchTarget<Type>, values: Part<Types, Type, 'update'>): Pending<RowOf<Types, Type, never, None>>;
  remove(id: BatchTarget<Type>): Pending<undefined>;
  addTo<Name extends keyof Part<Types, Type, 'members'>>(
    id: BatchTarget<Type>,
    name: Name,
    ids: readonly Part<Types, Type, 'members'>[Name][],
  ): Pending<undefined>;
  removeFrom: this['addTo'];
}

type Allowed<All, Names> = { [Name in keyof All & Names]: All[Name] };
type Batch<Types> = { readonly [Type in keyof Types]: Allowed<BatchWrites<Types, Type>, Part<Types, Type, 'methods'>> };

type TypedClient<Types, As extends Form> = {
  readonly [Type in keyof Types]: Allowed<Methods<Types, Type, As>, Part<Types, Type, 'methods'>>;
} & {
  /** Sends the writes that `record` makes as one transaction, and gives the results of those that it returns. */
  $batch<const Wanted extends readonly Pending<unknown>[] = []>(
    record: (batch: Batch<Types>) => Wanted | void,
    options?: Omit<WriteOptions, 'ifMatch'>,
  ): Promise<{
    -readonly [Place in keyof Wanted]: Wanted[Place] extends Pending<infer Result>
      ? [Result] extends [undefined]
        ? Result
        : Given<As, Result>
      : never;
  }>;
};

/** The client of an API, with a property for each type. Without a generated `Schema` it is loosely typed. */
export type Client<Schema extends ClientSchema = ClientSchema, As extends Form = 'linked'> = [
  keyof TypesOf<Schema>,
] extends [never]
  ? UntypedClient<As>
  : TypedClient<TypesOf<Schema>, As>;

/** The `filter` of a list of one type, for a filter that you build in steps. */
export type Filter<Schema extends ClientSchema, Type extends keyof TypesOf<Schema>> = FilterOn<TypesOf<Schema>, Type>;

/** A resource of one type as the client gives it, with these include paths. */
export type Result<
  Schema extends ClientSchema,
  Type extends keyof TypesOf<Schema>,
  Include extends string = never,
  As extends Form = 'linked',
> = Bare<As, RowOf<TypesOf<Schema>, Type, Include, None>>;
