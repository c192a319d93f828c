import { memoize } from "../reactive/memoize.js";
import { runtimeOf, type Runtime } from "./runtime.js";

/** Gives the same thing for the same client and `key` each time, so that a store keeps its identity across renders. */
export function memoizeFor<T>(handle: object, key: readonly unknown[], make: (runtime: Runtime) => T): T {
  const runtime = runtimeOf(handle);
  return memoize(runtime.memos, JSON.stringify(key), () => make(runtime));
}

/**
 * Gives the same store for the same client and `key` for as long as anything refers to it, so that it keeps its
 * identity across renders and its watchers share one load, while stores for what has scrolled by can be collected.
 */
export function memoizeWeaklyFor<T extends object>(
  handle: object,
  key: readonly unknown[],
  make: (runtime: Runtime) => T,
): T {
  const { stores, collected } = memoizeFor(handle, ["shared"], () => {
    const refs = new Map<string, WeakRef<object>>();
    return {
      stores: refs,
      collected: new FinalizationRegistry<string>((name) => refs.get(name)?.deref() ?? refs.delete(name)),
    };
  });
  const name = JSON.stringify(key);
  const existing = stores.get(name)?.deref();
  if (existing) return existing as T;
  const made = make(runtimeOf(handle));
  stores.set(name, new WeakRef(made));
  collected.register(made, name);
  return made;
}
