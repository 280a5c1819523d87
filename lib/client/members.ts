export type Members = Record<string, unknown>;

export const isArray = Array.isArray as (value: unknown) => value is unknown[];

export function isObject(value: unknown): value is Members {
  return typeof value === 'object' && value !== null && !isArray(value);
}

/** Assigns a property. Plain assignment to `__proto__` would replace the prototype instead. */
export function put(target: Members, name: string, value: unknown): void {
  if (name !== '__proto__') target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}

/** False for a date or any other instance. It also holds for an object from another frame, which has its own `Object`. */
export function isPlainObject(value: unknown): value is Members {
  return isObject(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;
}

export function mapValues<From, To>(
  table: Readonly<Record<string, From>>,
  change: (value: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(table).map(([name, value]) => [name, change(value, name)]));
}
