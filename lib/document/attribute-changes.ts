import type { BoundField } from '../declare/bound-field';
import { Faults } from '../errors/api-error';
import { failureAt } from '../errors/catalogue';
import { pathBelow, type VisibleFields } from '../schema/visible-fields';
import type { Edit } from '../store/draft';
import { ANY_JSON, withPart, type Shape } from '../store/shape';
import { isArray, isPlainObject, isWithin, pointerTo, sameJson, valueAt, type Json, type Members } from '../util/json';
import { didYouMean, quote } from '../util/names';
import { Differ } from './differ';
import { CLOSED, InputReader } from './input-values';
import { isIgnoredMember } from './request-document';

/** An edit, with the field that asks for it. */
export interface FieldEdit {
  readonly field: BoundField;
  readonly edit: Edit;
}

/** What one caller may do to one record. */
export interface WriteRules {
  /** The fields as this record shows them. */
  readonly visible: VisibleFields;
  readonly isNew: boolean;
  canWrite(field: BoundField): boolean;
  /** Whether the caller could read or write the field on some record. */
  knows(field: BoundField): boolean;
  /** What a read gives now. For a new record, what it would give with nothing sent. */
  current(field: BoundField): Json;
  /** The attributes after `beforeRender`, where there is one. */
  readonly shown: Members | undefined;
}

/** A field that the caller can neither read nor write does not exist for them. */
export function knownField(rules: WriteRules, name: string): BoundField | undefined {
  const field = rules.visible.fields.get(name);
  return field && rules.knows(field) ? field : undefined;
}

export function unknownMember(
  rules: WriteRules,
  section: string,
  name: string,
  pointer: string,
): ReturnType<typeof failureAt> {
  const { visible } = rules;
  const elsewhere = knownField(rules, name)?.section;
  const names = [...visible.readable.values()].filter((field) => field.section === section).map((field) => field.name);
  const hint =
    name === 'id' || name === 'type'
      ? ` Send it beside "${section}", not inside.`
      : elsewhere === 'attributes' || elsewhere === 'relationships'
        ? ` Send it under "${elsewhere}".`
        : didYouMean(name, names);
  return failureAt(
    pointer,
    'unknown_field',
    `Type "${visible.type.type}" has no ${section.slice(0, -1)} ${quote(name)}.${hint}`,
  );
}

const holdsOnly = (value: unknown, names: readonly string[]): boolean =>
  isPlainObject(value) && Object.keys(value).every((name) => names.includes(name));

/** Turns a request's attributes into edits, under the field rules. */
export class AttributeChanges {
  readonly edits: FieldEdit[] = [];
  /** Values for custom accessors to write. */
  readonly custom: [BoundField, Json][] = [];
  /** The fields that the request changes, or tried to. */
  readonly touched = new Set<BoundField>();
  private readonly input: InputReader;

  constructor(
    private readonly rules: WriteRules,
    private readonly faults: Faults,
  ) {
    this.input = new InputReader(faults);
  }

  add(attributes: Members, parents: readonly string[] = []): this {
    const prefix = parents.length > 0 ? `${parents.join('.')}.` : '';
    for (const member of Object.keys(attributes)) {
      const field = member.includes('.') ? undefined : knownField(this.rules, prefix + member);
      if (field?.section === 'attributes') this.change(field, attributes[member]);
      else if (!isIgnoredMember(member)) this.group([...parents, member], attributes[member]);
    }
    return this;
  }

  /** A name that is no field: a nested declaration, something that a client read and sends back, or a mistake. */
  private group(segments: readonly string[], value: unknown): void {
    const { rules } = this;
    const name = segments.join('.');
    const pointer = pointerTo('/data/attributes', ...segments);
    const isInside = (field: BoundField): boolean =>
      field.section === 'attributes' && segments.every((each, index) => field.segments[index] === each);
    const inside = [...rules.visible.fields.values()].filter(
      (field) => isInside(field) && knownField(rules, field.key),
    );
    if (inside.length > 0) {
      if (isPlainObject(value)) this.add(value, segments);
      else if (value !== null) this.input.refuse(pointer, 'takes an object');
      else for (const field of inside) if (rules.canWrite(field)) this.change(field, null);
      return;
    }
    // kitsu and jsona move a resource's links and meta, and its empty relationships, into the attributes.
    const isMoved =
      name === 'links' || name === 'meta'
        ? isPlainObject(value)
        : rules.visible.relationship(name) && holdsOnly(value, ['links', 'meta']);
    const isRendered = rules.shown !== undefined && sameJson(valueAt(rules.shown, segments), value);
    if (!isMoved && !isRendered) this.faults.add(unknownMember(rules, 'attributes', name, pointer));
  }

  private change(field: BoundField, value: unknown): void {
    const { rules, input } = this;
    if (field.isGathered) return;
    const isWriteOnly = !rules.visible.readable.has(field.key);
    // A hidden value is never compared with what was sent, or the status would confirm a guess.
    if (isWriteOnly && !rules.isNew && !rules.canWrite(field)) return input.forbid(field.pointer, CLOSED);
    if (isWriteOnly && value === null && !rules.isNew) return;
    if (!rules.canWrite(field))
      return this.isEcho(field, value)
        ? undefined
        : input.forbid(field.pointer, rules.isNew ? 'cannot be set. Leave it out' : undefined);
    const before = this.faults.errors.length;
    const edits = this.differences(field, value, input, isWriteOnly, rules.isNew);
    if (!isWriteOnly && edits.length === 0 && this.faults.errors.length === before) return;
    this.touched.add(field);
    if (value === null && field.options.nullable === false) input.refuse(field.pointer, 'cannot be null');
    else if (field.kind !== 'custom') for (const edit of edits) this.edits.push({ field, edit });
    else if (edits[0]?.kind === 'set') this.custom.push([field, edits[0].value ?? null]);
  }

  private isEcho(field: BoundField, value: unknown): boolean {
    // Timestamps go stale in a client's copy, and clients send null or [] for what they never set.
    if (field.shape.managed) return true;
    if (this.rules.isNew && (value === null || (isArray(value) && value.length === 0))) return true;
    if (this.rules.isNew && field.kind !== 'stored' && field.kind !== 'constant') return false;
    const faults = new Faults();
    const edits = new Faults().attempt(() => this.differences(field, value, new InputReader(faults), false, false));
    return edits?.length === 0 && faults.errors.length === 0;
  }

  private differences(
    field: BoundField,
    value: unknown,
    input: InputReader,
    isWriteOnly: boolean,
    isNew: boolean,
  ): Edit[] {
    const { rules } = this;
    const shape = field.kind === 'stored' ? this.withLockedParts(field) : ANY_JSON;
    // A write-only scalar is replaced unseen, so its getter need not run.
    const current = isNew || (isWriteOnly && !shape.members && !shape.element) ? null : rules.current(field);
    const shown = isWriteOnly ? undefined : valueAt(rules.shown, field.segments);
    return new Differ(input, isWriteOnly, isNew).edits(
      { shape, path: field.path ?? '', pointer: field.pointer, current, shown },
      value,
    );
  }

  /** A path that one field protects cannot be changed through another field's object. */
  private withLockedParts(outer: BoundField): Shape {
    let { shape } = outer;
    if (!shape.members && !shape.element && shape.kind !== 'json') return shape;
    for (const inner of this.rules.visible.fields.values()) {
      const below = pathBelow(inner, outer);
      // References in subdocuments have no other way to be written, so only an explicit rule locks them.
      if (!below || (inner.isEmbedded ? inner.options.writable !== false : this.rules.canWrite(inner))) continue;
      const closed = !this.rules.visible.readable.has(inner.key) && this.rules.knows(inner);
      shape = withPart(shape, below, { locked: true, closed });
    }
    return shape;
  }
}

/** Refuses a new record that leaves out a field with `nullable: false`. */
export function checkRequired(
  rules: WriteRules,
  touched: ReadonlySet<BoundField>,
  seeds: ReadonlyMap<string, unknown>,
  faults: Faults,
): void {
  const isGiven = ({ key, path }: BoundField): boolean =>
    seeds.has(path ?? '') ||
    [...touched].some((each) => each.key === key || (path && each.path && isWithin(path, each.path)));
  for (const field of rules.visible.fields.values()) {
    if (field.options.nullable !== false || isGiven(field) || !rules.canWrite(field)) continue;
    faults.add(failureAt(field.pointer, 'invalid_field_value', `"${field.name}" is required. Give it a value.`));
  }
}
