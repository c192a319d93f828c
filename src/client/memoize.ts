import { isObject } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { internalsOf } from "../reactive/store.js";
import { runtimeOf, type Runtime } from "./runtime.js";

const SHARED = ["shared"];

/** A store keeps alive what it is a part of, such as a paged list, since an app may hold only the store. */
const wholes = /* @__PURE__ */ new WeakMap<object, object>();

/** Returns the same result for the same client and `key`, so that a store keeps its identity across renders. */
export function memoizeFor<T>(handle: object, key: readonly unknown[], make: (runtime: Runtime) => T): T {
  const runtime = runtimeOf(handle);
  return memoize(runtime.memos, JSON.stringify(key), () => make(runtime));
}

/**
 * Like `memoizeFor`, but only for as long as something refers to the result. Watchers of a store still share one load,
 * and the stores of rows that have scrolled away can be garbage-collected.
 */
export function memoizeWeaklyFor<T extends object>(
  handle: object,
  key: readonly unknown[],
  make: (runtime: Runtime) => T,
): T {
  const { stores, collected } = memoizeFor(handle, SHARED, () => {
    const refs = new Map<string, WeakRef<object>>();
    return {
      stores: refs,
      collected: new FinalizationRegistry<string>((name) => refs.get(name)?.deref() ?? refs.delete(name)),
    };
  });
  const name = JSON.stringify(key);
  const existing = stores.get(name)?.deref();
  if (existing) return existing as T;
  const created = make(runtimeOf(handle));
  for (const part of Object.values(created)) if (isObject(part) && internalsOf(part)) wholes.set(part, created);
  stores.set(name, new WeakRef(created));
  collected.register(created, name);
  return created;
}

/** All that is memoized for a client, by its key as JSON. */
export function memoizedIn({ memos }: Runtime): [key: string, value: unknown][] {
  const shared = memos.get(JSON.stringify(SHARED)) as { stores: Map<string, WeakRef<object>> } | undefined;
  return [...memos, ...Array.from(shared?.stores ?? [], ([key, ref]): [string, unknown] => [key, ref.deref()])];
}
