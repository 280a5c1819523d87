import { KEY_STYLES } from '../../declare/key-style';
import type { Members } from '../../util/json';
import { freeName } from '../../util/names';
import { remembered } from '../../util/remembered';

export type ComponentRef = { readonly $ref: string };

/** The members of a large object, each as JSON text. */
export type JsonTable = Iterable<readonly [name: string, text: string]>;

const spellings = new Map<string, string>();

const spelt = (text: string): string => KEY_STYLES.CamelCase(text.replace(/[^a-zA-Z0-9]+/g, ' '));

/** A name that code generators can use as an identifier. */
export const pascalCase = (...parts: readonly string[]): string =>
  parts.map((part) => remembered(spellings, part, () => spelt(part))).join('') || 'Resource';

/**
 * One kind of named part of a description, such as its schemas. If two different parts have the same name, the second
 * gets a number. The parts are kept as JSON text, which is also how they are compared.
 */
export class ComponentTable {
  private readonly texts = new Map<string, string>();
  private readonly uses = new Map<string, number>();
  /** For each text, its first reference, and every name that it was added under. */
  private readonly known = new Map<string, { first: ComponentRef; byName: Map<string, ComponentRef> }>();

  constructor(
    private readonly prefix: string,
    private readonly isCompact: boolean,
    /** With a letter, a compact description holds each part under a short name, such as `P12`. */
    private readonly letter?: string,
  ) {}

  /** A compact description holds equal parts once. Their other names stay as aliases, for code that uses them. */
  add(name: string, part: object): ComponentRef {
    const text = JSON.stringify(part);
    const { first, byName } = this.entryFor(name, text);
    const named = remembered(byName, name, () => this.put(name, this.isCompact ? `{"$ref":"${first.$ref}"}` : text));
    return this.isCompact ? first : named;
  }

  /** For a part that is repeated: a reference in a compact description, and otherwise the part itself. */
  share<Part extends object>(name: string, part: Part): Part | ComponentRef {
    return this.isCompact ? this.entryFor(name, JSON.stringify(part)).first : part;
  }

  /** Takes a name for a part that is not ready, such as one that contains itself. `fill` gives it its content. */
  reserve(name: string): ComponentRef {
    return this.put(name, '{}');
  }

  fill({ $ref }: ComponentRef, part: unknown): void {
    this.texts.set($ref.slice(this.prefix.length), JSON.stringify(part));
  }

  /** A copy of the part that a `$ref` names. */
  at(reference: string): Members | undefined {
    const text = this.texts.get(reference.replace(this.prefix, ''));
    return text === undefined ? undefined : (JSON.parse(text) as Members);
  }

  sorted(): JsonTable {
    return [...this.texts.keys()].sort().map((name) => [name, this.texts.get(name) as string]);
  }

  private entryFor(name: string, text: string) {
    return remembered(this.known, text, () => {
      const holder = (this.isCompact && this.letter) || name;
      const first = this.put(holder, text);
      return { first, byName: new Map([[holder, first]]) };
    });
  }

  private put(name: string, text: string): ComponentRef {
    const uses = this.uses.get(name) ?? 0;
    this.uses.set(name, uses + 1);
    const free = freeName(name, (candidate) => !this.texts.has(candidate), uses);
    this.texts.set(free, text);
    return { $ref: this.prefix + free };
  }
}

/** The named parts of a description. */
export class Components {
  readonly schemas: ComponentTable;
  readonly parameters: ComponentTable;
  readonly responses: ComponentTable;
  /** The application's schemas that refer to their own parts, by name and text. */
  readonly foreign = new Map<string, ComponentRef>();

  /** A compact description keeps the size of a large API down, at some cost in detail. */
  constructor(readonly isCompact = false) {
    this.schemas = new ComponentTable('#/components/schemas/', isCompact);
    this.parameters = new ComponentTable('#/components/parameters/', isCompact, 'P');
    this.responses = new ComponentTable('#/components/responses/', isCompact, 'R');
  }
}
