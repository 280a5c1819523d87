// What a caller can see of the stored rows. Like all of `model/`, it follows the docs and uses no library code.
import { KINDS, referencesOf, RULES, typeOf, type Declaration } from '../declaration';
import { valueAt, without } from '../plain';

const PLAIN = ['name', 'rank', 'bossId', 'deletedAt'];
const SET_BY_CODE = ['owner', 'isPrivate', 'status', 'credits', 'spender', 'editor', 'slug', 'serial', 'below'];

/** An old line may store its price as a Decimal128. */
export const numberOf = (price) => (price?.$numberDecimal ? Number(price.$numberDecimal) : price);

export class View {
  constructor(
    readonly declaration: Declaration,
    readonly user,
    public rows: any[],
  ) {}

  optionsOf(row) {
    return this.declaration.kinds[row.kind];
  }

  isInScope(row, action: string): boolean {
    return row.org === this.user.org && RULES[this.optionsOf(row).scope[action]].holds(this.user, row);
  }

  passesParentRule(row): boolean {
    const { above } = KINDS[row.kind];
    return !this.optionsOf(row).hasParent || Boolean(this.readable(above!.kind, row[above!.path]));
  }

  canRead(row): boolean {
    return !row.deletedAt && this.isInScope(row, 'read') && this.passesParentRule(row);
  }

  isInTrash(row): boolean {
    const { trash } = this.optionsOf(row);
    return Boolean(row.deletedAt) && this.canRead(without(row, 'deletedAt')) && RULES[trash].holds(this.user, row);
  }

  readable(kind: string, id) {
    return this.rows.find((row) => row.kind === kind && row._id === id && this.canRead(row));
  }

  /** The caller's rights on one of the paths that a declaration may hide. */
  rights(row, path: string): { reads: boolean; writes: boolean } {
    const isOwner = RULES.owner.holds(this.user, row);
    const [reads, writes] = {
      shown: [true, true],
      select: [false, false],
      except: [false, false],
      readable: [this.user.isAdmin, this.user.isAdmin],
      readableWhere: [isOwner, isOwner],
      writableWhere: [true, isOwner],
      writeOnly: [false, true],
    }[this.optionsOf(row).hiding[path] ?? 'shown'];
    return { reads, writes };
  }

  /** The field `code` exists to put a rule on `info.code`. */
  hasCodeField(row): boolean {
    return !['shown', 'select', 'except'].includes(this.optionsOf(row).hiding['info.code']);
  }

  /** Whether no row of a kind has that field for this caller. */
  hidesCodeField(kind: string): boolean {
    return this.declaration.kinds[kind].hiding['info.code'] === 'readable' && !this.user.isAdmin;
  }

  showLine(row, line) {
    const shown = { ...without(line, 'isNew'), price: numberOf(line.price) };
    return this.rights(row, 'lines.cost').reads ? shown : without(shown, 'cost');
  }

  /** The row's fields in one flat object. A relationship is an id, or a list of ids. */
  show(row) {
    const ifReadable = (path) => (this.rights(row, path).reads ? valueAt(row, path) : undefined);
    const shown: any = {
      ...Object.fromEntries([...PLAIN, ...SET_BY_CODE].map((path) => [path, row[path]])),
      title: this.optionsOf(row).hasTitle ? row.name : undefined,
      secret: ifReadable('secret'),
      code: this.hasCodeField(row) ? ifReadable('info.code') : undefined,
      info: { ...row.info, code: ifReadable('info.code') },
      lines: (row.lines ?? []).map((line) => this.showLine(row, line)),
      spot: { type: 'Point', ...row.spot },
    };
    for (const { name, path, kind, isMany } of referencesOf(this.declaration, typeOf(row))) {
      const ids = [valueAt(row, path) ?? []].flat().filter((id) => this.readable(kind, id));
      shown[name] = isMany ? ids : ids[0];
    }
    return shown;
  }
}
