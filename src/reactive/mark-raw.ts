class Handle {}

/** Keeps a handle out of deep proxies: Vue skips an object that cannot be extended, and Svelte a class instance. */
export function markRaw<T extends object>(handle: T): T {
  if (Object.getPrototypeOf(handle) === Object.prototype) Object.setPrototypeOf(handle, Handle.prototype);
  return Object.preventExtensions(handle);
}
