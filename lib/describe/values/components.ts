import { wordsOf } from '../../util/names';
import { remembered } from '../../util/remembered';
import type { Schema } from './schema';

type Kind = 'schemas' | 'parameters' | 'responses';
export type Reference = { readonly $ref: string };

const spellings = new Map<string, string>();

function capitalised(text: string): string {
  const words = wordsOf(text.replace(/[^a-zA-Z0-9]+/g, ' '));
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}

/** A name that code generators can use as an identifier. */
export const pascalCase = (...parts: readonly string[]): string =>
  parts.map((part) => remembered(spellings, part, () => capitalised(part))).join('') || 'Resource';

/** The name itself, or with the first number after it that makes it free. `taken` of them are known not to be. */
export function freeName(name: string, isFree: (candidate: string) => boolean, taken = 0): string {
  let candidate = name;
  for (let count = Math.max(taken, 1) + 1; !isFree(candidate); count++) candidate = `${name}${count}`;
  return candidate;
}

/** The named parts of a description. If two different parts have the same name, the second gets a number. */
export class Components {
  private readonly tables: Record<Kind, Map<string, object>> = {
    schemas: new Map(),
    parameters: new Map(),
    responses: new Map(),
  };
  private readonly uses = new Map<string, number>();
  private readonly byContent = new Map<string, Reference>();

  /** A compact description keeps the size of a large API down, at some cost in detail. */
  constructor(readonly isCompact = false) {}

  /** For a part that is repeated: a reference in a compact description, and otherwise the part itself. */
  share<Part extends object>(kind: Kind, name: string, part: Part): Part | Reference {
    return this.isCompact ? this.add(kind, name, part) : part;
  }

  add(kind: Kind, name: string, part: object): Reference {
    return this.once(`${kind}/${name}/${JSON.stringify(part)}`, () => this.define(kind, name, () => part));
  }

  /** Runs `add` only for content that is new. */
  once(content: string, add: () => Reference): Reference {
    return remembered(this.byContent, content, add);
  }

  /** `make` gets the reference first, for a part that contains itself. */
  define(kind: Kind, name: string, make: (reference: Reference) => object): Reference {
    const table = this.tables[kind];
    const uses = this.uses.get(`${kind}/${name}`) ?? 0;
    this.uses.set(`${kind}/${name}`, uses + 1);
    const key = freeName(name, (candidate) => !table.has(candidate), uses);
    const reference = { $ref: `#/components/${kind}/${key}` };
    table.set(key, {}).set(key, make(reference));
    return reference;
  }

  schemaAt(reference: string): Schema | undefined {
    return this.tables.schemas.get(reference.replace('#/components/schemas/', '')) as Schema | undefined;
  }

  toJSON(): Record<Kind, Record<string, object>> {
    const sorted = (kind: Kind): Record<string, object> =>
      Object.fromEntries([...this.tables[kind]].sort(([a], [b]) => (a < b ? -1 : 1)));
    return { schemas: sorted('schemas'), parameters: sorted('parameters'), responses: sorted('responses') };
  }
}
