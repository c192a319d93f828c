/** A `Map` or a `WeakMap`. */
interface Cache<K> {
  has(key: K): boolean;
  get(key: K): unknown;
  set(key: K, value: unknown): unknown;
}

/** Calls `make` the first time that `key` is asked for, and returns that result from then on. */
export function memoize<K, V>(cache: Cache<K>, key: K, make: () => V): V {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as V;
}
