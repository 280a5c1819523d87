import type { Edit, ElementEdit } from '../store/draft';
import { Complaint, readScalar } from '../store/scalar-input';
import {
  ANY_JSON,
  hasHiddenPart,
  hasPart,
  hasProtectedPart,
  isFixed,
  isKeyed,
  membersOf,
  partOf,
  type Shape,
} from '../store/shape';
import { isArray, isPlainObject, own, pointerTo, sameJson, type Json, type Members } from '../util/json';
import { groupedBy } from '../util/remembered';
import type { InputReader } from './input-values';

/** One value of a request, beside what is there now. */
export interface SentValue {
  readonly shape: Shape;
  readonly path: string;
  readonly pointer: string;
  /** What a read gives. */
  readonly current: Json;
  /** What the caller was shown, where `beforeRender` made it differ. */
  readonly shown?: unknown;
}

/** Parts that must survive when their object is removed. Timestamps are removed with it. */
const hasLastingPart = hasPart((part) => part.hidden || part.locked || (part.immutable && !part.managed));
const needsSeparateEdits = hasPart((part) => part.hidden || part.hasGetter || part.hasSetter || isFixed(part));
const hasOneWayMask = hasPart((part) => part.hasGetter && !part.hasSetter);
const MOST_KEY_EDITS = 200;
const MOST_SEPARATE_EDITS = 5000;
const join = (path: string, name: string): string => (path === '' ? name : `${path}.${name}`);

/** A text that is the same for equal values, where a null member equals an absent one. */
function fingerprint(value: unknown): string {
  const sorted = (_: string, member: unknown): unknown =>
    isPlainObject(member)
      ? {
          members: Object.entries(member)
            .filter(([, each]) => each !== null)
            .sort(([a], [b]) => (a < b ? -1 : 1)),
        }
      : member;
  return JSON.stringify(value, sorted);
}

const mayShowDefault = ({ hasDefault, startsEmpty }: Shape, sent: unknown): boolean =>
  hasDefault === true && !startsEmpty && sent !== undefined && sent !== null;

/** A getter can add members, which come back unchanged. */
function changedMembers(sent: unknown, current: Json): unknown {
  if (!isPlainObject(sent) || !isPlainObject(current)) return sent;
  return Object.fromEntries(Object.entries(sent).filter(([name, value]) => !sameJson(value, own(current, name))));
}

/** Works out the least edits that turn what is stored into what was sent, so that nothing else is touched. */
export class Differ {
  constructor(
    private readonly input: InputReader,
    /** The caller cannot read the field, so equal values are written too: skipping one would confirm a guess. */
    private readonly isWriteOnly: boolean,
    private readonly isNew: boolean,
  ) {}

  /** `sent` is undefined for a member that an object left out. */
  edits(place: SentValue, sent: unknown): Edit[] {
    const { shape, path, pointer, current, shown } = place;
    if (this.isNew) return this.set(place, sent);
    if (!this.isWriteOnly && (sameJson(sent ?? null, current) || (shown !== undefined && sameJson(sent, shown))))
      return [];
    // An object's own setter deals in whole values.
    const isWhole = shape.hasSetter && !hasProtectedPart(shape);
    if (
      shape.kind === 'json' &&
      shape.hasGetter &&
      !isWhole &&
      !shape.members &&
      isPlainObject(sent) &&
      isPlainObject(current)
    ) {
      return this.edits({ ...place, shape: { ...shape, members: new Map() } }, sent);
    }
    if (!isWhole && (shape.kind === 'object' || isKeyed(shape)) && this.keepsObject(place, sent)) {
      const members = sent ?? {};
      if (!this.input.isObjectFor(shape, shape.hasGetter ? changedMembers(members, current) : members, pointer))
        return [];
      const edits = this.members(place, members as Members);
      return isKeyed(shape) && edits.length > MOST_KEY_EDITS ? this.wholeMap(place, members as Members, edits) : edits;
    }
    if (!isWhole && shape.kind === 'array' && isArray(current) && (isArray(sent) || hasHiddenPart(shape))) {
      if (sent !== undefined && sent !== null && !isArray(sent)) return this.set(place, sent);
      const elements = this.elements(place, current, isArray(sent) ? sent : []);
      return elements ? [{ kind: 'elements', path, shape, elements }] : [];
    }
    const edits = this.set(place, sent);
    return !this.isWriteOnly && edits[0]?.kind === 'set' && sameJson(edits[0].value, current) ? [] : edits;
  }

  private set({ shape, path, pointer }: SentValue, sent: unknown): Edit[] {
    if (sent === undefined || (sent === null && shape.nested))
      return this.isNew ? [] : [{ kind: 'set', path, shape, value: undefined }];
    const value = this.input.read(shape, sent, pointer);
    return value === undefined ? [] : [{ kind: 'set', path, shape, value }];
  }

  /** Mongoose and the server both take quadratic time over the paths of one update. */
  private wholeMap(place: SentValue, sent: Members, edits: Edit[]): Edit[] {
    if (!place.shape.hasGetter && !needsSeparateEdits(place.shape))
      return this.set(place, sent).map((edit) => ({ ...edit, isRewrite: true }));
    if (edits.length <= MOST_SEPARATE_EDITS) return edits;
    this.input.refuse(place.pointer, `takes at most ${MOST_SEPARATE_EDITS} changed values in one request`);
    return [];
  }

  /** Whether to edit an object member by member, which keeps what the caller cannot see or change. */
  private keepsObject({ shape, current }: SentValue, sent: unknown): boolean {
    if (shape.nested) return true;
    if (!isPlainObject(current)) return false;
    if (!isPlainObject(sent)) return hasLastingPart(shape);
    return membersOf(shape, sent) === membersOf(shape, current);
  }

  private members({ shape, path, pointer, current, shown }: SentValue, sent: Members): Edit[] {
    const now = isPlainObject(current) ? current : {};
    const members = membersOf(shape, current);
    const names = isKeyed(shape) ? new Set([...Object.keys(now), ...Object.keys(sent)]) : members.keys();
    const edits: Edit[] = [];
    const defaults: Edit[] = [];
    for (const name of names) {
      const part = partOf(shape, name, current) ?? ANY_JSON;
      const member = shape.hasGetter ? { ...part, hasGetter: true } : part;
      const value = own(sent, name);
      const place = {
        shape: member,
        path: join(path, name),
        pointer: pointerTo(pointer, name),
        current: own(now, name) ?? null,
      };
      if (
        member.hidden ||
        member.managed ||
        (value === undefined && (isFixed(member) || (name === '_id' && !isKeyed(shape))))
      )
        continue;
      // In a map, a null entry and no entry differ.
      const comesOrGoes = isKeyed(shape) && Object.hasOwn(now, name) !== Object.hasOwn(sent, name);
      const changes = comesOrGoes
        ? this.set(place, value)
        : this.edits({ ...place, shown: isPlainObject(shown) ? own(shown, name) : undefined }, value);
      if (changes.length > 0 && isFixed(member)) this.input.forbid(place.pointer);
      else for (const change of changes) edits.push(change);
      if (changes.length === 0 && mayShowDefault(member, value))
        defaults.push({ kind: 'set', path: place.path, shape: member, value: place.current, isDefault: true });
    }
    // An object that changes is stored as it was sent: the `type` of a point matters to an index, even where it is the default.
    return edits.length > 0 ? edits.concat(defaults) : edits;
  }

  /** Undefined when nothing changes, or the change is refused. */
  private elements(
    { shape, pointer }: SentValue,
    current: readonly Json[],
    sent: readonly unknown[],
  ): ElementEdit[] | undefined {
    const element = shape.element as Shape;
    const hasIds = element.members?.has('_id') === true;
    const idOf = (value: unknown): unknown => (hasIds && isPlainObject(value) ? (value._id ?? undefined) : undefined);
    const keyOf = (value: unknown): string => {
      const id = idOf(value);
      if (id === undefined) return fingerprint(value);
      const canonical = readScalar(element.members?.get('_id') as Shape, id);
      return `#${fingerprint(canonical instanceof Complaint ? id : canonical)}`;
    };
    const unmatched = groupedBy([...current.keys()].reverse(), (index) => keyOf(current[index]));
    const seenIds = new Set<string>();
    const elements = sent.map((value, index): ElementEdit => {
      const at = `${pointer}/${index}`;
      const key = keyOf(value);
      const keep = unmatched.get(key)?.pop();
      const isRepeat = idOf(value) !== undefined && seenIds.size === seenIds.add(key).size;
      if (keep === undefined && isRepeat) return { value: this.input.refuseRepeatedId(at) };
      const isSameVariant = keep !== undefined && membersOf(element, value) === membersOf(element, current[keep]);
      if (!isSameVariant) return { value: this.input.readElement(element, value, at) };
      const place = { shape: element, path: '', pointer: at, current: current[keep] as Json };
      if (element.kind !== 'object' || !isPlainObject(value))
        return sameJson(value, current[keep])
          ? { keep, edits: [] }
          : { value: this.input.readElement(element, value, at) };
      return { keep, edits: this.input.isObjectFor(element, value, at) ? this.members(place, value) : [] };
    });
    const isUntouched = (each: ElementEdit, index: number): boolean =>
      'keep' in each && each.keep === index && each.edits.length === 0;
    if (!this.isWriteOnly && elements.length === current.length && elements.every(isUntouched)) return undefined;
    const keptIndexes = new Set(elements.flatMap((each) => ('keep' in each ? each.keep : [])));
    // Among elements with an `_id`, an old one without does no harm if it comes back unchanged.
    const isMixed = current.some((each) => idOf(each) !== undefined);
    const isKnown = (each: Json, index: number): boolean =>
      each === null || idOf(each) !== undefined || (isMixed && keptIndexes.has(index));
    const canTellApart = hasIds && current.every(isKnown);
    // An edited element looks like a new one, so what its getters show would be stored.
    const kept = keptIndexes.size;
    const mayBeEdit = kept < elements.length && kept < current.length && current.some(isPlainObject);
    if (canTellApart || !(hasHiddenPart(shape) || (mayBeEdit && (shape.hasGetter || hasOneWayMask(shape)))))
      return elements;
    this.input.forbid(pointer, 'cannot be changed, because its elements have no _id to be told apart by');
    return undefined;
  }
}
