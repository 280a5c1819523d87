import type { Equalities } from './equalities';

interface Read<Reader> {
  readonly reader: Reader;
}

/** The reads that have equalities on the same paths, in the same order. */
interface Group<Reader> {
  readonly paths: readonly string[];
  readonly isCollated: boolean;
  readonly reads: Set<Read<Reader>>;
  readonly byValue: Map<string, Set<Read<Reader>>>;
}

const slotOf = (pathIndex: number, token: string): string => `${pathIndex} ${token}`;

/** Finds the reads that a changed row may belong to, without trying each one. */
export class ReadIndex<Reader> {
  private readonly groups = new Map<string, Group<Reader>>();

  /** Gives the function that removes the read. Call that once. */
  add(reader: Reader, equalities: Equalities, isCollated: boolean): () => void {
    const paths = [...equalities.keys()];
    const name = JSON.stringify([paths, isCollated]);
    const group: Group<Reader> = this.groups.get(name) ?? { paths, isCollated, reads: new Set(), byValue: new Map() };
    const { reads, byValue } = group;
    const read = { reader };
    const slots = [...equalities.values()].flatMap((tokens, index) => tokens.map((token) => slotOf(index, token)));
    this.groups.set(name, group);
    reads.add(read);
    for (const slot of slots) byValue.set(slot, (byValue.get(slot) ?? new Set<Read<Reader>>()).add(read));
    return () => {
      for (const slot of slots) if (byValue.get(slot)?.delete(read) && !byValue.get(slot)?.size) byValue.delete(slot);
      if (reads.delete(read) && reads.size === 0) this.groups.delete(name);
    };
  }

  /** `tokensAt` gives the row's token for each path, or undefined where that is in doubt. */
  find(tokensAt: (paths: readonly string[], isCollated: boolean) => (string | undefined)[]): Set<Reader> {
    const found = new Set<Reader>();
    for (const { paths, isCollated, reads, byValue } of this.groups.values()) {
      const [fewest = reads, ...others] = tokensAt(paths, isCollated)
        .flatMap((token, index) => (token === undefined ? [] : [byValue.get(slotOf(index, token)) ?? new Set<never>()]))
        .sort((left, right) => left.size - right.size);
      for (const read of fewest) if (others.every((each) => each.has(read))) found.add(read.reader);
    }
    return found;
  }
}
