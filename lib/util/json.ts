/** Any value that JSON can hold. */
export type Json = null | boolean | number | string | Json[] | { [member: string]: Json };

export type Members = Record<string, unknown>;

/** True for object literals and parsed JSON, from any realm; false for arrays and class instances. */
export function isPlainObject(value: unknown): value is Members {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** `Array.isArray`, without widening the elements to `any`. */
export const isArray = Array.isArray as (value: unknown) => value is unknown[];

/** Looks a name up without reading the prototype, so that `constructor` is a name like any other. */
export function own<Value>(table: Readonly<Record<string, Value>> | undefined, name: string): Value | undefined {
  return table !== undefined && Object.hasOwn(table, name) ? table[name] : undefined;
}

/** Compares JSON values, in any member order. */
export function sameJson(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (isArray(left)) {
    return isArray(right) && left.length === right.length && left.every((item, index) => sameJson(item, right[index]));
  }
  if (!isPlainObject(left) || !isPlainObject(right)) return false;
  const names = Object.keys(left);
  return names.length === Object.keys(right).length && names.every((name) => sameJson(left[name], own(right, name)));
}

/** The value at a path, or undefined if any part of the path is missing. */
export function valueAt(root: unknown, segments: readonly string[]): unknown {
  let value = root;
  for (const segment of segments) {
    if (typeof value !== 'object' || value === null) return undefined;
    value = own(value as Members, segment);
  }
  return value;
}

/** Sets the value at a path, making objects on the way. Undefined removes it. */
export function setValueAt(root: Members, segments: readonly string[], value: unknown): void {
  let holder = root;
  for (let depth = 0; depth < segments.length - 1; depth++) {
    const segment = segments[depth] as string;
    const next = own(holder, segment);
    if (typeof next === 'object' && next !== null) holder = next as Members;
    else if (value === undefined) return;
    else holder = holder[segment] = {};
  }
  const last = segments.at(-1) as string;
  if (value === undefined) delete holder[last];
  else holder[last] = value;
}

/** Copies plain objects, arrays and dates. Other values are shared. */
export function copyDeep<Value>(value: Value): Value {
  if (typeof value !== 'object') return value;
  if (isArray(value)) return value.map(copyDeep) as Value;
  if (isPlainObject(value)) return mapValues(value, copyDeep) as Value;
  return value instanceof Date ? (new Date(value.getTime()) as Value) : value;
}

export function mapValues<From, To>(
  table: Readonly<Record<string, From>>,
  convert: (value: From, name: string) => To,
): Record<string, To> {
  const converted: Record<string, To> = {};
  for (const name of Object.keys(table)) {
    const value = convert(table[name] as From, name);
    // Assigning this name would set the prototype.
    if (name !== '__proto__') converted[name] = value;
    else Object.defineProperty(converted, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return converted;
}

/** Converts each item, and leaves out those that give undefined. `flatMap` takes several times as long. */
export function mapDefined<From, To>(items: Iterable<From>, convert: (item: From) => To | undefined): To[] {
  const converted: To[] = [];
  for (const item of items) {
    const value = convert(item);
    if (value !== undefined) converted.push(value);
  }
  return converted;
}

/** Whether one dotted path is the other or lies inside it. */
export function isWithin(path: string, parent: string): boolean {
  return path === parent || (path.startsWith(parent) && path[parent.length] === '.');
}

/** Whether either of two dotted paths is within the other. */
export const overlap = (first: string, second: string): boolean => isWithin(first, second) || isWithin(second, first);

/** `a` for `a.b.c`. */
export const topLevelOf = (path: string): string => path.split('.', 1)[0] as string;

/** Extends a JSON Pointer. */
export function pointerTo(base: string, ...segments: readonly (string | number)[]): string {
  let pointer = base;
  for (const segment of segments)
    pointer += `/${String(segment).replace(/[~/]/g, (sign) => (sign === '~' ? '~0' : '~1'))}`;
  return pointer;
}

/** `a` and `a.b` for `a.b.c`. */
export function parentsOf(path: string): string[] {
  const parents: string[] = [];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) parents.push(path.slice(0, dot));
  return parents;
}

/** The unescaped segments of a JSON Pointer. */
export function segmentsOf(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'));
}
