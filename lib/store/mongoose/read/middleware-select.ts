import { isArray, isPlainObject, isWithin, type Members } from '../../../util/json';
import { Row } from '../../row';
import { isIdentifying, membersOf } from '../../shape';
import type { PathShape } from '../schema/shapes';

/**
 * What middleware chose with `select`. It is applied here and not by the server, since a write needs the whole row too.
 * An array that it cuts with `$slice` or `$elemMatch` is withheld whole: sent back, the part would replace the rest.
 */
export class MiddlewareSelect {
  /** The paths that it asks for by name, which a document holds even if the schema hides them. */
  readonly added: string[] = [];
  /** The schema's paths that `applyTo` has withheld so far. */
  readonly withheld = new Set<string>();
  private readonly excluded: string[] = [];
  /** It shows nothing but `added`. */
  private isInclusive = false;

  constructor(
    projection: Members,
    /** The discriminator key, which Mongoose always selects. */
    private readonly tag: string | undefined,
  ) {
    for (const [key, value] of Object.entries(projection)) {
      if (key.startsWith('+')) this.added.push(key.slice(1));
      else if (key.startsWith('-')) this.excluded.push(key.slice(1));
      else if (!value || (isPlainObject(value) && !('$elemMatch' in value))) this.excluded.push(key);
      else {
        this.isInclusive = true;
        if (value === true || typeof value === 'number') this.added.push(key);
      }
    }
  }

  withholds(path: string, shape: PathShape | undefined): boolean {
    if (path === '_id' || path === this.tag) return false;
    if (this.excluded.some((each) => isWithin(path, each))) return true;
    if (!this.isInclusive || shape?.type?.selected === true) return false;
    return !this.added.some((each) => isWithin(path, each) || isWithin(each, path));
  }

  withholdsAnyOf(path: string, shape: PathShape | undefined): boolean {
    return this.withholds(path, shape) || this.reachesInto(path);
  }

  /** A copy with null for all that is withheld, so that no default shows in its place. */
  applyTo(shape: PathShape | undefined, value: unknown, prefix = ''): unknown {
    if (isArray(value)) return value.map((each) => this.applyTo(shape?.element, each, prefix));
    if (!isPlainObject(value) && !shape?.nested) return value;
    const copy: Members = isPlainObject(value) ? { ...value } : {};
    const members: ReadonlyMap<string, PathShape> = shape ? membersOf(shape, value) : new Map();
    for (const name of new Set([...Object.keys(copy), ...members.keys()])) {
      const [path, member] = [prefix + name, members.get(name)];
      if (isIdentifying(shape, name)) continue;
      if (member?.nested) copy[name] = this.applyTo(member, copy[name], `${path}.`);
      else if (!this.withholds(path, member)) {
        if (copy[name] && this.reachesInto(path))
          copy[name] = this.applyTo(member ?? shape?.element, copy[name], `${path}.`);
      } else if (member) {
        copy[name] = null;
        this.withheld.add(path);
      } else delete copy[name];
    }
    return copy;
  }

  private reachesInto(path: string): boolean {
    return [...this.excluded, ...(this.isInclusive ? this.added : [])].some((each) => each.startsWith(`${path}.`));
  }
}

/** A row that was read under a selection. */
export class SelectedRow extends Row {
  constructor(
    key: string,
    values: Members,
    stored: Members,
    readonly selection: MiddlewareSelect | undefined,
  ) {
    super(key, values, stored);
  }

  override get asStored(): Row {
    return new SelectedRow(this.key, this.stored, this.stored, this.selection);
  }
}

export const selectionOf = (row: Row): MiddlewareSelect | undefined => (row as Partial<SelectedRow>).selection;
