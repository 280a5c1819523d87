/** The value under a key, which `make` gives the first time. */
export function remembered<Key, Value>(
  table: Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (!table.has(key)) table.set(key, make());
  return table.get(key) as Value;
}
