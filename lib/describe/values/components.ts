import { wordsOf } from '../../util/names';
import type { Schema } from './schema';

type Kind = 'schemas' | 'parameters' | 'responses';
export type Reference = { readonly $ref: string };

/** A name that code generators can use as an identifier. */
export function pascalCase(...parts: readonly string[]): string {
  const words = parts.flatMap((part) => wordsOf(part.replace(/[^a-zA-Z0-9]+/g, ' ')));
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('') || 'Resource';
}

/** The name itself, or with the first number after it that makes it free. */
export function freeName(name: string, isFree: (candidate: string) => boolean): string {
  let candidate = name;
  for (let count = 2; !isFree(candidate); count++) candidate = `${name}${count}`;
  return candidate;
}

/** The named parts of a description. If two different parts have the same name, the second gets a number. */
export class Components {
  private readonly tables: Record<Kind, Map<string, object>> = {
    schemas: new Map(),
    parameters: new Map(),
    responses: new Map(),
  };
  private readonly byContent = new Map<string, Reference>();

  add(kind: Kind, name: string, part: object): Reference {
    return this.once(`${kind}/${name}/${JSON.stringify(part)}`, () => this.define(kind, name, () => part));
  }

  /** Runs `add` only for content that is new. */
  once(content: string, add: () => Reference): Reference {
    let reference = this.byContent.get(content);
    if (!reference) this.byContent.set(content, (reference = add()));
    return reference;
  }

  /** `make` gets the reference first, for a part that contains itself. */
  define(kind: Kind, name: string, make: (reference: Reference) => object): Reference {
    const table = this.tables[kind];
    const key = freeName(name, (candidate) => !table.has(candidate));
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
