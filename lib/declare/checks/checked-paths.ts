// The compiler's checks of `Resource.fromModel`. Each type here gives the messages for what it finds, or never.
import type { DocumentOf } from '../declaration';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- a project's settings are declared once, from anywhere
  namespace Jsonapify {
    /** Declare `checkPaths: true` here, and the compiler checks the paths and values in `Resource.fromModel`. */
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- open for merging
    interface Settings {}
  }
}

type Bson = { _bsontype: unknown };
type Scalar = string | number | boolean | bigint | Date | Uint8Array | Bson | null | undefined;
type NoPath<Path extends string> = `The model has no path '${Path}'`;

/** The type at a dotted path: never if there is no such path, and unknown inside a free-form value. */
type At<Value, Path extends string> = unknown extends Value
  ? unknown
  : Value extends Scalar
    ? never
    : Value extends readonly (infer Element)[]
      ? Path extends `${infer Index}.${infer Rest}`
        ? At<Element, Index extends `${number}` ? Rest : Path>
        : Path extends `${number}`
          ? Element
          : At<Element, Path>
      : Value extends ReadonlyMap<unknown, infer Element>
        ? Path extends `${string}.${infer Rest}`
          ? At<Element, Rest>
          : Element
        : MemberAt<Value, Path>;

type MemberAt<Value, Path extends string> = Path extends keyof Value
  ? Value[Path]
  : Path extends `${infer Head extends keyof Value & string}.${infer Rest}`
    ? At<Value[Head], Rest>
    : [keyof Value] extends [never]
      ? unknown
      : Path extends '_id' | '__v' | '__t'
        ? unknown
        : never;

/** What Mongoose casts to a stored type without surprise. An enum takes its own values, or text that is not known yet. */
type Castable<Stored, Given> = Stored extends readonly (infer Element)[]
  ? Castable<Element, Given> | readonly unknown[]
  : Stored extends string
    ? Stored | RegExp | (string extends Stored ? Bson : string extends Given ? string : never)
    : Stored extends number | bigint
      ? Stored | (number extends Given ? number : Stored extends bigint ? number : never)
      : Stored extends boolean
        ? boolean
        : Stored extends Date
          ? Date | string | number
          : Stored extends { _bsontype: 'ObjectId' }
            ? string | Bson | { _id: unknown }
            : Stored extends null | undefined
              ? never
              : string | object | (Stored extends Bson ? number : never);

type ValueMistakes<Stored, Given, Path extends string> = unknown extends Stored | Given
  ? never
  : Given extends Castable<Stored, Given> | null | void
    ? never
    : `Wrong type of value for the path '${Path}'`;

type OperatorMistakes<Stored, Operator, Given, Path extends string> = Operator extends
  '$eq' | '$ne' | '$gt' | '$gte' | '$lt' | '$lte'
  ? ValueMistakes<Stored, Given, Path>
  : Operator extends '$in' | '$nin' | '$all'
    ? Given extends readonly (infer Each)[]
      ? TestMistakes<Stored, Each, Path>
      : never
    : Operator extends '$not'
      ? TestMistakes<Stored, Given, Path>
      : Operator extends '$elemMatch'
        ? ConditionMistakes<Stored, Given>
        : never;

/** `Given` is a value, or an object of operators. */
type TestMistakes<Stored, Given, Path extends string> = Given extends unknown
  ? [Extract<keyof Given, `$${string}`>] extends [never]
    ? ValueMistakes<Stored, Given, Path>
    : '$eq' | '$exists' | '$type' extends keyof Given
      ? never
      : { [Key in keyof Given]-?: OperatorMistakes<Stored, Key, Given[Key], Path> }[Extract<keyof Given, `$${string}`>]
  : never;

type EntryMistakes<Stored, Key extends string, Given> = Key extends '$and' | '$or' | '$nor'
  ? Given extends readonly (infer Each)[]
    ? ConditionMistakes<Stored, Each>
    : never
  : Key extends `$${string}`
    ? never
    : [At<Stored, Key>] extends [never]
      ? NoPath<Key>
      : TestMistakes<At<Stored, Key>, Given, Key>;

/** The names that a type spells out, without its index signatures. */
type Named<Value> = keyof { [Key in keyof Value as string extends Key ? never : Key]: 0 } & keyof Value & string;

/** A type that lists every logical operator describes conditions in general, and contains itself. */
type ConditionMistakes<Stored, Given> = Given extends object
  ? '$and' | '$or' | '$nor' extends Named<Given>
    ? never
    : { [Key in Named<Given>]: EntryMistakes<Stored, Key, Given[Key]> }[Named<Given>]
  : never;

type RuleMistakes<Stored, Rule> = Rule extends (...args: never[]) => infer Result
  ? ConditionMistakes<Stored, Awaited<Result>>
  : never;

/** One option of each member of a union, where it has that option. */
type Option<Options, Name> = Options extends unknown ? Options[Name & keyof Options] : never;

/** Mongoose's types often lack the timestamps. A declaration that names a missing one throws at once. */
type NameMistakes<Model, Stored, Name> = Name extends string
  ? string extends Name
    ? never
    : Name extends 'createdAt' | 'updatedAt'
      ? never
      : [At<Stored, Name>] extends [never]
        ? Name extends keyof DocumentOf<Model>
          ? never
          : NoPath<Name>
        : never
  : never;

/** Goes through a list by position, since one `string` in it would swallow the other names in a union. */
type ListMistakes<Model, Stored, List> = List extends readonly unknown[]
  ? { [Index in keyof List]: NameMistakes<Model, Stored, List[Index]> }[number]
  : never;

/** A sort may name a declared field, or go on through a reference into another model. */
type SortMistakes<Model, Stored, Declared, Sort> = Sort extends `${infer First},${infer Rest}`
  ? SortMistakes<Model, Stored, Declared, First | Rest>
  : Sort extends `${' ' | '-' | '+'}${infer Rest}` | `${infer Rest} `
    ? SortMistakes<Model, Stored, Declared, Rest>
    : Sort extends Declared | `${Declared & string}.${string}` | ''
      ? never
      : Sort extends `${infer Head}.${string}`
        ? NameMistakes<
            Model,
            Stored,
            [Extract<At<Stored, Head>, string | number | Bson | { _id: unknown }>] extends [never] ? Sort : Head
          >
        : NameMistakes<Model, Stored, Sort>;

type AsyncMistakes<Rule, Name extends string> = Rule extends (...args: never[]) => infer Result
  ? unknown extends Result
    ? never
    : Result extends PromiseLike<unknown>
      ? `A rule of the field '${Name}' is async`
      : never
  : never;

type FieldMistakes<Model, Stored, Name extends string, Field> =
  | ([Extract<keyof Field, 'value' | 'visitProperties'>] extends [never] ? NameMistakes<Model, Stored, Name> : never)
  | RuleMistakes<Stored, Option<Field, 'readableWhere' | 'writableWhere'>>
  | AsyncMistakes<Option<Field, 'readable' | 'writable'>, Name>;

type FieldsMistakes<Model, Stored, Fields> = Fields extends object
  ? { [Name in Named<Fields>]: FieldMistakes<Model, Stored, Name, Fields[Name]> }[Named<Fields>]
  : never;

type Values<Table> = Table extends object ? Table[keyof Table] : never;

type Mistakes<Model, Stored, Given> =
  | ListMistakes<Model, Stored, Option<Given, 'only'>>
  | ListMistakes<Model, Stored, Option<Given, 'except'>>
  | ListMistakes<Model, Stored, Option<Option<Given, 'softDelete'>, 'also'>>
  | NameMistakes<Model, Stored, Option<Given, 'softDelete'> | Option<Option<Given, 'softDelete'>, 'path'>>
  | ('keyForAttribute' extends keyof Given
      ? never
      : SortMistakes<
          Model,
          Stored,
          'id' | ('fields' extends keyof Given ? Named<Option<Given, 'fields'>> : never),
          Option<Given, 'defaultSort'>
        >)
  | FieldsMistakes<Model, Stored, Option<Given, 'fields'>>
  | RuleMistakes<Stored, Option<Given, 'scope'> | Values<Option<Given, 'scope'>>>
  | RuleMistakes<Stored, Option<Option<Given, 'softDelete'> | Values<Option<Given, 'actions'>>, 'scope'>>
  | RuleMistakes<Stored, Option<Option<Given, 'softDelete'>, 'purge'>>;

type IsOn = Jsonapify.Settings extends { checkPaths: true } ? true : false;

/** Always never, so it allows no further options. It only lets the compiler infer them as they were written. */
export type AsWritten<Given> = IsOn extends true ? ([Given] extends [unknown] ? never : Given) : never;

/** The type of `this` in `fromModel`. For a mistake it is the message, which keeps the compiler's error short. */
export type Verdict<Model, Given> = IsOn extends true
  ? Model extends { castObject(...args: never[]): infer Stored }
    ? [Mistakes<Model, Stored, Given>] extends [never]
      ? unknown
      : Mistakes<Model, Stored, Given>
    : unknown
  : unknown;
