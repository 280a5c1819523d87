/** The value under a key, which `make` gives the first time. */
export function remembered<Key, Value>(
  table: Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (!table.has(key)) table.set(key, make());
  return table.get(key) as Value;
}

/** Runs `make` once for each object, and keeps its result for as long as that object lives. */
export function memoized<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const results = new WeakMap<Key, Value>();
  return (key) => results.get(key) ?? remembered(results, key, () => make(key));
}
