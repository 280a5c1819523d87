// In a JSON Patch, `@ID` names the element of an array of subdocuments that has that `_id`.
import type { Operation } from 'fast-json-patch';
import { failureAt } from '../errors/catalogue';
import type { VisibleFields } from '../schema/visible-fields';
import { hasWithheldPart, partOf, type Shape } from '../store/shape';
import { isArray, isPlainObject, pointerTo, segmentsOf, valueAt, type Members } from '../util/json';
import { quote } from '../util/names';

const endsInToken = (path: string): boolean => /\/@[^/]*$/.test(path);
const idOf = (element: unknown): string | undefined =>
  (valueAt(element, ['_id']) as string | number | null | undefined)?.toString();

function idsIn(value: unknown): string[] {
  return isArray(value) || isPlainObject(value) ? [idOf(value) ?? [], ...Object.values(value).map(idsIn)].flat() : [];
}

/** Turns the operations of one patch into ones that name each element by its index. */
export class ElementTokens {
  private storedIds: ReadonlySet<string> | undefined;

  constructor(
    private readonly visible: VisibleFields,
    /** The resource as the caller reads it. */
    private readonly shown: object,
    /** The same, with the operations so far. */
    private readonly patched: Members,
  ) {}

  /** `at` points to the operation in the request. */
  resolve(sent: Operation, at: string): Operation {
    if (sent.op === 'move') return this.move(sent, at);
    const path = this.withIndexes(sent.path, at);
    const isOwnId = /\/@[^/]*\/_id$/.test(sent.path) && path !== sent.path && sent.op !== 'test';
    if (isOwnId && valueAt(sent, ['value']) !== valueAt(this.patched, segmentsOf(path)))
      throw failureAt(at, 'invalid_patch', 'An element keeps its _id. To get another, remove it and add a new one.');
    if (sent.op === 'copy') {
      const from = this.withIndexes(sent.from, at);
      if (!endsInToken(sent.from) || endsInToken(from)) return { ...sent, path, from };
      const { _id, ...value } = valueAt(this.patched, segmentsOf(from)) as Members;
      return { op: 'add', path, value };
    }
    if (sent.op !== 'replace' || !endsInToken(sent.path) || endsInToken(path)) return { ...sent, path };
    const { _id } = valueAt(this.patched, segmentsOf(path)) as Members;
    if (isPlainObject(sent.value) && (idOf(sent.value) ?? String(_id)) === String(_id))
      return { ...sent, path, value: { ...sent.value, _id } };
    throw failureAt(
      at,
      'invalid_patch',
      `${quote(sent.path)} keeps its _id. Replace it with an object that has no other.`,
    );
  }

  private move(sent: Operation & { op: 'move' }, at: string): Operation {
    const from = this.withIndexes(sent.from, at);
    if (sent.path === sent.from) return { ...sent, from, path: from };
    const source = segmentsOf(from);
    const holder = valueAt(this.patched, source.slice(0, -1));
    const list = isArray(holder) && valueAt(this.patched, source) !== undefined ? holder : undefined;

    // An element's new place is found once it has left its own.
    const index = Number(source.at(-1));
    const moved = list?.splice(index, 1) ?? [];
    const path = this.withIndexes(sent.path, at);
    const staysInList = list !== undefined && valueAt(this.patched, segmentsOf(path).slice(0, -1)) === list;
    list?.splice(index, 0, ...moved);

    const isInArray = list !== undefined || from !== sent.from;
    const shape = this.shapeAt(source);
    if (staysInList || !isInArray || !shape || !hasWithheldPart(shape)) return { ...sent, from, path };
    const detail = `${quote(sent.from)} can have parts that you cannot read, so it cannot move there.`;
    throw failureAt(at, 'field_not_writable', detail);
  }

  private withIndexes(path: string, at: string): string {
    if (!path.startsWith('/attributes/') || !path.includes('/@')) return path;
    const resolved: string[] = [];
    for (const segment of segmentsOf(path)) {
      const isToken = segment.startsWith('@') && this.takesTokens(resolved);
      resolved.push(isToken ? this.indexOf(segment.slice(1), resolved, at) : segment);
    }
    return pointerTo('', ...resolved);
  }

  private takesTokens(segments: readonly string[]): boolean {
    const shape = this.shapeAt(segments);
    // An array that the caller cannot read is like one that lacks the element.
    if (!shape || shape.hidden) return valueAt(this.patched, segments) === undefined;
    return shape.kind === 'array' && shape.element?.kind === 'object';
  }

  private indexOf(id: string, segments: readonly string[], at: string): string {
    const list = valueAt(this.patched, segments);
    const isStored = (this.storedIds ??= new Set(idsIn(this.shown))).has(id);
    const index = isStored && isArray(list) ? list.findIndex((element) => idOf(element) === id) : -1;
    if (index >= 0) return String(index);
    const detail = `${quote(segments.slice(1).join('.'))} has no element with the _id ${quote(id)}.`;
    throw failureAt(at, 'element_not_found', detail);
  }

  private shapeAt([section, ...names]: readonly string[]): Shape | undefined {
    const field = this.visible.whole.attributes.find(({ segments }) =>
      segments.every((each, index) => each === names[index]),
    );
    if (section !== 'attributes' || !field) return undefined;
    let shape: Shape | undefined = field.shape;
    for (let depth = field.segments.length; shape && depth < names.length; depth++)
      shape = partOf(shape, names[depth] as string, valueAt(this.patched.attributes, names.slice(0, depth)));
    return shape;
  }
}
