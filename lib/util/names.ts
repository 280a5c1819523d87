const MEMBER_NAME = /^[a-zA-Z0-9\u0080-\uffff](?:[\w \-\u0080-\uffff]*[a-zA-Z0-9\u0080-\uffff])?$/;

/** Whether JSON:API allows this as a type or a member name. */
export function isMemberName(name: string): boolean {
  return MEMBER_NAME.test(name);
}

/** Quotes a client's text for a message, and shortens it if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

/** Edits between two names, counting a swap of neighbours as one. */
function distance(left: string, right: string): number {
  const width = right.length + 1;
  const table = new Uint16Array((left.length + 1) * width);
  const at = (row: number, column: number): number => table[row * width + column] as number;
  for (let row = 0; row <= left.length; row++) {
    for (let column = 0; column <= right.length; column++) {
      let best = Math.max(row, column);
      if (row > 0 && column > 0) {
        const substitution = at(row - 1, column - 1) + (left[row - 1] === right[column - 1] ? 0 : 1);
        best = Math.min(substitution, at(row - 1, column) + 1, at(row, column - 1) + 1);
        const swapped =
          row > 1 && column > 1 && left[row - 1] === right[column - 2] && left[row - 2] === right[column - 1];
        if (swapped) best = Math.min(best, at(row - 2, column - 2) + 1);
      }
      table[row * width + column] = best;
    }
  }
  return at(left.length, right.length);
}

/** A sentence that offers the nearest name, with a leading space; empty when none is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const fold = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const wanted = fold(name);
  let nearest = '';
  let bound = wanted.length > 4 ? 3 : 2;
  for (const candidate of candidates) {
    const folded = fold(candidate);
    if (candidate === name || Math.abs(folded.length - wanted.length) >= bound) continue;
    const edits = distance(wanted, folded);
    if (edits < bound) [nearest, bound] = [candidate, edits];
  }
  return nearest && ` Did you mean ${quote(nearest)}?`;
}

/** Throws on an option that is not known: a misspelt access rule must not be ignored in silence. */
export function checkOptionNames(options: object, known: readonly string[], owner: string): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    throw new TypeError(
      `${owner} has no option ${quote(name)}.${didYouMean(name, known)} Its options are: ${known.join(', ')}.`,
    );
  }
}

/** The lower-case words of a name in any of the usual spellings. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/([a-z0-9])([A-Z])/g, '$1 $2').replace(/([A-Z])([A-Z][a-z])/g, '$1 $2');
  return spaced
    .toLowerCase()
    .split(/[-_ ]+/)
    .filter(Boolean);
}

/** The first free one of `name`, `name2`, `name3` and so on. The search skips the `taken` that are known to be in use. */
export function freeName(name: string, isFree: (candidate: string) => boolean, taken = 0): string {
  let candidate = name;
  for (let count = Math.max(taken, 1) + 1; !isFree(candidate); count++) candidate = `${name}${count}`;
  return candidate;
}

/** False for text that holds half of a surrogate pair. */
export function isWellFormed(text: string): boolean {
  return !/\p{Surrogate}/u.test(text);
}

/** A pattern that matches this text literally. */
export const escapePattern = (text: string): string =>
  text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('\0', '\\x00');
