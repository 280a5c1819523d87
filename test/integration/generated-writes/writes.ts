// Draws writes. Most are ones that the caller may make, and the others are wrong in one of the usual ways.
import type { Dice } from '../access/non-interference/dice';
import { KINDS, referencesOf, typeOf } from './declaration';
import { ACTIONS } from './logic';
import type { Write } from './model/model';
import type { View } from './model/view';
import { shelterId, type Words } from './rows';

const FIELDS = ['name', 'title', 'rank', 'secret', 'code', 'info', 'info', 'lines', 'lines', 'lines', 'spot', 'bossId'];
const WEIGHTS = { update: 9, create: 3, remove: 4, action: 4, members: 2, relink: 2, restore: 1, purge: 2, bulk: 3 };

/** Each seed favours one operation, so that the rare cases of that operation come up too. */
export function drawMix(dice: Dice): string[] {
  const weights = { ...WEIGHTS, [dice.pick(['update', 'remove', 'remove', 'action', 'create', 'bulk'])]: 20 };
  return Object.entries(weights).flatMap(([operation, weight]) => Array(weight).fill(operation));
}

export class Writes {
  constructor(
    private readonly dice: Dice,
    private readonly words: Words,
    private readonly view: View,
  ) {}

  next(mix: string[]): Write {
    return this[this.dice.pick(mix)](this.dice.pick(Object.keys(KINDS)));
  }

  private create(kind): Write {
    const { dice, view } = this;
    const blank = { kind, owner: view.user.id, __t: kind === 'tasks' && dice.chance(0.4) ? 'Bug' : undefined };
    const { above } = KINDS[kind];
    const values = {
      ...(above && { [above.path]: this.row(above.kind)._id }),
      name: this.name(kind),
      ...this.values(blank),
    };
    const hasId = dice.chance(view.optionsOf(blank).clientIds ? 0.7 : 0.03);
    const id = hasId ? (dice.chance(0.6) ? this.words.id() : this.anyRow(kind)._id) : undefined;
    return { op: 'create', type: typeOf(blank), id, values };
  }

  private update(kind): Write {
    const row = this.row(kind);
    // Some clients send back all that they read.
    const echo = this.view.canRead(row) && this.dice.chance(0.2) ? this.echo(row) : {};
    return { op: 'update', ...this.target(row), values: { ...echo, ...this.values(row) } };
  }

  /** An update of one relationship alone, which its own URL can take. */
  private relink(kind): Write {
    const row = this.row(kind);
    const reference = this.dice.pick(referencesOf(this.view.declaration, typeOf(row)));
    return { op: 'update', ...this.target(row), values: { [reference.name]: this.linkage(reference) } };
  }

  private members(kind): Write {
    const op = this.dice.pick(['addMembers', 'removeMembers']);
    return { op, ...this.target(this.row(kind)), name: 'watchers', values: { watchers: this.ids('people') } };
  }

  private remove(kind): Write {
    // Nothing refers to a note, so its delete has the least to show.
    return { op: 'remove', ...this.target(this.row(kind === 'notes' && this.dice.chance(0.7) ? 'projects' : kind)) };
  }

  private restore(kind): Write {
    const deleted = this.view.rows.filter((row) => row.deletedAt && (row.org === this.view.user.org || this.rarely()));
    return deleted.length > 0 ? { op: 'restore', ...this.target(this.dice.pick(deleted)) } : this.update(kind);
  }

  private purge(kind): Write {
    const write = this.restore(kind);
    return write.op === 'restore' ? { ...write, op: 'purge' } : write;
  }

  private bulk(kind): Write {
    const { dice } = this;
    const rows = Array.from({ length: 1 + dice.below(4) }, () => this.row(kind));
    const field = dice.pick(['id', 'rank']);
    const where = { field, oneOf: [...new Set(rows.map((row) => (field === 'id' ? row._id : (row.rank ?? 1))))] };
    const write = { type: kind, where, maxRows: dice.chance(0.15) ? 2 : undefined };
    return dice.chance(0.35)
      ? { op: 'removeMany', ...write }
      : { op: 'updateMany', ...write, values: this.values(rows[0]) };
  }

  private action(kind): Write {
    const name = this.dice.pick(Object.keys(ACTIONS));
    const values = ['rename', 'annotate'].includes(name) ? { name: this.name(kind, 0.15) } : {};
    return { op: 'action', ...this.target(this.row(kind)), name, values };
  }

  private rarely() {
    return this.dice.chance(0.07);
  }

  private target(row) {
    return { type: typeOf(row), id: row._id };
  }

  private anyRow(kind, test: (row) => boolean = () => true) {
    const { declaration, rows, user } = this.view;
    const all = rows.filter((row) => row.kind === kind && row._id !== shelterId(declaration, kind, row.org));
    const row = this.dice.pick(all.some(test) ? all.filter(test) : all) ?? { kind, _id: this.words.id() };
    // Where tenants share ids, an id means the caller's own row.
    return all.find(({ _id, org }) => _id === row._id && org === user.org) ?? row;
  }

  private row(kind, chanceOfAny = 0.12) {
    return this.dice.chance(chanceOfAny) ? this.anyRow(kind) : this.anyRow(kind, (row) => this.view.canRead(row));
  }

  private ids(kind): string[] {
    return [...new Set(Array.from({ length: this.dice.below(3) }, () => this.row(kind)._id))];
  }

  private text() {
    return this.rarely() ? this.words.tooLong() : this.words.text();
  }

  private name(kind, chanceOfEachMistake = 0.05) {
    if (this.dice.chance(chanceOfEachMistake)) return this.words.tooLong();
    const isTaken = this.view.declaration.hasUniqueNames && this.dice.chance(chanceOfEachMistake);
    return (isTaken && this.row(kind, 0).name) || this.words.text();
  }

  private echo(row) {
    const shown = this.view.show(row);
    const names = [...FIELDS, 'owner', 'boss', 'watchers'].filter((name) => shown[name] !== undefined);
    return Object.fromEntries(names.map((name) => [name, shown[name]]));
  }

  private values(row) {
    const { dice, view } = this;
    const references = referencesOf(view.declaration, typeOf(row));
    const isWorthSending = (name) => {
      if (name === 'title') return view.optionsOf(row).hasTitle;
      if (name === 'code' && !view.hasCodeField(row)) return false;
      return view.rights(row, name === 'code' ? 'info.code' : name).writes || dice.chance(0.2);
    };
    const names = [...FIELDS, ...references.map(({ name }) => name)].filter(isWorthSending);
    const chosen = [dice.pick(names), ...dice.some(names, 2)];
    // Fields that share a path meet more often than chance would have it.
    if (chosen.includes('title') && dice.chance(0.3)) chosen.push('name');
    if (chosen.includes('info') && dice.chance(0.2)) chosen.push('boss');
    const values = chosen.map((name) => {
      const reference = references.find((each) => each.name === name);
      return [name, reference ? this.linkage(reference) : this.attribute(row, name)];
    });
    return Object.fromEntries(dice.chance(0.02) ? [...values, ['owner', 'nobody']] : values);
  }

  private linkage({ kind, isMany }) {
    if (isMany) return this.ids(kind);
    return this.dice.chance(0.15) ? null : this.row(kind, 0.25)._id;
  }

  private attribute(row, name) {
    const { dice } = this;
    if (name === 'name' || name === 'title') return this.name(row.kind);
    if (name === 'lines') return this.lines(row);
    if (name === 'spot') return { type: 'Point', coordinates: [dice.below(9), dice.below(9)] };
    if (name === 'bossId') return this.linkage({ kind: 'people', isMany: false });
    // On a create, a null would be a second value for a path that another field may set.
    if (row._id && dice.chance(0.12)) return null;
    if (name === 'rank') return dice.pick([0, 1, 2, 3, 4, 5, 6, 7, 8, 10]);
    return name === 'info' ? this.info(row) : this.text();
  }

  private info(row) {
    const { dice, view } = this;
    const info = dice.chance(0.7) ? view.show(row).info : {};
    if (dice.chance(0.6)) info.city = this.text();
    if (dice.chance(view.rights(row, 'info.code').writes ? 0.4 : 0.1)) info.code = this.text();
    if (dice.chance(0.4)) info.boss = this.row('people', 0.4)._id;
    return info;
  }

  private lines(row) {
    const { dice, view } = this;
    const { lines } = view.show(row);
    const at = dice.below(lines.length);
    const change = lines.length > 0 ? dice.pick(['append', 'append', 'edit', 'edit', 'drop', 'reverse']) : 'append';
    if (change === 'drop') return lines.toSpliced(at, 1);
    if (change === 'reverse') return lines.toReversed();
    if (change === 'edit')
      return lines.with(at, { ...lines[at], ...(dice.chance(0.5) ? { label: this.text() } : { price: 7 }) });
    const cost = view.rights(row, 'lines.cost').writes ? this.words.text() : undefined;
    return [...lines, { label: this.text(), price: dice.below(5), cost }];
  }
}
