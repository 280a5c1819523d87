import { toJson } from '../store/to-json';
import { isPlainObject, setValueAt, type Members } from '../util/json';
import type { Field, Transaction } from './contract';

/** How an accessor answers: with an error, or with null and a value. */
export type Done = (error?: unknown, value?: unknown) => void;

/** A path that is only known at run time is not checked by the compiler. */
export type Checked<Path extends string> = string extends Path ? never : Path;

/** The value at a dotted path of a document or a plain record. */
export function readPath(record: unknown, path: string): unknown {
  const { get } = (record ?? {}) as { get?: unknown };
  if (typeof get === 'function') return get.call(record, path);
  return path.split('.').reduce((value, name) => (value as Members | null | undefined)?.[name], record);
}

/** Maps a field to a record. Subclass it for a mapping that the built-in accessors do not have. */
export class Accessor<Path extends string = never, Entry = unknown> {
  /** For the compiler only: the paths that it reads, and the record that it expects. */
  declare readonly types?: (record: Entry) => Path;

  /** Calls back with each stored path that `serialize` needs. Without it, the whole record is loaded. */
  visitProperties(_callback: (path: string) => void): void {}

  /** Gives the field's value for a record. An override that declares only the first three parameters returns it instead. */
  serialize(_field: Field, _transaction: Transaction, _record: object, done: Done): void {
    done(null, undefined);
  }

  /** Writes a client's value, unchecked as yet, to a record. */
  deserialize(_field: Field, _transaction: Transaction, _value: unknown, record: object, done: Done): void {
    done(null, record);
  }
}

export function checkText(value: unknown, what: string, example = ''): void {
  if (typeof value !== 'string' || value === '')
    throw new TypeError(`${what} must be a string that is not empty${example && `, as in ${example}`}.`);
}

/** A stored path, an alias or a virtual. */
export class Property<const Path extends string = string> extends Accessor<Checked<Path>> {
  constructor(readonly path: Path) {
    super();
    checkText(path, "A Property's path");
  }

  override visitProperties(callback: (path: string) => void): void {
    callback(this.path);
  }

  override serialize(_field: Field, _transaction: Transaction, record: object, done: Done): void {
    done(null, readPath(record, this.path));
  }

  override deserialize(_field: Field, _transaction: Transaction, value: unknown, record: object, done: Done): void {
    const { set } = record as { set?: unknown };
    if (typeof set === 'function') set.call(record, this.path, value);
    else setValueAt(record as Members, this.path.split('.'), value);
    done(null, record);
  }
}

/** The paths that a template names. */
export type Placeholders<Format extends string> = Format extends `${string}\${${infer Path}}${infer Rest}`
  ? Path | Placeholders<Rest>
  : never;

/** Text with `${path}` placeholders. It is null when one of them is. */
export class Template<const Format extends string = string> extends Accessor<Placeholders<Format>> {
  /** @internal Text and paths in turn. */
  readonly parts: readonly string[];

  constructor(format: Format) {
    super();
    checkText(format, "A Template's format");
    this.parts = format.split(/\$\{([^}]*)\}/);
  }

  override visitProperties(callback: (path: string) => void): void {
    this.parts.forEach((part, index) => index % 2 === 1 && callback(part));
  }

  override serialize(_field: Field, _transaction: Transaction, record: object, done: Done): void {
    const valueOf = (index: number): unknown => toJson(readPath(record, this.parts[index] as string));
    done(null, fillIn(this.parts, valueOf, String));
  }
}

export function fillIn(
  parts: readonly string[],
  valueOf: (index: number) => unknown,
  encode: (text: string) => string,
): string | null {
  let text = parts[0] as string;
  for (let index = 1; index < parts.length; index += 2) {
    const value = valueOf(index) as string | number | null;
    if (value === null) return null;
    text += encode(typeof value === 'object' ? JSON.stringify(value) : String(value)) + (parts[index + 1] as string);
  }
  return text;
}

/** The same value for every record. */
export class Const extends Accessor {
  constructor(readonly value: unknown) {
    super();
  }

  override serialize(_field: Field, _transaction: Transaction, _record: object, done: Done): void {
    done(null, this.value);
  }
}

export function checkComputation(kind: string, paths: unknown, compute: unknown, example: string): void {
  if (!Array.isArray(paths) || typeof compute !== 'function')
    throw new TypeError(`${kind} takes a list of paths and a function, as in new ${kind}(${example}).`);
}

/** A value worked out, synchronously, from the listed paths of a document. */
export class Computed<const Path extends string = string, Entry = Members> extends Accessor<Checked<Path>, Entry> {
  constructor(
    readonly paths: readonly Path[],
    readonly compute: (record: Entry) => unknown,
  ) {
    super();
    checkComputation('Computed', paths, compute, "['body'], (article) => ...");
  }

  override visitProperties(callback: (path: string) => void): void {
    for (const path of this.paths) callback(path);
  }

  override serialize(_field: Field, _transaction: Transaction, record: object, done: Done): void {
    done(null, this.compute(record as Entry));
  }
}

/** A link, which is sent as a plain string unless it has `meta`. Its `href` may be set later. */
export class Link {
  href: string;
  readonly meta: Record<string, unknown>;

  constructor(href?: string | { href: string; meta?: Record<string, unknown> }, meta?: Record<string, unknown>) {
    const link = isPlainObject(href) ? href : { href, meta };
    if (href !== undefined) checkText(link.href, "A Link's href");
    this.href = link.href ?? '';
    this.meta = link.meta ?? {};
  }

  /** The link as JSON:API shows it. */
  toJSON(): string | { href: string; meta: Record<string, unknown> } {
    return Object.keys(this.meta).length === 0 ? this.href : { href: this.href, meta: this.meta };
  }
}
