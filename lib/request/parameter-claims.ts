import { checkUnclaimed, familyOf, type Parameter } from '../query/parameters';

/** JSON:API's parameter families, by what a route answers with. */
export const FAMILIES = {
  collection: ['filter', 'sort', 'page', 'fields', 'include'],
  unordered: ['page', 'fields', 'include'],
  resource: ['fields', 'include'],
  count: ['filter'],
  nothing: [],
} as const satisfies Record<string, readonly string[]>;

export type AnswerKind = keyof typeof FAMILIES;

const NONE: readonly Parameter[] = [];
const isIn = (families: readonly string[], family: string): boolean => families.includes(family);
const isStandard = (family: string): boolean => isIn(FAMILIES.collection, family);

/** A request's query parameters, and which of them something has read. One that nothing reads is an error. */
export class ParameterClaims {
  /** The single parameters, and the whole families, that filters have asked for. */
  readonly names: string[] = [];
  readonly families: string[] = [];

  constructor(
    readonly all: readonly Parameter[],
    /** The names that selectors and `allowParams` claim. */
    private readonly reserved: readonly string[],
    public answers: AnswerKind,
  ) {}

  /** Whether one of JSON:API's families applies to what the route answers with. */
  takes(family: string): boolean {
    return isIn(FAMILIES[this.answers], family);
  }

  /** Whether the client sent any parameter of a family. */
  has(family: string): boolean {
    return this.all.some(({ name }) => familyOf(name) === family);
  }

  /** Says whether the claim takes a sent parameter away from its family. */
  claimName(name: string): boolean {
    const isNew = !this.isNamed(name);
    if (!this.names.includes(name)) this.names.push(name);
    return isNew && this.all.some((parameter) => parameter.name === name);
  }

  claimFamily(family: string): readonly Parameter[] {
    if (isStandard(family) && !this.takes(family)) return NONE;
    if (!this.families.includes(family)) this.families.push(family);
    if (this.all.length === 0) return NONE;
    return this.all.filter(({ name }) => familyOf(name) === family && !this.isNamed(name));
  }

  unclaimed(): Parameter[] {
    return this.all.filter(({ name }) => {
      const family = familyOf(name);
      const isReserved = !isStandard(family) && this.reserved.includes(family);
      return !isReserved && !this.families.includes(family) && !this.isNamed(name);
    });
  }

  checkAllClaimed(): void {
    for (const { name } of this.unclaimed()) checkUnclaimed(name);
  }

  private isNamed(name: string): boolean {
    return this.reserved.includes(name) || this.names.includes(name);
  }
}
