/** Calls `make` the first time that `key` is asked for, and returns that result from then on. */
export function memoize<K, V>(cache: Map<K, unknown>, key: K, make: () => V): V {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as V;
}
