/** A constructor that returns another object makes its subclass put its private fields there. */
const Adopter = function (host: object): object {
  return host;
} as unknown as new (host: object) => object;

/**
 * Keeps a value with an object, out of sight of all other code. Use it in place of a WeakMap where the keys last for one
 * request: V8's quick collections do not free a WeakMap's values, which then pile up until a full one.
 */
export function attachment<Host extends object, Value>(): {
  get(host: Host): Value | undefined;
  set(host: Host, value: Value): void;
} {
  return class Attached extends Adopter {
    #value: Value | undefined;

    static get(host: Host): Value | undefined {
      return #value in host ? host.#value : undefined;
    }

    static set(host: Host, value: Value): void {
      (#value in host ? host : new Attached(host)).#value = value;
    }
  };
}
