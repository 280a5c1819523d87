// Decides what the first declaration of one model says.
import { plural } from 'pluralize';
import { Property } from '../../declare/accessors';
import { isReservedName, legalNameFor } from '../../declare/checks/field-names';
import type { FromModelOptions } from '../../declare/from-model';
import { Inverse, Ref, Refs } from '../../declare/references';
import type { ModelSurvey } from '../../declare/stores';
import { partsOf, type Part } from '../../schema/checks/parts';
import { isSoftDeleteFlag } from '../../schema/checks/path-names';
import { trailOf, type Shape } from '../../store/shape';
import { isWithin } from '../../util/json';
import { isMemberName } from '../../util/names';
import { guessedTarget, maybePrivilege, maybeSecret } from './guesses';

/** One line of `only` or `except`. */
export interface Listed {
  readonly path: string;
  readonly note: string;
  readonly isCommentedOut?: boolean;
}

/** One entry of `fields`. A guess is only a comment. */
export interface Entry {
  readonly name: string;
  readonly value?: Property | Ref | Refs | Inverse | undefined;
  readonly isReadOnly?: boolean;
  readonly isGuess?: boolean;
  /** Whether no row can be created until the application fills it. */
  readonly blocksCreate?: boolean;
}

const isStoredObject = ({ kind }: Shape): boolean => kind === 'object' || kind === 'map';

export class Draft {
  readonly only: Listed[] = [];
  readonly except: Listed[] = [];
  readonly fields: Entry[] = [];
  readonly softDelete: { path: string; also: string[]; datePath: string | undefined } | undefined;
  private readonly members: ReadonlyMap<string, Shape>;
  private readonly removedFromJson: readonly string[];

  constructor(
    private readonly model: ModelSurvey,
    private readonly served: readonly ModelSurvey[],
    /** Paths that turned out not to work, with the reason. */
    private readonly refused: ReadonlyMap<string, string> = new Map(),
  ) {
    const isOwn = (path: string): boolean =>
      !model.bookkeepingPaths.includes(path) && !model.base?.root.members?.has(path);
    this.members = new Map([...(model.root.members ?? [])].filter(([path]) => isOwn(path)));
    this.removedFromJson = model.pathsRemovedFromJson();
    this.softDelete = model.base ? undefined : this.guessSoftDelete();
    for (const [path, shape] of this.members) this.addPath(path, shape);
    for (const { name, model: target, path, isSliced } of model.backReferences()) {
      if (model.base?.hasVirtual(name)) continue;
      const obstacle = isSliced ? 'a relationship cannot apply its limit or skip' : this.obstacleTo(name, [target]);
      if (obstacle) this.only.push({ path: name, note: obstacle, isCommentedOut: true });
      else this.expose(name, `relationship to ${target}`, new Inverse(target, path), false);
    }
  }

  /** The same declaration as values, so that it can be tried before it is written. */
  get options(): FromModelOptions {
    const paths = (list: Listed[]): string[] => list.filter((each) => !each.isCommentedOut).map(({ path }) => path);
    const entries = this.fields
      .filter(({ isGuess }) => !isGuess)
      .map(({ name, value, isReadOnly }) => [
        name,
        { ...(value && { value }), ...(isReadOnly && { writable: false }) },
      ]);
    return {
      only: paths(this.only),
      except: paths(this.except),
      fields: Object.fromEntries(entries) as FromModelOptions['fields'],
      softDelete: this.softDelete && { path: this.softDelete.path, also: this.softDelete.also },
      scope: {},
    };
  }

  private guessSoftDelete(): Draft['softDelete'] {
    const flags = [...this.members].filter((entry) => isSoftDeleteFlag(...entry));
    const [flag, datePath] = ['bool', 'timestamp'].map((kind) => flags.find(([, shape]) => shape.kind === kind)?.[0]);
    const path = flag ?? datePath;
    if (path === undefined) return undefined;
    const also = [...this.members.keys()].filter(
      (each) => each !== path && (each === datePath || /^(deleted|removed|trashed)_?by$/i.test(each)),
    );
    return { path, also, datePath: flag && datePath };
  }

  private obstacleTo(name: string, targets: readonly string[]): string | undefined {
    const isServed = targets.length === 0 || targets.some((target) => this.isServed(target));
    return isServed ? this.refused.get(name) : `refers to ${targets.join(' or ')}, which is not served`;
  }

  private isServed(name: string): boolean {
    return this.served.some((model) => model.name === name);
  }

  private reasonToHide(part: Part): string | undefined {
    if (this.removedFromJson.includes(part.path)) return 'may be secret: toJSON removes it';
    if (this.model.modelReferredToAt(part.path) === undefined && maybeSecret(part, this.model)) return 'may be secret';
    return part.shape.kind === 'json' ? 'Mixed, so it may hold anything' : undefined;
  }

  private addPath(path: string, shape: Shape): void {
    const leaveOut = (note: string): void => void this.only.push({ path, note, isCommentedOut: true });
    if (shape.hidden) return leaveOut('may be secret: it has select: false');
    if (path === this.softDelete?.path || this.softDelete?.also.includes(path)) return leaveOut('kept by softDelete');
    const reference = this.model.referenceAt(path);
    const obstacle = this.obstacleTo(path, reference?.models ?? []);
    if (obstacle) return leaveOut(obstacle);

    const parts = partsOf(path, shape, [...this.members.keys()]);
    const hidden = parts.flatMap((part) => {
      const note = this.reasonToHide(part);
      return note ? { path: part.path, note } : [];
    });
    const shown = parts.filter((part) => !hidden.some((each) => isWithin(part.path, each.path)));
    // `except` cannot reach into every key of a Map, or every level of a tree.
    const canHideParts = !parts.some((part) => part.isRecursive) && !hidden.some((each) => each.path.includes('$*'));
    const hasValueLeft = shown.some((part) => !isStoredObject(part.shape) && !part.path.endsWith('._id'));
    const [first] = hidden;
    if (first && !(canHideParts && hasValueLeft))
      return leaveOut(first.path === path ? first.note : `${first.note} (${first.path})`);
    this.except.push(...new Map(hidden.map((each) => [each.path, each])).values());

    // No relationship can check the references in a Map.
    const isReadOnly =
      !shape.managed &&
      shown.some(
        (part) =>
          maybePrivilege(part, this.model) || (part.path.includes('$*') && this.model.modelReferredToAt(part.path)),
      );
    const targets = reference?.modelPath ? [] : reference?.models;
    const value = targets ? new (reference?.many ? Refs : Ref)(targets, path) : new Property(path);
    const kind = reference ? `relationship to ${reference.models.join(' or ') || 'any model'}` : describe(shape);
    this.expose(path, kind, value, isReadOnly);
    if (!reference) for (const part of shown) this.addReference(part, isReadOnly);
  }

  private expose(path: string, kind: string, value: Entry['value'], isReadOnly: boolean): void {
    const isRenamed = isReservedName(path) || !isMemberName(path);
    const name = isRenamed ? this.freeName(path) : path;
    const notes = [kind, isRenamed && `served as ${name}`, isReadOnly && 'read-only, as it may be a privilege'];
    this.only.push({ path, note: notes.filter(Boolean).join('; ') });
    const shape = this.members.get(path);
    const blocksCreate = isReadOnly && shape?.required && !shape.hasDefault;
    if (isRenamed || isReadOnly)
      this.fields.push({ name, value: isRenamed ? value : undefined, isReadOnly, blocksCreate });
  }

  /** Declares a relationship on a `ref` inside an attribute, so that its ids are checked. */
  private addReference(part: Part, isReadOnly: boolean): void {
    const { path } = part;
    if (path.includes('$*') || this.fields.some(({ value }) => value?.path === path && !(value instanceof Property)))
      return;
    const declared = this.model.modelReferredToAt(path);
    const target = declared ?? guessedTarget(part, this.served);
    if (target === undefined || (declared && !this.isServed(declared))) return;
    const isMany = trailOf(this.model.root, path)?.some(({ kind }) => kind === 'array');
    const stem = path.replace(/(?<=[a-z])(Id|_id|Ref|_ref)s?$/, '');
    // A name such as "givenBy" has no plural.
    const name = this.freeName(isMany && !/[a-z](By|To|From|For|With|Of|On|In)$/.test(stem) ? plural(stem) : stem);
    this.fields.push({ name, value: new (isMany ? Refs : Ref)(target, path), isReadOnly, isGuess: !declared });
  }

  private freeName(path: string): string {
    const { root } = this.model;
    const tables = [root.members, ...(root.variants?.members.values() ?? [])];
    return legalNameFor(
      path,
      (name) =>
        tables.some((table) => table?.has(name)) ||
        this.model.hasVirtual(name) ||
        this.fields.some((field) => field.name === name),
    );
  }
}

const KINDS: Readonly<Partial<Record<Shape['kind'], string>>> = {
  bool: 'boolean',
  float: 'number',
  timestamp: 'date',
  objectid: 'id',
};

const describe = ({ kind, element }: Shape): string =>
  element ? `${kind} of ${describe(element)}` : (KINDS[kind] ?? kind);
